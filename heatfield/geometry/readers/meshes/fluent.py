"""Read Fluent meshes, text or binary: cell zones and face zones, with their names.

The format does not list the nodes of a cell. It lists faces, each with the cells on its two sides, and the cells are
rebuilt from those.
"""

import re
from pathlib import Path

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.readers.ignored import report
from heatfield.geometry.readers.records import malformed
from heatfield.geometry.shapes import FACE_FAMILIES

_SECTION = re.compile(rb"\(\s*(\d{1,4})\s*")
_HEADER = re.compile(rb"\(([^()]*)\)\s*(\()?")  # the second group is there if a body follows
_BRACKETS = re.compile(rb'"[^"\n]*"|[()]')
_END_OF_BINARY = b"End of Binary Section"

# The kinds of section. The thousands of a section's index give its encoding: 0 for text, 2 for single precision and
# 3 for double precision.
_DIMENSION = 2
_NODES = 10
_CELLS = 12
_FACES = 13
_NAMES = (39, 45)
_TREES = (58, 59)
_REMARKS = (0, 1, 4, 33)  # comments, the header, the machine, and counts

_INTERIOR = 2  # the boundary type of faces between cells
_MIXED = (0, 5)  # the face types in which each face begins with its number of nodes

# By a cell's numbers of faces with 2, 3 and 4 corners: its family, and the corners of the face that is its base.
_FAMILIES = {
    (3, 0, 0): ("triangle", 2),
    (4, 0, 0): ("quadrilateral", 2),
    (0, 4, 0): ("tetrahedron", 3),
    (0, 4, 1): ("pyramid", 4),
    (0, 2, 3): ("wedge", 3),
    (0, 0, 6): ("hexahedron", 4),
}


def read_fluent(path: Path) -> MeshParts:
    grid = _Grid(path.read_bytes())
    with malformed(grid.place):
        while section := _SECTION.search(grid.data, grid.position):
            grid.start, grid.position = section.span()
            grid.read(int(section[1]))
    return grid.parts()


def lists_faces(path: Path) -> bool:
    """Return whether the file lists faces, as Fluent's own do. meshio writes the nodes of each cell instead."""
    return re.search(rb"\(\s*([23]0)?13\s*\(", path.read_bytes()) is not None


class _Grid:
    """The mesh that the sections have defined so far, with a cursor in the file's bytes."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.start = 0  # of the current section
        self.position = 0
        self.dimension = 3
        self.points: list[Array] = []
        self.node_numbers: list[Array] = []
        self.faces: list[tuple[int, int, Array]] = []  # zone, boundary type, and rows of 4 nodes and 2 cells
        self.cell_zones: list[tuple[int, int, int]] = []  # zone, first cell and last cell
        self.totals: dict[int, int] = {}  # how many nodes, cells and faces the file declares
        self.names: dict[int, str] = {}
        self.ignored: list[str] = []

    def place(self) -> str:
        line = self.data.count(b"\n", 0, self.start) + 1
        return f"line {line}"

    def read(self, index: int) -> None:
        """Read the section with this index, and move the cursor to its end."""
        encoding, kind = divmod(index, 1000)
        header = _HEADER.match(self.data, self.position)
        if kind in _TREES:
            raise InputError("Cells with hanging nodes are not supported. Export the mesh before it is adapted.")
        if kind in (_NODES, _CELLS, _FACES, *_NAMES) and not header:
            raise ValueError("the section has no header")
        if kind == _DIMENSION:
            self.dimension = int(self.data[self.position : self.position + 1])
        elif header and kind in _NAMES:
            zone, _, name = header[1].decode(errors="replace").split()[:3]
            self.names[int(zone)] = name
        elif header and kind in (_NODES, _CELLS, _FACES):
            self._read_zone(kind, header, encoding)
        elif kind not in _REMARKS:
            self.ignored.append(str(kind))
        self._skip_to_end(encoding)

    def _read_zone(self, kind: int, header: re.Match[bytes], encoding: int) -> None:
        """Read a zone of nodes, cells or faces. Zone 0 only declares their total number."""
        zone, first, last, *rest = (int(word, 16) for word in header[1].split())
        count = last - first + 1
        if not 0 <= count <= len(self.data):
            raise ValueError("it counts more entries than the file can hold")
        has_body = header[2] is not None
        if zone == 0:
            self.totals[kind] = last
        elif kind == _CELLS:
            self.cell_zones.append((zone, first, last))
        elif has_body and kind == _NODES:
            axes = rest[1] if len(rest) > 1 else self.dimension
            self.points.append(self._points(count, axes, header.end(), encoding))
            self.node_numbers.append(np.arange(first, last + 1))
        elif has_body:
            boundary_type = rest[0]
            face_type = rest[1]
            self.faces.append((zone, boundary_type, self._faces(count, face_type, header.end(), encoding)))

    def _body(self, start: int, encoding: int) -> bytes:
        if encoding:  # binary data may hold a bracket, so the search goes back from the section's end
            end = self.data.rindex(b")", start, self.data.index(_END_OF_BINARY, start))
        else:
            end = self.data.index(b")", start)
        return self.data[start:end]

    def _skip_to_end(self, encoding: int) -> None:
        if encoding:
            self.position = self.data.index(_END_OF_BINARY, self.position)
            return
        depth = 1
        for token in _BRACKETS.finditer(self.data, self.position):
            if token[0] == b"(":
                depth += 1
            elif token[0] == b")":
                depth -= 1
            if depth == 0:
                self.position = token.end()
                return
        raise ValueError("the section does not end")

    def _binary(self, start: int, encoding: int, dtype: str) -> Array:
        body = self._body(start, encoding)
        size = np.dtype(dtype).itemsize
        # Some writers break the line after the opening bracket, and before the closing one.
        if len(body) % size and body.startswith(b"\n"):
            body = body[1:]
        return np.frombuffer(body, dtype, len(body) // size)

    def _points(self, count: int, axes: int, start: int, encoding: int) -> Array:
        """Return the (count, 3) coordinates of a zone of nodes."""
        if encoding:
            dtype = "<f4" if encoding == 2 else "<f8"
            values = self._binary(start, encoding, dtype).astype(float)
        else:
            values = np.array(self._body(start, encoding).split(), float)
        return np.pad(values.reshape(count, axes), ((0, 0), (0, 3 - axes)))

    def _faces(self, count: int, face_type: int, start: int, encoding: int) -> Array:
        """Return a (count, 6) table of a zone of faces: four nodes, padded with zeros, and the two cells."""
        if encoding:
            values = self._binary(start, encoding, "<i4").tolist()
        else:
            values = [int(word, 16) for word in self._body(start, encoding).split()]
        rows = []
        cursor = 0
        for _ in range(count):
            if face_type in _MIXED:
                corner_count = values[cursor]
                cursor += 1
            else:
                corner_count = face_type
            if corner_count not in FACE_FAMILIES:
                raise InputError(
                    "Polyhedral cells are not supported. Export tetrahedra, hexahedra, wedges or pyramids."
                )
            corners = values[cursor : cursor + corner_count]
            padding = [0] * (4 - corner_count)
            cursor += corner_count
            rows.append([*corners, *padding, values[cursor], values[cursor + 1]])
            cursor += 2
        if cursor != len(values):
            raise ValueError("it holds more faces than it counts")
        return np.array(rows, np.int64).reshape(-1, 6)

    def parts(self) -> MeshParts:
        if not self.points or not self.faces:
            raise InputError("It lacks the nodes or the faces of a Fluent mesh. Export the mesh again.")
        parts = MeshParts(np.vstack(self.points), joined(self.node_numbers))
        faces = np.vstack([rows for _, _, rows in self.faces])
        cells = _add_cells(parts, faces[:, :4], faces[:, 4:])
        self._require_total(_NODES, "nodes", len(parts.points))
        self._require_total(_FACES, "faces", len(faces))
        self._require_total(_CELLS, "cells", sum(map(len, cells.values())))
        for zone, first, last in self.cell_zones:
            group = Group(self.names.get(zone, str(zone)), zone)
            for index, numbers in cells.items():
                group.chunks.append((index, np.flatnonzero((numbers >= first) & (numbers <= last))))
            parts.groups.append(group)
        for zone, boundary_type, rows in self.faces:
            if boundary_type != _INTERIOR:
                group = Group(self.names.get(zone, str(zone)), zone)
                corner_counts = np.count_nonzero(rows[:, :4], axis=1)
                for count in np.unique(corner_counts).tolist():
                    index = parts.add(FACE_FAMILIES[count], rows[corner_counts == count, :count])
                    group.chunks.append((index, None))
                parts.groups.append(group)
        report("These sections are ignored", self.ignored)
        return parts

    def _require_total(self, kind: int, name: str, count: int) -> None:
        if count < self.totals.get(kind, 0):
            raise InputError(f"It counts {self.totals[kind]} {name}, but holds {count}. Is it cut short?")


def _add_cells(parts: MeshParts, corners: Array, neighbours: Array) -> dict[int, Array]:
    """Rebuild the cells from their faces and add them to `parts`. Return the cell numbers of each new chunk.

    `corners` (faces, 4) is padded with zeros. `neighbours` (faces, 2) has the cell on each side, or zero for none.
    """
    assert parts.node_numbers is not None
    corner_counts = np.count_nonzero(corners, axis=1)
    is_corner = np.arange(4) < corner_counts[:, None]
    if corner_counts.min(initial=2) < 2 or not np.isin(corners[is_corner], parts.node_numbers).all():
        raise InputError("A face uses a node that the file does not define. Is it cut short?")
    if not np.all(np.abs(parts.points) < 1e100):
        raise InputError("Some of its coordinates are not finite numbers.")
    loops = np.where(is_corner, corners, corners[:, :1])  # a repeated first corner closes a shorter loop

    # List each face once for each of its cells, and sort the list by cell.
    faces, sides = np.nonzero(neighbours)
    cell_numbers, owners = np.unique(neighbours[faces, sides], return_inverse=True)
    signatures = np.column_stack(
        [np.bincount(owners[corner_counts[faces] == count], minlength=len(cell_numbers)) for count in (2, 3, 4)]
    )
    faces = faces[np.argsort(owners, kind="stable")]
    face_counts = signatures.sum(axis=1)
    starts = np.cumsum(face_counts) - face_counts

    chunks = {}
    for signature in np.unique(signatures, axis=0).tolist():
        cells = np.flatnonzero((signatures == signature).all(axis=1))
        if tuple(signature) not in _FAMILIES:
            raise InputError(
                f"Cell {cell_numbers[cells[0]]} has {sum(signature)} faces that make no known shape. "
                "Export a whole mesh without polyhedra."
            )
        family, base_corner_count = _FAMILIES[tuple(signature)]
        cell_faces = faces[starts[cells, None] + np.arange(sum(signature))]
        base_columns = (corner_counts[cell_faces] == base_corner_count).argmax(axis=1)
        base_faces = cell_faces[np.arange(len(cells)), base_columns]
        nodes = _cell_corners(parts, family, corners[base_faces, :base_corner_count], loops[cell_faces])
        chunks[parts.add(family, nodes)] = cell_numbers[cells]
    return chunks


def _cell_corners(parts: MeshParts, family: str, base: Array, loops: Array) -> Array:
    """Return the corners of cells in VTK's order, by following the edge that leaves each corner of the base.

    `base` (cells, corners) is one face of each cell, and `loops` (cells, faces, 4) has the corners of all its faces.
    """
    loop_nodes = loops.reshape(len(base), -1)
    previous_nodes = np.roll(loops, 1, axis=2).reshape(len(base), -1)
    # Every edge is listed in both directions.
    edge_starts = np.hstack([loop_nodes, previous_nodes])
    edge_ends = np.hstack([previous_nodes, loop_nodes])
    ends_off_base = (edge_ends[:, :, None] != base[:, None, :]).all(axis=2)
    rows = np.arange(len(base))
    top_corners = []
    for corner in base.T:
        leaving_edge = (ends_off_base & (edge_starts == corner[:, None])).argmax(axis=1)
        top_corners.append(edge_ends[rows, leaving_edge])
    top = np.column_stack(top_corners)

    # Reverse the bases whose normal points away from the top.
    assert parts.node_numbers is not None
    order = np.argsort(parts.node_numbers)
    base_points = parts.points[order[np.searchsorted(parts.node_numbers, base, sorter=order)]]
    top_points = parts.points[order[np.searchsorted(parts.node_numbers, top, sorter=order)]]
    if base.shape[1] == 2:
        normal = np.cross([0, 0, 1], base_points[:, 1] - base_points[:, 0])
    else:
        normal = np.cross(base_points[:, 2] - base_points[:, 0], base_points[:, -1] - base_points[:, 1])
    is_reversed = np.einsum("ij,ij->i", normal, (top_points - base_points).mean(axis=1)) < 0
    base = np.where(is_reversed[:, None], base[:, ::-1], base)
    top = np.where(is_reversed[:, None], top[:, ::-1], top)

    if family in ("triangle", "tetrahedron", "pyramid"):
        return np.hstack([base, top[:, :1]])
    if family == "quadrilateral":
        return np.hstack([base, top[:, ::-1]])
    return np.hstack([base, top])
