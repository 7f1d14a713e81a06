"""Make groups from arrays of cell markers, which give each cell an integer."""

import numpy as np

from heatfield.arrays import Array
from heatfield.geometry.parts import Group
from heatfield.geometry.readers.ignored import FIELDS, report

MOST_GROUPS = 200  # an array with more distinct values is a numbering, not a grouping
_USUAL_NAMES = ("gmsh:physical", "cellentityids", "region", "material", "materialid", "materialids", "cell_tags")


def marked_groups(arrays: dict[str, Array], chunks: dict[int, Array], other_fields: list[str]) -> list[Group]:
    """Return a group NAME_VALUE for each value of each array of markers, and report the other arrays as ignored.

    Only the groups of one array get numbers, and an array with one of the usual names is preferred. `chunks` holds the
    positions in the arrays of each chunk's cells.
    """
    markers = {name: values for name, values in arrays.items() if _is_grouping(values)}
    report(FIELDS, [*other_fields, *(name for name in arrays if name not in markers)])
    names = sorted(markers, key=lambda name: name.lower() not in _USUAL_NAMES)
    groups = []
    for name in names:
        for value in np.unique(markers[name]).astype(int).tolist():
            number = value if name == names[0] else None
            members = chunks_with(markers[name], value, chunks)
            groups.append(Group(f"{name}_{value}", number, members, implied=True))
    return groups


def chunks_with(values: Array, value: int, chunks: dict[int, Array]) -> list[tuple[int, Array | None]]:
    """Return the cells that are marked with `value`, in the form of `Group.chunks`."""
    return [(index, np.flatnonzero(values[cells] == value)) for index, cells in chunks.items()]


def _is_grouping(values: Array) -> bool:
    if values.ndim != 1 or values.dtype.kind not in "biuf" or not np.all(np.abs(values) < 2.0**62):
        return False
    return bool(np.all(values % 1 == 0)) and len(np.unique(values)) <= MOST_GROUPS
