"""Read Exodus II files: element blocks, side sets and node sets."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import netcdf_file

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, warn
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.readers.ignored import FIELDS, LEFT_OUT, report
from heatfield.geometry.readers.sides import EDGES, VERTICAL_EDGES_FIRST, has_solids, side_chunks
from heatfield.geometry.shapes import shape

# The family of an element, by the first three letters of its type.
_FAMILIES = {
    "TRI": "triangle",
    "QUA": "quadrilateral",
    "SHE": "quadrilateral",
    "TET": "tetrahedron",
    "HEX": "hexahedron",
    "WED": "wedge",
    "PYR": "pyramid",
    "BAR": "line",
    "BEA": "line",
    "TRU": "line",
}
_SIDES = EDGES | {
    "tetrahedron": "013 123 032 021",
    "hexahedron": "0154 1265 2376 0473 0321 4567",
    "wedge": "0143 1254 0352 021 345",
    "pyramid": "014 124 234 304 0321",
}
# The permutation to VTK's order, by family and number of nodes, where the two orders differ.
_COLUMNS = {
    ("hexahedron", 20): VERTICAL_EDGES_FIRST["hexahedron"],
    ("hexahedron", 27): [*VERTICAL_EDGES_FIRST["hexahedron"], 23, 24, 25, 26, 21, 22, 20],  # the centre comes first
    ("wedge", 15): VERTICAL_EDGES_FIRST["wedge"],
    ("wedge", 18): [*VERTICAL_EDGES_FIRST["wedge"], 15, 16, 17],
}
_FLAT_SIDES = 2  # a shell's first two sides are its faces, and its edges follow


@dataclass
class _Block:
    """An element block. `index` is that of its chunk, and `first` is the number of its first element."""

    index: int
    element_type: str
    first: int
    count: int

    def contains(self, elements: Array) -> Array:
        return (elements >= self.first) & (elements < self.first + self.count)


def read_exodus(path: Path) -> MeshParts:
    try:
        variables, element_types = _read_variables(path)
        return _parts(variables, element_types)
    except InputError:
        raise
    except (KeyError, ValueError, TypeError, IndexError, OSError, OverflowError, MemoryError) as error:
        raise InputError(f"It is not a whole Exodus II file in netCDF 3 or 4 ({error}).") from None


def _read_variables(path: Path) -> tuple[dict[str, Array], dict[str, str]]:
    """Return the variables of a netCDF 3 or 4 file, and the element type of those that have one."""
    with path.open("rb") as file:
        if file.read(3) == b"CDF":
            file.seek(0)
            variables = netcdf_file(file, mmap=False).variables
            element_types = {
                name: item.elem_type.decode() for name, item in variables.items() if hasattr(item, "elem_type")
            }
            return {name: item.data for name, item in variables.items()}, element_types
    import h5py

    with h5py.File(path) as file:
        datasets = {
            name: item for name, item in file.items() if isinstance(item, h5py.Dataset) and not name.startswith("vals_")
        }
        element_types = {
            name: np.bytes_(item.attrs["elem_type"]).decode()
            for name, item in datasets.items()
            if "elem_type" in item.attrs
        }
        return {name: item[()] for name, item in datasets.items()}, element_types


def _names(table: Array | tuple[()]) -> list[str]:
    """Decode a table of characters that has one NUL-terminated name in each row."""
    return [row.tobytes().split(b"\0")[0].decode(errors="replace").strip() for row in table]


def _empty_groups(variables: dict[str, Array], prefix: str) -> list[Group]:
    """Return a group for each element block ("eb"), side set ("ss"), node set ("ns") or element set ("els")."""
    numbers = [int(number) for number in variables.get(f"{prefix}_prop1", ())]
    names = _names(variables.get(f"{prefix}_names", ()))
    groups = []
    for position, number in enumerate(numbers):
        name = names[position] if position < len(names) else ""
        groups.append(Group(name or str(number), number))
    return groups


def _parts(variables: dict[str, Array], element_types: dict[str, str]) -> MeshParts:
    axes: Array | list[Array]
    if "coord" in variables:
        axes = variables["coord"]
    else:
        axes = [variables[name] for name in ("coordx", "coordy", "coordz") if name in variables]
    parts = MeshParts(np.array(axes, float).T)
    if any(name.startswith("ebepecnt") for name in variables):
        raise InputError("Polygons and polyhedra are not supported. Export linear or quadratic elements.")
    blocks = []
    first = 1  # elements are numbered through all the blocks
    for position, group in enumerate(_empty_groups(variables, "eb"), start=1):
        connectivity = variables.get(f"connect{position}")
        if connectivity is None:
            continue
        element_type = element_types[f"connect{position}"].upper().strip("\0 ")
        node_count = connectivity.shape[1]
        family = _family(element_type, node_count)
        if family:
            columns = _columns(family, node_count)
            if len(columns) < node_count:
                warn(
                    f"Of the {node_count} nodes of each {element_type} element, only the first {len(columns)} are used."
                )
            index = parts.add(family, connectivity[:, columns] - 1)
            group.chunks.append((index, None))
            blocks.append(_Block(index, element_type, first, len(connectivity)))
            parts.groups.append(group)
        else:
            report(LEFT_OUT, [element_type])
        first += len(connectivity)
    _add_side_sets(parts, variables, blocks, first)
    for position, group in enumerate(_empty_groups(variables, "ns"), start=1):
        nodes = variables.get(f"node_ns{position}", np.empty(0, int))
        parts.node_sets.append((group.name, group.number, nodes - 1))
    report("These element sets are ignored", (group.name for group in _empty_groups(variables, "els")))
    report(FIELDS, (name for kind in ("nod", "elem") for name in _names(variables.get(f"name_{kind}_var", ()))))
    return parts


def _family(element_type: str, node_count: int) -> str | None:
    """Return the family of an element type, or None if it is left out. A SHELL may be a line or a triangle."""
    if element_type.startswith("SHELL") and node_count == 2:
        return "line"
    family = _FAMILIES.get(element_type[:3])
    if family == "quadrilateral" and node_count in (3, 6):
        return "triangle"
    return family


def _add_side_sets(parts: MeshParts, variables: dict[str, Array], blocks: list[_Block], end: int) -> None:
    """Add a group for each side set. `end` is one more than the number of the last element."""
    groups = _empty_groups(variables, "ss")
    side_sets = []
    for position in range(1, len(groups) + 1):
        elements = variables.get(f"elem_ss{position}", np.empty(0, int))
        sides = variables.get(f"side_ss{position}", np.empty(0, int))
        side_sets.append((elements, sides))
    shells = _shell_chunks(parts, blocks, side_sets)
    for group, (elements, sides) in zip(groups, side_sets, strict=True):
        if np.any((elements < 1) | (elements >= end)):
            raise InputError(f"Side set {group.name} names an element that does not exist. Export the mesh again.")
        for block in blocks:
            in_block = block.contains(elements)
            flat_sides = _FLAT_SIDES if block.index in shells else 0
            for side in np.unique(sides[in_block]).tolist():
                rows = elements[in_block & (sides == side)] - block.first
                if parts.elements[block.index][0] == "line":
                    group.chunks.append((block.index, rows))
                elif 0 < side <= flat_sides:
                    parts.groups.append(Group(group.name, group.number, [(block.index, rows)], flat_side=side - 1))
                else:
                    group.chunks.append(side_chunks(parts, block.index, rows, side - flat_sides, _SIDES))
        parts.groups.append(group)


def _shell_chunks(parts: MeshParts, blocks: list[_Block], side_sets: list[tuple[Array, Array]]) -> set[int]:
    """Return the chunks whose sides are numbered as a shell's: SHELL, TRISHELL, and TRI in a file with three axes."""
    shells = {
        block.index for block in blocks if "SHE" in block.element_type and parts.elements[block.index][0] in EDGES
    }
    triangles = [block for block in blocks if block.element_type.startswith("TRI") and block.index not in shells]
    if parts.points.shape[1] < 3 or not triangles:
        return shells
    # libMesh and MOOSE write three axes, yet number the edges of a triangle from 1. Only the sides in use can tell.
    uses = [(block, sides[block.contains(elements)]) for block in triangles for elements, sides in side_sets]
    used_sides = joined([sides for _, sides in uses])
    could_be_edges = len(used_sides) > 0 and used_sides.min() <= _FLAT_SIDES and used_sides.max() <= 3
    covers_a_flat_side = any(
        len(sides) >= block.count > 1 and np.ptp(sides) == 0 and sides[0] <= _FLAT_SIDES for block, sides in uses
    )
    if could_be_edges and not covers_a_flat_side and not has_solids(parts):
        warn("Sides 1 to 3 of the triangles are taken as their edges, although the file has three axes.")
        return shells
    return shells | {block.index for block in triangles}


def _columns(family: str, node_count: int) -> list[int]:
    """Return the columns to keep, in VTK's order. Nodes that no shape has, as a triangle's seventh, are dropped."""
    parents = shape(family, 2).parents
    # The counts of nodes: corners alone, then with those on the edges, then with all the rest.
    counts = [sum(len(corners) <= most for corners in parents) for most in (1, 2, 8)]
    serendipity = counts[1]
    if node_count in counts or node_count < serendipity:
        kept = max(count for count in counts if count <= node_count)
    else:
        kept = serendipity
    return _COLUMNS.get((family, kept), list(range(kept)))
