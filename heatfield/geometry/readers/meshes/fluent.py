"""Fluent meshes, text or binary: cell zones and face zones, with their names."""

import re
from pathlib import Path

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.readers.ignored import report
from heatfield.geometry.readers.records import malformed
from heatfield.geometry.shapes import FACE_FAMILIES

# Rebuild cells from a list of faces that each name the cells on their two sides.

# By a cell's numbers of faces with 2, 3 and 4 corners: its family, and the corners of the face that is its base.
_FAMILIES = {
    (3, 0, 0): ("triangle", 2),
    (4, 0, 0): ("quadrilateral", 2),
    (0, 4, 0): ("tetrahedron", 3),
    (0, 4, 1): ("pyramid", 4),
    (0, 2, 3): ("wedge", 3),
    (0, 0, 6): ("hexahedron", 4),
}


def cells_from_faces(parts: MeshParts, corners: Array, sides: Array) -> dict[int, Array]:
    """Add the cells, and return each chunk's cell numbers. Zero pads `corners`, and in `sides` means no cell."""
    assert parts.node_numbers is not None
    counts = np.count_nonzero(corners, axis=1)
    given = np.arange(4) < counts[:, None]
    if counts.min(initial=2) < 2 or not np.isin(corners[given], parts.node_numbers).all():
        raise InputError("A face uses a node that the file does not define. Is it cut short?")
    if not np.all(np.abs(parts.points) < 1e100):
        raise InputError("Some of its coordinates are not finite numbers.")
    rings = np.where(given, corners, corners[:, :1])  # a repeated first corner closes a shorter ring
    faces, side = np.nonzero(sides)
    numbers, owners = np.unique(sides[faces, side], return_inverse=True)
    tallies = np.column_stack([np.bincount(owners[counts[faces] == n], minlength=len(numbers)) for n in (2, 3, 4)])
    faces = faces[np.argsort(owners, kind="stable")]
    starts = np.cumsum(tallies.sum(axis=1)) - tallies.sum(axis=1)
    chunks = {}
    for tally in np.unique(tallies, axis=0).tolist():
        chosen = np.flatnonzero((tallies == tally).all(axis=1))
        if tuple(tally) not in _FAMILIES:
            raise InputError(
                f"Cell {numbers[chosen[0]]} has {sum(tally)} faces that make no known shape. "
                "Export a whole mesh without polyhedra."
            )
        family, width = _FAMILIES[tuple(tally)]
        own = faces[starts[chosen, None] + np.arange(sum(tally))]
        base = corners[own[np.arange(len(own)), (counts[own] == width).argmax(axis=1)], :width]
        chunks[parts.add(family, _cells(parts, family, base, rings[own]))] = numbers[chosen]
    return chunks


def _cells(parts: MeshParts, family: str, base: Array, rings: Array) -> Array:
    """Follow the edge that leaves each corner of the base, and turn the base to face the far ends."""
    here, there = rings.reshape(len(base), -1), np.roll(rings, 1, axis=2).reshape(len(base), -1)
    here, there = np.hstack([here, there]), np.hstack([there, here])
    leaves = (there[:, :, None] != base[:, None, :]).all(axis=2)
    rows = np.arange(len(base))
    top = np.column_stack([there[rows, (leaves & (here == corner[:, None])).argmax(axis=1)] for corner in base.T])

    assert parts.node_numbers is not None
    sequence = np.argsort(parts.node_numbers)
    low, high = (parts.points[sequence[np.searchsorted(parts.node_numbers, n, sorter=sequence)]] for n in (base, top))
    if base.shape[1] == 2:
        normal = np.cross([0, 0, 1], low[:, 1] - low[:, 0])
    else:
        normal = np.cross(low[:, 2] - low[:, 0], low[:, -1] - low[:, 1])
    turned = np.einsum("ij,ij->i", normal, (high - low).mean(axis=1)) < 0
    base, top = (np.where(turned[:, None], nodes[:, ::-1], nodes) for nodes in (base, top))
    if family in ("triangle", "tetrahedron", "pyramid"):
        return np.hstack([base, top[:, :1]])
    return np.hstack([base, top[:, ::-1] if family == "quadrilateral" else top])


# Fluent meshes, text or binary: cell zones and face zones, with their names.

_SECTION = re.compile(rb"\(\s*(\d{1,4})\s*")
_HEADER = re.compile(rb"\(([^()]*)\)\s*(\()?")
_BRACKETS = re.compile(rb'"[^"\n]*"|[()]')
_NODES, _CELLS, _FACES = 10, 12, 13
_NAMES = (39, 45)
_TREES = (58, 59)
_REMARKS = (0, 1, 4, 33)  # comments, the header, the machine, and counts
_INTERIOR = 2
_MIXED = (0, 5)  # each face begins with its number of nodes


def read_fluent(path: Path) -> MeshParts:
    grid = _Grid(path.read_bytes())
    with malformed(grid.place):
        while section := _SECTION.search(grid.data, grid.position):
            grid.start, grid.position = section.span()
            grid.read(int(section[1]))
    return grid.parts()


def lists_faces(path: Path) -> bool:
    """Fluent's own files do; meshio writes the nodes of each cell in their place."""
    return re.search(rb"\(\s*([23]0)?13\s*\(", path.read_bytes()) is not None


class _Grid:
    def __init__(self, data: bytes) -> None:
        self.data, self.start, self.position = data, 0, 0
        self.dimension = 3
        self.points: list[Array] = []
        self.node_numbers: list[Array] = []
        self.faces: list[tuple[int, int, Array]] = []  # zone, boundary type, and rows of 4 nodes and 2 cells
        self.cell_zones: list[tuple[int, int, int]] = []
        self.totals: dict[int, int] = {}
        self.names: dict[int, str] = {}
        self.ignored: list[str] = []

    def place(self) -> str:
        line = self.data.count(b"\n", 0, self.start) + 1
        return f"line {line}"

    def read(self, index: int) -> None:
        precision, kind = divmod(index, 1000)
        header = _HEADER.match(self.data, self.position)
        if kind in _TREES:
            raise InputError("Cells with hanging nodes are not supported. Export the mesh before it is adapted.")
        if kind in (_NODES, _CELLS, _FACES, *_NAMES) and not header:
            raise ValueError("the section has no header")
        if kind == 2:
            self.dimension = int(self.data[self.position : self.position + 1])
        elif header and kind in _NAMES:
            zone, _, name = header[1].decode(errors="replace").split()[:3]
            self.names[int(zone)] = name
        elif header and kind in (_NODES, _CELLS, _FACES):
            zone_number, first, last, *rest = (int(word, 16) for word in header[1].split())
            if not 0 <= last - first + 1 <= len(self.data):
                raise ValueError("it counts more entries than the file can hold")
            if zone_number == 0:
                self.totals[kind] = last
            elif kind == _CELLS:
                self.cell_zones.append((zone_number, first, last))
            elif header[2] and kind == _NODES:
                self._nodes(first, last, rest[1] if len(rest) > 1 else self.dimension, header.end(), precision)
            elif header[2]:
                self.faces.append(
                    (zone_number, rest[0], self._faces(last - first + 1, rest[1], header.end(), precision))
                )
        elif kind not in _REMARKS:
            self.ignored.append(str(kind))
        self._close(precision)

    def _body(self, start: int, precision: int) -> bytes:
        end = self.data.index(b"End of Binary Section" if precision else b")", start)
        return self.data[start : self.data.rindex(b")", start, end) if precision else end]

    def _close(self, precision: int) -> None:
        if precision:
            self.position = self.data.index(b"End of Binary Section", self.position)
            return
        depth = 1
        for bracket in _BRACKETS.finditer(self.data, self.position):
            depth += {b"(": 1, b")": -1}.get(bracket[0], 0)
            if not depth:
                self.position = bracket.end()
                return
        raise ValueError("the section does not end")

    def _binary(self, start: int, precision: int, dtype: str) -> Array:
        body = self._body(start, precision)
        size = np.dtype(dtype).itemsize
        # Some writers break the line after the opening bracket, and before the closing one.
        body = body[1:] if len(body) % size and body.startswith(b"\n") else body
        return np.frombuffer(body, dtype, len(body) // size)

    def _nodes(self, first: int, last: int, axes: int, start: int, precision: int) -> None:
        if precision:
            values = self._binary(start, precision, "<f4" if precision == 2 else "<f8").astype(float)
        else:
            values = np.array(self._body(start, precision).split(), float)
        self.points.append(np.pad(values.reshape(last - first + 1, axes), ((0, 0), (0, 3 - axes))))
        self.node_numbers.append(np.arange(first, last + 1))

    def _faces(self, count: int, kind: int, start: int, precision: int) -> Array:
        if precision:
            values = self._binary(start, precision, "<i4").tolist()
        else:
            values = [int(word, 16) for word in self._body(start, precision).split()]
        rows, at = [], 0
        for _ in range(count):
            corners = values[at] if kind in _MIXED else kind
            at += kind in _MIXED
            if corners not in FACE_FAMILIES:
                raise InputError(
                    "Polyhedral cells are not supported. Export tetrahedra, hexahedra, wedges or pyramids."
                )
            rows.append(
                [*values[at : at + corners], *[0] * (4 - corners), values[at + corners], values[at + corners + 1]]
            )
            at += corners + 2
        if at != len(values):
            raise ValueError("it holds more faces than it counts")
        return np.array(rows, np.int64).reshape(-1, 6)

    def parts(self) -> MeshParts:
        if not self.points or not self.faces:
            raise InputError("It lacks the nodes or the faces of a Fluent mesh. Export the mesh again.")
        parts = MeshParts(np.vstack(self.points), joined(self.node_numbers))
        faces = np.vstack([rows for _, _, rows in self.faces])
        cells = cells_from_faces(parts, faces[:, :4], faces[:, 4:])
        found = {_NODES: len(parts.points), _FACES: len(faces), _CELLS: sum(map(len, cells.values()))}
        for kind, name in {_NODES: "nodes", _FACES: "faces", _CELLS: "cells"}.items():
            if found[kind] < self.totals.get(kind, 0):
                raise InputError(f"It counts {self.totals[kind]} {name}, but holds {found[kind]}. Is it cut short?")
        for zone, first, last in self.cell_zones:
            chunks = [(index, np.flatnonzero((own >= first) & (own <= last))) for index, own in cells.items()]
            parts.groups.append(Group(self.names.get(zone, str(zone)), zone, list(chunks)))
        for zone, boundary, rows in self.faces:
            if boundary != _INTERIOR:
                counts = np.count_nonzero(rows[:, :4], axis=1)
                added = [parts.add(FACE_FAMILIES[n], rows[counts == n, :n]) for n in np.unique(counts).tolist()]
                parts.groups.append(Group(self.names.get(zone, str(zone)), zone, [(index, None) for index in added]))
        report("These sections are ignored", self.ignored)
        return parts
