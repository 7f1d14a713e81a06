"""Coarser grids that keep the faces of every box, and the transfers between two grids."""

import bisect
import itertools
import math
from collections.abc import Sequence

import numpy as np

from heatfield.arrays import Array
from heatfield.fvm.flow.discretisation import kernels
from heatfield.fvm.flow.discretisation.equations import Equations
from heatfield.fvm.flow.discretisation.lattice import BEFORE, Lattice, ratio
from heatfield.fvm.grid import Grid

SHRINKAGE = {2: 0.4, 3: 0.27}  # of the number of cells, from one level to the next
HALVED = 0.6  # of the number of cells: about half
UNLIKE = 2.5  # no cells are merged that are this much wider than it takes to reach HALVED
FEWEST = 2  # cells between two lines: a passage of one cell lets three times too much through

Table = tuple[Array, Array]  # along one axis: each fine node's first coarse node, and the weights of that and the next


def coarsened(grid: Grid, lines: Sequence[Array], *, widest: float = np.inf, fewest: int = FEWEST) -> Grid:
    """Merge pairs of cells, the narrowest first. That evens out their shapes, which the smoother needs."""
    faces = grid.faces[: grid.dimension]
    kept = [nearest(along, given) for along, given in zip(faces, lines, strict=True)]
    spans = np.unique(np.concatenate([[0.0], *(along[2:] - along[:-2] for along in faces)]))

    def merged(span: float) -> list[Array]:
        return [_merged(along, marks, span * (1 + 1e-6), fewest) for along, marks in zip(faces, kept, strict=True)]

    def count(span: float) -> int:
        return math.prod(len(each) - 1 for each in merged(span))

    def span_for(share: float) -> float:
        wanted = max(share * math.prod(grid.shape), count(np.inf))
        return float(spans[bisect.bisect_left(spans, -wanted, key=lambda span: -count(span))])

    return Grid(merged(min(span_for(SHRINKAGE[grid.dimension]), UNLIKE * span_for(HALVED), widest)))


def nearest(faces: Array, lines: Array) -> Array:
    """Return the numbers of the faces that lie on the lines, and of the first and the last."""
    return np.union1d(np.abs(faces[:, None] - lines).argmin(axis=0), [0, len(faces) - 1])


def _merged(faces: Array, kept: Array, widest: float, fewest: int) -> Array:
    """Return the faces left after merging from both ends of each stretch inward, which keeps a grid symmetric."""
    is_kept = np.ones(len(faces), bool)
    at = faces.tolist()
    for low, high in itertools.pairwise(kept.tolist()):
        spare = high - low - fewest
        while high - low >= 2 and spare > 0:
            is_low = at[low + 2] - at[low] <= at[high] - at[high - 2]
            end = low if is_low else high
            way = 1 if is_low else -1
            stride = 1
            if abs(at[end + 2 * way] - at[end]) <= widest:
                is_kept[end + way] = False
                spare -= 1
                stride = 2
            if is_low:
                low += stride
            else:
                high -= stride
    return faces[is_kept]


class Transfer:
    """A correction is interpolated linearly, but never across a line, where the material may change."""

    def __init__(self, fine: Equations, coarse: Equations, lines: Sequence[Array]) -> None:
        self._fine = fine
        self._coarse = coarse
        lattices = (fine.lattice, coarse.lattice)
        staggerings = [field.staggered for field in fine.fields]
        linear = []
        level = []
        mean = []
        for axis in fine.lattice.axes:
            parents = _parents(*lattices, axis)
            linear.append((_between_centres(*lattices, axis, lines[axis]), _between_faces(*lattices, axis)))
            level.append((parents, np.column_stack([np.ones(len(parents)), np.zeros(len(parents))])))
            mean.append(_means(*lattices, axis))
        self._smooth = self._tables([*(_for_field(linear, staggered) for staggered in staggerings), level])
        self._mean = self._tables([_for_field(mean, staggered) for staggered in (*staggerings, None)])

    def _tables(self, fields: list[list[Table]]) -> tuple[Array, Array]:
        unused = [(np.zeros(1, np.int64), np.array([[1.0, 0.0]]))] * (3 - self._fine.dimension)
        table = self._fine.lattice.table
        parents, shares = (np.array([table([pair[i] for pair in field + unused]) for field in fields]) for i in (0, 1))
        return parents, shares

    def _apply(self, fine: Array, coarse: Array, tables: tuple[Array, Array], refines: bool) -> None:
        shapes = self._fine.lattice.shape, self._coarse.lattice.shape
        kernels.transfer(fine, coarse, self._fine.free, *tables, *shapes, refines)

    def add_refined(self, fine: Array, coarse: Array) -> Array:
        self._apply(fine, coarse, self._smooth, True)
        return fine

    def summed(self, residual: Array) -> Array:
        coarse = self._coarse.zeros()
        self._apply(residual, coarse, self._smooth, False)
        return coarse

    def averaged(self, values: Array) -> Array:
        """Return the means at the coarse grid's free nodes. They keep the flow through every face."""
        coarse = self._coarse.zeros()
        self._apply(values, coarse, self._mean, False)
        return coarse


def _for_field(tables: Sequence[tuple[Table, Table]], staggered: int | None) -> list[Table]:
    """Pick each axis's table: that of the faces along the axis on which a field is staggered, else that of cells."""
    return [of_faces if axis == staggered else of_cells for axis, (of_cells, of_faces) in enumerate(tables)]


def _parents(fine: Lattice, coarse: Lattice, axis: int) -> Array:
    faces = coarse.grid.faces[axis]
    return BEFORE + np.clip(np.searchsorted(faces, fine.centres[axis]) - 1, 0, len(faces) - 2)


def _between_centres(fine: Lattice, coarse: Lattice, axis: int, lines: Array) -> tuple[Array, Array]:
    parents = _parents(fine, coarse, axis)
    centres = coarse.centres[axis]
    at = fine.centres[axis]
    lower = parents - (at < centres[parents])
    share = ratio(at - centres[lower], centres[lower + 1] - centres[lower])
    is_parted = np.isin(lower + 1 - BEFORE, nearest(coarse.grid.faces[axis], lines))
    share = np.where(is_parted, parents != lower, share)
    return lower, np.column_stack([1 - share, share])


def _between_faces(fine: Lattice, coarse: Lattice, axis: int) -> tuple[Array, Array]:
    parents = _parents(fine, coarse, axis)
    share = np.round((fine.faces[axis] - coarse.faces[axis][parents]) / coarse.widths[axis][parents], 9)
    return parents, np.column_stack([1 - share, share])


def _means(fine: Lattice, coarse: Lattice, axis: int) -> tuple[Table, Table]:
    """Return the parents and the weights that average along an axis, for cells and for faces."""
    parents, shares = _between_faces(fine, coarse, axis)
    sizes = fine.widths[axis] * (fine.centres[0] if fine.axisymmetric and axis == 0 else 1.0)
    sizes = ratio(sizes, np.bincount(parents, sizes)[parents])
    return (parents, np.column_stack([sizes, 0 * sizes])), (parents, 1.0 * (shares == 1))
