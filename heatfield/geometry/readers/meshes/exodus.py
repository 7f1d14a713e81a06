"""Exodus II: element blocks, side sets and node sets."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import netcdf_file

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, warn
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.readers.ignored import FIELDS, LEFT_OUT, report
from heatfield.geometry.readers.sides import EDGES, UPRIGHT_EDGES_FIRST, has_solids, side_chunks
from heatfield.geometry.shapes import shape

_FAMILIES = {"TRI": "triangle", "QUA": "quadrilateral", "SHE": "quadrilateral", "TET": "tetrahedron"}
_FAMILIES |= {"HEX": "hexahedron", "WED": "wedge", "PYR": "pyramid", "BAR": "line", "BEA": "line", "TRU": "line"}
_SIDES = EDGES | {
    "tetrahedron": "013 123 032 021",
    "hexahedron": "0154 1265 2376 0473 0321 4567",
    "wedge": "0143 1254 0352 021 345",
    "pyramid": "014 124 234 304 0321",
}
_COLUMNS = {
    ("hexahedron", 20): UPRIGHT_EDGES_FIRST["hexahedron"],
    ("hexahedron", 27): [*UPRIGHT_EDGES_FIRST["hexahedron"], 23, 24, 25, 26, 21, 22, 20],  # the centre comes first
    ("wedge", 15): UPRIGHT_EDGES_FIRST["wedge"],
    ("wedge", 18): [*UPRIGHT_EDGES_FIRST["wedge"], 15, 16, 17],
}
_FLAT_SIDES = 2  # a shell's first two sides are its faces, and its edges follow


@dataclass
class _Block:
    """`index` is that of its chunk, and `first` the number of its first element."""

    index: int
    kind: str
    first: int
    count: int

    def holds(self, elements: Array) -> Array:
        return (elements >= self.first) & (elements < self.first + self.count)


def read_exodus(path: Path) -> MeshParts:
    try:
        return _parts(*_variables(path))
    except InputError:
        raise
    except (KeyError, ValueError, TypeError, IndexError, OSError, OverflowError, MemoryError) as error:
        raise InputError(f"It is not a whole Exodus II file in netCDF 3 or 4 ({error}).") from None


def _variables(path: Path) -> tuple[dict[str, Array], dict[str, str]]:
    """Every variable, and the element type of those that have one."""
    with path.open("rb") as file:
        if file.read(3) == b"CDF":
            file.seek(0)
            variables = netcdf_file(file, mmap=False).variables
            kinds = {name: v.elem_type.decode() for name, v in variables.items() if hasattr(v, "elem_type")}
            return {name: v.data for name, v in variables.items()}, kinds
    import h5py

    with h5py.File(path) as file:
        sets = {
            name: item for name, item in file.items() if isinstance(item, h5py.Dataset) and not name.startswith("vals_")
        }
        kinds = {
            name: np.bytes_(item.attrs["elem_type"]).decode()
            for name, item in sets.items()
            if "elem_type" in item.attrs
        }
        return {name: item[()] for name, item in sets.items()}, kinds


def _names(table: Array | tuple[()]) -> list[str]:
    return [row.tobytes().split(b"\0")[0].decode(errors="replace").strip() for row in table]


def _groups(data: dict[str, Array], prefix: str) -> list[Group]:
    numbers = [int(number) for number in data.get(f"{prefix}_prop1", ())]
    names = _names(data.get(f"{prefix}_names", ()))
    return [Group((names[i] if i < len(names) else "") or str(number), number) for i, number in enumerate(numbers)]


def _parts(data: dict[str, Array], kinds: dict[str, str]) -> MeshParts:
    axes = data["coord"] if "coord" in data else [data[f"coord{axis}"] for axis in "xyz" if f"coord{axis}" in data]
    parts = MeshParts(np.array(axes, float).T)
    if any(name.startswith("ebepecnt") for name in data):
        raise InputError("Polygons and polyhedra are not supported. Export linear or quadratic elements.")
    blocks, first = [], 1
    for position, group in enumerate(_groups(data, "eb"), start=1):
        if (table := data.get(f"connect{position}")) is None:
            continue
        kind, width = kinds[f"connect{position}"].upper().strip("\0 "), table.shape[1]
        if family := "line" if kind.startswith("SHELL") and width == 2 else _FAMILIES.get(kind[:3]):
            family = "triangle" if family == "quadrilateral" and width in (3, 6) else family
            columns = _columns(family, width)
            if len(columns) < width:
                warn(f"Of the {width} nodes of each {kind} element, only the first {len(columns)} are used.")
            group.chunks.append((parts.add(family, table[:, columns] - 1), None))
            blocks.append(_Block(group.chunks[0][0], kind, first, len(table)))
            parts.groups.append(group)
        else:
            report(LEFT_OUT, [kind])
        first += len(table)
    _add_side_sets(parts, data, blocks, first)
    for position, group in enumerate(_groups(data, "ns"), start=1):
        parts.node_sets.append((group.name, group.number, data.get(f"node_ns{position}", np.empty(0, int)) - 1))
    report("These element sets are ignored", (group.name for group in _groups(data, "els")))
    report(FIELDS, (name for kind in ("nod", "elem") for name in _names(data.get(f"name_{kind}_var", ()))))
    return parts


def _add_side_sets(parts: MeshParts, data: dict[str, Array], blocks: list[_Block], end: int) -> None:
    groups = _groups(data, "ss")
    sets = [
        (data.get(f"elem_ss{position}", np.empty(0, int)), data.get(f"side_ss{position}", np.empty(0, int)))
        for position in range(1, len(groups) + 1)
    ]
    shells = _shells(parts, blocks, sets)
    for group, (elements, sides) in zip(groups, sets, strict=True):
        if np.any((elements < 1) | (elements >= end)):
            raise InputError(f"Side set {group.name} names an element that does not exist. Export the mesh again.")
        for block in blocks:
            own, skipped = block.holds(elements), _FLAT_SIDES * (block.index in shells)
            for side in np.unique(sides[own]).tolist():
                rows = elements[own & (sides == side)] - block.first
                if parts.elements[block.index][0] == "line":
                    group.chunks.append((block.index, rows))
                elif 0 < side <= skipped:
                    parts.groups.append(Group(group.name, group.number, [(block.index, rows)], flat_side=side - 1))
                else:
                    group.chunks.append(side_chunks(parts, block.index, rows, side - skipped, _SIDES))
        parts.groups.append(group)


def _shells(parts: MeshParts, blocks: list[_Block], sets: list[tuple[Array, Array]]) -> set[int]:
    """The chunks whose sides are numbered as a shell's: SHELL and TRISHELL, and TRI in a file with three axes."""
    shells = {block.index for block in blocks if "SHE" in block.kind and parts.elements[block.index][0] in EDGES}
    triangles = [block for block in blocks if block.kind.startswith("TRI") and block.index not in shells]
    if parts.points.shape[1] < 3 or not triangles:
        return shells
    used = [(block, sides[block.holds(elements)]) for block in triangles for elements, sides in sets]
    sides = joined([own for _, own in used])
    covers_a_face = any(len(own) >= block.count > 1 and np.ptp(own) == 0 and own[0] <= 2 for block, own in used)
    # libMesh and MOOSE write three axes, yet number the edges of a triangle from 1.
    if len(sides) and sides.min() <= _FLAT_SIDES and sides.max() <= 3 and not covers_a_face and not has_solids(parts):
        warn("Sides 1 to 3 of the triangles are taken as their edges, although the file has three axes.")
        return shells
    return shells | {block.index for block in triangles}


def _columns(family: str, width: int) -> list[int]:
    """Of nodes that our shapes lack, such as a seventh in a triangle, drop the last."""
    parents = shape(family, 2).parents
    widths = [sum(len(p) <= most for p in parents) for most in (1, 2, 8)]
    kept = max(known for known in widths if known <= width) if width in widths or width < widths[1] else widths[1]
    return _COLUMNS.get((family, kept), list(range(kept)))
