"""Solve the linearised flow equations: GMRES, with a multigrid cycle over all the fields together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.fvm.flow.coarsening import Transfer, coarsened
from heatfield.fvm.flow.equations import Equations, Point
from heatfield.fvm.flow.factors import Factoriser
from heatfield.fvm.flow.gridding import lines_of
from heatfield.fvm.flow.smoothing import Smoother
from heatfield.fvm.grid import Grid
from heatfield.solvers.linear.krylov import minimal_residuals

CHEAP, AFFORDABLE = 2e4, 6e4  # to factorise: the cells, times those in a cut across them
LONGEST = 2  # times the narrowest passage: along longer cells, nothing smooths the pressure
SMALLEST_GAIN = 0.8  # a level that keeps more of the cells is not worth having
BASIS_BYTES, FEWEST_VECTORS, MOST_VECTORS = 300e6, 12, 80


@dataclass(frozen=True)
class Hierarchy:
    """The equations from the finest grid to the coarsest, and the transfer from each to the next."""

    levels: list[Equations]
    transfers: list[Transfer]
    factorise: Factoriser

    @classmethod
    def under(cls, finest: Equations) -> "Hierarchy":
        problem, levels, transfers = finest.problem, [finest], []
        lines = lines_of(problem.boundaries, problem.regions, finest.dimension)
        longest = LONGEST * finest.layout.narrowest
        while coarse := _next_grid(levels[-1].lattice.grid, lines, longest):
            levels.append(Equations(problem, coarse, finest.transient))
            transfers.append(Transfer(levels[-2], levels[-1], lines))
        return cls(levels, transfers, Factoriser(levels[-1]))

    def __getitem__(self, depth: int) -> "Hierarchy":
        """From this level down."""
        return Hierarchy(self.levels[depth:], self.transfers[depth:], self.factorise)


def _next_grid(grid: Grid, lines: Sequence[Array], widest: float) -> Grid | None:
    """None if this one is to be factorised. Only one that is too large for that is coarsened in poorer ways."""
    cells = math.prod(grid.shape)
    work = cells**2 / max(grid.shape)
    tries = [(widest, 2)] * (work > CHEAP) + [(np.inf, 2), (np.inf, 1)] * (work > AFFORDABLE)
    grids = (coarsened(grid, lines, widest=span, fewest=fewest) for span, fewest in tries)
    return next((each for each in grids if math.prod(each.shape) <= SMALLEST_GAIN * cells), None)


class Linearised:
    """weight · dH/du − dF/du at a point, with what it takes to invert that. `cycles` counts the work."""

    def __init__(self, hierarchy: Hierarchy, point: Point, time: float, weight: float) -> None:
        self._levels, self._transfers, self.cycles = hierarchy.levels, hierarchy.transfers, 0
        self._points, self._weights = [point], [weight] * len(self._levels)
        for level, transfer in zip(self._levels[1:], self._transfers, strict=True):
            self._points.append(
                level.point(level.hold(transfer.averaged(self._points[-1].values), time), is_rough=True)
            )
        self._smoothers = [Smoother(*pair, weight) for pair in zip(self._levels[:-1], self._points, strict=False)]
        self._factors = hierarchy.factorise(self._points[-1], weight)

    def move_to(self, point: Point, weight: float) -> None:
        """The cycle stays that of the first point, and serves nearby."""
        self._points[0], self._weights[0] = point, weight

    def left_by(self, change: Array, rhs: Array | None = None, depth: int = 0) -> Array:
        """The right-hand side, less the matrix times a change."""
        level = self._levels[depth]
        left = level.zeros() if rhs is None else rhs.copy()
        for row, field in enumerate(level.fields if self._weights[depth] else ()):
            left[row] -= self._weights[depth] * field.capacities * change[row]
        level.add_change_of_rate(left, self._points[depth], change)
        return left

    def roughly(self, rhs: Array, depth: int = 0) -> Array:
        """One V-cycle."""
        self.cycles += not depth
        if depth == len(self._smoothers):
            return self._factors(rhs)
        smooth, transfer = self._smoothers[depth], self._transfers[depth]
        change = smooth(rhs)
        transfer.add_refined(change, self.roughly(transfer.summed(self.left_by(change, rhs, depth)), depth + 1))
        change += smooth(self.left_by(change, rhs, depth))
        return change

    def solve(self, rough: Array, scales: Array, relative: float, limit: int) -> tuple[Array, float]:
        """From `roughly` of the right-hand side: the solution, and the share of its error that is left.

        Each row is measured against its scale.
        """

        def preconditioned(vector: Array) -> Array:
            return (self.roughly(self.left_by(vector.reshape(rough.shape) * scales)) / -scales).ravel()

        restart = int(np.clip(BASIS_BYTES / (4 * rough.size), FEWEST_VECTORS, MOST_VECTORS))
        solution, left = minimal_residuals(preconditioned, (rough / scales).ravel(), relative, limit, restart)
        return solution.reshape(rough.shape) * scales, left
