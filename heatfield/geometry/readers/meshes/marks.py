"""Groups from arrays that give each cell a whole number."""

import numpy as np

from heatfield.arrays import Array
from heatfield.geometry.parts import Group
from heatfield.geometry.readers.ignored import FIELDS, report

MOST_GROUPS = 200  # an array with more distinct values is a numbering, not a grouping
_USUAL_NAMES = ("gmsh:physical", "cellentityids", "region", "material", "materialid", "materialids", "cell_tags")


def marked_groups(arrays: dict[str, Array], chunks: dict[int, Array], other_fields: list[str]) -> list[Group]:
    """A group NAME_VALUE for each value; the likeliest array also gives the numbers.

    `chunks` holds the positions in the arrays of each chunk's cells.
    """
    marks = {name: values for name, values in arrays.items() if _is_grouping(values)}
    report(FIELDS, [*other_fields, *(name for name in arrays if name not in marks)])
    groups = []
    for rank, name in enumerate(sorted(marks, key=lambda name: name.lower() not in _USUAL_NAMES)):
        for value in np.unique(marks[name]).astype(int).tolist():
            members = chunks_with(marks[name], value, chunks)
            groups.append(Group(f"{name}_{value}", None if rank else value, members, implied=True))
    return groups


def chunks_with(values: Array, value: int, chunks: dict[int, Array]) -> list[tuple[int, Array | None]]:
    return [(index, np.flatnonzero(values[cells] == value)) for index, cells in chunks.items()]


def _is_grouping(values: Array) -> bool:
    if values.ndim != 1 or values.dtype.kind not in "biuf" or not np.all(np.abs(values) < 2.0**62):
        return False
    return bool(np.all(values % 1 == 0)) and len(np.unique(values)) <= MOST_GROUPS
