"""One rank's share of a PETSc matrix, solved by a Krylov method with algebraic multigrid."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from petsc4py import PETSc

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError, HeatfieldError
from heatfield.solvers.linear.inverse import ITERATION_LIMIT

_ALGEBRAIC = {
    "pc_gamg_threshold": 0.02,
    "pc_gamg_threshold_scale": 0.5,
    "pc_gamg_coarse_eq_limit": 500,
    # Gauss–Seidel needs no eigenvalue estimate. Chebyshev's fell short on large meshes, which breaks CG.
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
}
# PETSC_OPTIONS overrides each of these. Those of "mg_coarse" are for linear elements under quadratic ones.
DEFAULTS = {
    **_ALGEBRAIC,
    **{f"mg_coarse_{name}": value for name, value in _ALGEBRAIC.items()},
    "pc_mg_galerkin": "both",
    "mg_coarse_pc_type": "gamg",
}


@contextlib.contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except PETSc.Error as error:
        raise HeatfieldError(f"PETSc failed: {str(error).splitlines()[-1].partition('] ')[2] or error}") from None


@contextlib.contextmanager
def _default_options() -> Iterator[None]:
    """Set the defaults. They are taken out again, or PETSc would warn at its end of those that did not apply."""
    options = PETSc.Options()
    added = [name for name in DEFAULTS if name not in options]
    for name in added:
        options[name] = DEFAULTS[name]
    try:
        yield
    finally:
        for name in added:
            del options[name]


class PetscSolver:
    """`numbers` are the global rows of this rank's matrices, and `counts` how many rows each rank owns.

    Give this rank's matrix to `take`; then all ranks together call `load`, and later `solve`.
    """

    def __init__(self, numbers: Array, counts: Array) -> None:
        self._prolongation: Any = None
        self._numbers = numbers.astype(PETSc.IntType)
        self._counts = counts
        self._pending: Any = None
        self._matrix: Any = None
        self._krylov: Any = None

    @_plain_errors()
    def set_coarse_level(self, rows: Any, owned: int) -> None:
        """Set the coarse level from this rank's `rows` of the prolongation, of whose columns it owns so many."""
        tables = *(each.astype(PETSc.IntType) for each in (rows.indptr, rows.indices)), rows.data
        self._prolongation = PETSc.Mat().createAIJ(((rows.shape[0], None), (owned, rows.shape[1])), csr=tables)

    def take(self, matrix: Any) -> None:
        self._pending = matrix

    @_plain_errors()
    def load(self, symmetric: bool) -> None:
        local = self._pending
        self._pending = None
        if not np.isfinite(local.data).all():  # GAMG's coarsening can loop for ever on a NaN
            raise ConvergenceError("The matrix holds values that are not finite.")
        starts, columns = (indices.astype(PETSc.IntType, copy=False) for indices in (local.indptr, local.indices))
        if self._matrix is None:
            self._matrix = self._allocated(starts, columns)
        self._matrix.zeroEntries()
        self._matrix.setValuesLocalCSR(starts, columns, local.data, addv=True)
        self._matrix.assemble()
        del local, starts, columns
        with _default_options():
            self._krylov = self._krylov or _krylov(symmetric, self._prolongation)
            self._krylov.setOperators(self._matrix)
            self._krylov.setUp()

    @_plain_errors()
    def solve(self, rhs: Array, relative: float, absolute: float) -> tuple[Array, int]:
        solution, given = self._matrix.createVecs()
        given.array[:] = rhs
        # `absolute` bounds the largest error. PETSc knows the 2-norm, so ask a tenth of it from the typical one.
        self._krylov.setTolerances(max(relative, 1e-14), absolute * max(self._counts.sum() ** 0.5 / 10, 1.0))
        self._krylov.solve(given, solution)
        values = solution.array.copy()
        reason = self._krylov.getConvergedReason()
        for vector in (solution, given):
            vector.destroy()
        if reason < 0:
            name = next(name for name, code in vars(PETSc.KSP.ConvergedReason).items() if code == reason)
            raise ConvergenceError(f"PETSc's solver did not converge ({name}). PETSC_OPTIONS can choose another.")
        return values, self._krylov.getIterationNumber()

    def destroy(self) -> None:
        for resource in (self._krylov, self._matrix, self._prolongation):
            if resource is not None:
                resource.destroy()

    def _allocated(self, starts: Array, columns: Array) -> Any:
        """Return a matrix with room for the sum of the ranks' rows, which is a little more than their union."""
        sizes = int(self._counts[PETSc.COMM_WORLD.rank]), int(self._counts.sum())
        owners = np.searchsorted(np.cumsum(self._counts), self._numbers, "right").astype(np.int32)
        widths = np.diff(starts)
        foreign = np.add.reduceat(owners[columns] != np.repeat(owners, widths), starts[:-1], dtype=np.int32)
        room = []
        for widths_here, most in ((widths - foreign, sizes[0]), (foreign, sizes[1] - sizes[0])):
            total = PETSc.Vec().createMPI(sizes)
            total.setValues(self._numbers, widths_here, addv=True)
            total.assemble()
            room.append(np.minimum(total.array, most).astype(PETSc.IntType))
            total.destroy()
        matrix = PETSc.Mat().createAIJ((sizes, sizes), nnz=tuple(room))
        mapping = PETSc.LGMap().create(self._numbers)
        matrix.setLGMap(mapping, mapping)
        return matrix


def _krylov(symmetric: bool, prolongation: Any) -> Any:
    krylov = PETSc.KSP().create()
    krylov.setType("cg" if symmetric else "gmres")
    krylov.setTolerances(max_it=ITERATION_LIMIT)
    cycle = krylov.getPC()
    cycle.setType("gamg" if prolongation is None else "mg")
    if prolongation is not None:
        cycle.setMGLevels(2)
        cycle.setMGInterpolation(1, prolongation)
    krylov.setFromOptions()
    return krylov
