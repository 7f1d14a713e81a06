"""The multigrid cycle. Each kind of multigrid supplies its own levels."""

from collections.abc import Callable, Sequence
from typing import Protocol

from heatfield.arrays import Array


class Level(Protocol):
    """The smoother on one grid, and the transfers between it and the next coarser grid."""

    def presmooth(self, rhs: Array) -> tuple[Array, Array]:
        """Smooth from zero. Return the correction, and the residual that it leaves."""

    def restrict(self, residual: Array) -> Array: ...

    def add_prolonged(self, correction: Array, coarse: Array) -> None:
        """Add a correction from the coarser grid, in place."""

    def postsmooth(self, rhs: Array, correction: Array) -> Array: ...


class VCycle:
    """Call it with a right-hand side for an approximate solution. `levels` run from fine to coarse."""

    def __init__(self, levels: Sequence[Level], solve_coarsest: Callable[[Array], Array]) -> None:
        self._levels = levels
        self._solve_coarsest = solve_coarsest

    def __call__(self, rhs: Array, depth: int = 0) -> Array:
        if depth == len(self._levels):
            return self._solve_coarsest(rhs)
        level = self._levels[depth]
        correction, residual = level.presmooth(rhs)
        residual = level.restrict(residual)
        level.add_prolonged(correction, self._coarse_correction(residual, depth + 1))
        return level.postsmooth(rhs, correction)

    def _coarse_correction(self, rhs: Array, depth: int) -> Array:
        return self(rhs, depth)
