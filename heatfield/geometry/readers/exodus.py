"""Exodus II: element blocks, side sets and node sets."""

from pathlib import Path

import numpy as np
from scipy.io import netcdf_file

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.readers.sides import EDGES, side_chunks
from heatfield.geometry.shapes import shape

_FAMILIES = {"TRI": "triangle", "QUA": "quadrilateral", "SHE": "quadrilateral", "TET": "tetrahedron"}
_FAMILIES |= {"HEX": "hexahedron", "WED": "wedge", "PYR": "pyramid", "BAR": "line", "BEA": "line", "TRU": "line"}
_SIDES = EDGES | {
    "tetrahedron": "013 123 032 021",
    "hexahedron": "0154 1265 2376 0473 0321 4567",
    "wedge": "0143 1254 0352 021 345",
    "pyramid": "014 124 234 304 0321",
}
# Exodus lists the upright edges before the top ones, and a hexahedron's centre before its faces.
_HEXAHEDRON = [*range(12), 16, 17, 18, 19, 12, 13, 14, 15]
_COLUMNS = {
    ("hexahedron", 20): _HEXAHEDRON,
    ("hexahedron", 27): [*_HEXAHEDRON, 23, 24, 25, 26, 21, 22, 20],
    ("wedge", 15): [*range(9), 12, 13, 14, 9, 10, 11],
    ("wedge", 18): [*range(9), 12, 13, 14, 9, 10, 11, 15, 16, 17],
}


def read_exodus(path: Path) -> Mesh:
    try:
        return _parts(*_variables(path)).build()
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


def _groups(data: dict[str, Array], prefix: str) -> list[Group]:
    numbers = [int(number) for number in data.get(f"{prefix}_prop1", ())]
    names = [row.tobytes().split(b"\0")[0].decode(errors="replace").strip() for row in data.get(f"{prefix}_names", ())]
    return [Group((names[i] if i < len(names) else "") or str(number), number) for i, number in enumerate(numbers)]


def _parts(data: dict[str, Array], kinds: dict[str, str]) -> MeshParts:
    axes = data["coord"] if "coord" in data else [data[f"coord{axis}"] for axis in "xyz" if f"coord{axis}" in data]
    parts = MeshParts(np.array(axes, float).T)
    spans, first = {}, 1
    for position, group in enumerate(_groups(data, "eb"), start=1):
        if (table := data.get(f"connect{position}")) is None:
            continue
        kind = kinds[f"connect{position}"].upper()
        if family := _FAMILIES.get(kind[:3]):
            index = parts.add(family, table[:, _columns(family, table.shape[1])] - 1)
            parts.groups.append(Group(group.name, group.number, [(index, None)]))
            # A shell's first two sides are its faces.
            spans[index] = first, len(table), 2 * (len(axes) == 3 and family in EDGES and kind[:3] != "QUA")
        else:
            warn(f"Exodus elements of type {kind} are left out.")
        first += len(table)
    for position, group in enumerate(_groups(data, "ss"), start=1):
        elements, sides = (data.get(f"{name}_ss{position}", np.empty(0, int)) for name in ("elem", "side"))
        for index, (first, count, skipped) in spans.items():
            own = (elements >= first) & (elements < first + count)
            for side in np.unique(sides[own & (sides > skipped)]):
                group.chunks.append(
                    side_chunks(parts, index, elements[own & (sides == side)] - first, side - skipped, _SIDES)
                )
        parts.groups.append(group)
    for position, group in enumerate(_groups(data, "ns"), start=1):
        parts.node_sets.append((group.name, group.number, data.get(f"node_ns{position}", np.empty(0, int)) - 1))
    return parts


def _columns(family: str, width: int) -> list[int]:
    """Of nodes that our shapes lack, such as a seventh in a triangle, drop the last."""
    parents = shape(family, 2).parents
    widths = [sum(len(p) <= most for p in parents) for most in (1, 2, 8)]
    kept = max(known for known in widths if known <= width) if width in widths or width < widths[1] else widths[1]
    return _COLUMNS.get((family, kept), list(range(kept)))
