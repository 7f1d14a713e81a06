"""Solving with a Jacobian: the choice between factorisation and multigrid, and the dense border."""

import contextlib
import functools
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError
from heatfield.solvers.linear.aggregation import AggregationMultigrid
from heatfield.solvers.linear.direct import factorise, is_affordable
from heatfield.solvers.linear.kernels import multiply
from heatfield.solvers.linear.krylov import Operator, Preconditioner, conjugate_gradients, gcr
from heatfield.solvers.linear.multigrid import Multigrid
from heatfield.solvers.linear.recycling import Recycler

logger = logging.getLogger(__name__)

Method = Literal["auto", "direct", "multigrid"]

DIRECT_LIMIT = {1: 10_000_000, 2: 60_000, 3: 12_000}  # unknowns, by the dimension of the mesh
MOST_FILL = 400  # entries per row of the factors, above which even a small stepped run is quicker by multigrid
PATIENCE = 250  # iterations, after which factorisation takes over if it can
ITERATION_LIMIT = 5000  # where it cannot
BORDER_ACCURACY = 1e-4  # the border's responses only steer Newton's method, whose residual is exact
ROUGHLY = 0.05  # the accuracy of the sparse solve that preconditions a Jacobian with a coupling
COUPLED_RESTART = 50  # each iteration with a coupling is a solve, so none should be lost
GUESS_SHARE = 0.1  # of the accuracy asked for, when a recycled guess gives the scale


@dataclass(frozen=True)
class SchurBorder:
    """A few DOFs, last in order, that couple to many others: [[matrix, columns], [rows, corner]].

    They are solved for through their Schur complement.
    """

    columns: Array
    rows: Array
    corner: Array


@dataclass(frozen=True)
class Jacobian:
    """A sparse matrix, with what the linear solver needs to know of it.

    `preconditioner_matrix` is a diagonally dominant relative to build multigrid on, where the matrix is not one.
    `coupling` applies a further term, too dense to store, such as that of radiation between surfaces.
    """

    matrix: csr_array
    symmetric: bool = True
    border: SchurBorder | None = None
    convective: bool = False
    preconditioner_matrix: csr_array | None = None
    coupling: Operator | None = None

    def __matmul__(self, vector: Array) -> Array:
        size = self.matrix.shape[0]
        border = self.border
        product = multiply(self.matrix, vector[:size])
        if border:
            last = border.rows @ vector[:size] + border.corner @ vector[size:]
            product = np.concatenate([product + border.columns @ vector[size:], last])
        return product + self.coupling(vector) if self.coupling else product


class LinearSolver:
    """Chooses a method, and counts the work. `prepare` does the set-up for one Jacobian.

    `coarse_space` returns the prolongations to multigrid's first coarse levels, where the caller knows some.
    `recycles` starts each iterative solve from the earlier ones, which is worth its memory only in a transient run.
    """

    keeps_set_ups = True  # an Inverse stays valid after the next is prepared

    def __init__(
        self,
        method: Method = "auto",
        dimension: int = 3,
        coarse_space: Callable[[], list[csr_array]] = list,
        *,
        recycles: bool = False,
    ) -> None:
        self.method = method
        self.setups = 0
        self.solves = 0
        self.iterations = 0
        self._dimension = dimension
        self._coarse_space = coarse_space
        self._recycles = recycles
        self._recycler: Recycler | None = None
        self._is_direct = method == "direct"
        self._multigrid_failed = False
        self._fill = 0.0  # entries per row of the latest factors
        self._prolongations: list[csr_array] | None = None
        self._logged_choice = ""

    def __str__(self) -> str:
        if self._is_direct:
            return f"direct: {self.setups} factorisations, {self.solves} solves"
        return f"multigrid: {self.setups} set-ups, {self.solves} solves, {self.iterations} iterations"

    @contextlib.contextmanager
    def without_recycling(self) -> Iterator[None]:
        """Drop the recycled vectors, and keep none meanwhile, for solves that are each unlike the last."""
        recycles = self._recycles
        self._recycles = False
        self._recycler = None
        try:
            yield
        finally:
            self._recycles = recycles

    def prepare(self, jacobian: Jacobian) -> "Inverse":
        self.setups += 1
        self._is_direct, reason = self._chooses_direct(jacobian.matrix.shape[0])
        self._log_choice(jacobian, reason)
        if self._is_direct:
            set_up = _SetUp(jacobian, factors=factorise(jacobian.matrix))
            self._fill = set_up.factors.nnz / jacobian.matrix.shape[0]
        else:
            set_up = _SetUp(jacobian, multigrid=self._multigrid(jacobian))
            if not jacobian.symmetric:
                set_up.row_sizes = abs(jacobian.matrix).sum(axis=1)
        solve_main = functools.partial(self._solve, set_up)
        return _CoupledInverse(solve_main, jacobian) if jacobian.coupling else Inverse(solve_main, jacobian.border)

    def _chooses_direct(self, size: int) -> tuple[bool, str]:
        """Return whether to factorise, and why."""
        if self.method != "auto":
            return self.method == "direct", "that method was chosen"
        if self._multigrid_failed:
            return True, "multigrid did not converge"
        if size > DIRECT_LIMIT[self._dimension]:
            return False, f"there are more than {DIRECT_LIMIT[self._dimension]} DOFs in {self._dimension}D"
        if self._recycles and self._fill > MOST_FILL:
            return False, "the factors are too full for many time steps"
        return True, f"there are at most {DIRECT_LIMIT[self._dimension]} DOFs in {self._dimension}D"

    def _log_choice(self, jacobian: Jacobian, reason: str) -> None:
        if not logger.isEnabledFor(logging.INFO):
            return
        choice = "sparse LU"
        if not self._is_direct:
            krylov = "conjugate gradients" if jacobian.symmetric else "GCR"
            aggregation = "pairwise" if jacobian.convective else "smoothed"
            choice = f"{krylov} with {aggregation}-aggregation multigrid"
        if jacobian.coupling:
            choice += ", inside GCR for the dense coupling"
        if choice != self._logged_choice:
            logger.info("Linear solver: %s, since %s", choice, reason)
            self._logged_choice = choice

    def _multigrid(self, jacobian: Jacobian) -> Preconditioner:
        if jacobian.convective:
            if jacobian.preconditioner_matrix is None:
                return AggregationMultigrid(jacobian.matrix)
            return AggregationMultigrid(jacobian.preconditioner_matrix)
        if self._recycles and self._recycler is None:
            self._recycler = Recycler(jacobian.matrix.shape[0])
        multigrid = Multigrid(jacobian.matrix, self._prolongations or self._coarse_space())
        self._prolongations = multigrid.prolongations
        return multigrid

    def _solve(self, set_up: "_SetUp", rhs: Array, relative: float, absolute: float) -> Array:
        self.solves += 1
        if set_up.multigrid is None:
            return set_up.factors.solve(rhs)
        matrix = set_up.jacobian.matrix
        guess: Array | float = 0.0
        residual = rhs
        if self._recycler:
            guess, residual = self._recycler.guess(matrix, rhs)
            # The guess has done part of the work that `relative` asks for.
            absolute = max(absolute, GUESS_SHARE * relative * largest(guess))
        try:
            solution, count = set_up.iterate(residual, relative, absolute, PATIENCE)
        except ConvergenceError as error:
            if self.method == "auto" and is_affordable(matrix):
                # What defeats multigrid is very flat elements, and a body that thin factorises cheaply.
                logger.info("Linear solver: sparse LU takes over. %s", error)
                self._is_direct = True
                self._multigrid_failed = True
                set_up.factors = factorise(matrix)
                set_up.multigrid = None
                return set_up.factors.solve(rhs)
            solution, count = set_up.iterate(residual, relative, absolute, ITERATION_LIMIT)
        logger.debug("Krylov solve: %d iterations, to %.1e relative or %.1e absolute", count, relative, absolute)
        if self._recycler and count:
            self._recycler.learn(solution, set_up.jacobian.symmetric)
        self.iterations += count
        return guess + solution


class Inverse:
    """Solves with one Jacobian, for any number of right-hand sides. `solve_main` solves without the border."""

    def __init__(self, solve_main: Callable[[Array, float, float], Array], border: SchurBorder | None) -> None:
        self._solve_main = solve_main
        self._border = border
        if border:
            responses = [
                solve_main(column.copy(), BORDER_ACCURACY, 0.0) if column.any() else column
                for column in border.columns.T
            ]
            self._responses = np.array(responses)
            self._solve_corner = factorise(csr_array(border.corner - border.rows @ self._responses.T)).solve

    def solve(self, rhs: Array, relative: float = 1e-10, absolute: float = 0.0) -> Array:
        """Return the solution. An iteration stops once its error has fallen by `relative`, or below `absolute`."""
        border = self._border
        if border is None:
            return self._solve_main(rhs, relative, absolute)
        size = len(border.columns)
        main = self._solve_main(rhs[:size], relative, absolute)
        last = self._solve_corner(rhs[size:] - border.rows @ main)
        return np.concatenate([main - last @ self._responses, last])


class _CoupledInverse(Inverse):
    """Iterates on the whole Jacobian, with a rough solve of its sparse part as the preconditioner."""

    def __init__(self, solve_main: Callable[[Array, float, float], Array], jacobian: Jacobian) -> None:
        super().__init__(solve_main, jacobian.border)
        self._jacobian = jacobian

    def solve(self, rhs: Array, relative: float = 1e-10, absolute: float = 0.0) -> Array:
        # The sparse part alone may understate an error a hundredfold, so `absolute` cannot be judged by it.
        roughly = functools.partial(super().solve, relative=ROUGHLY)
        return gcr(
            self._jacobian.__matmul__, rhs, roughly, relative, 0.0, PATIENCE, sizes=1.0, restart=COUPLED_RESTART
        )[0]


@dataclass
class _SetUp:
    """A Jacobian with either its factors or its preconditioner."""

    jacobian: Jacobian
    factors: Any = None
    multigrid: Preconditioner | None = None
    row_sizes: Array | float = 1.0

    def iterate(self, rhs: Array, relative: float, absolute: float, limit: int) -> tuple[Array, int]:
        assert self.multigrid is not None
        if self.jacobian.symmetric:
            return conjugate_gradients(self.jacobian.matrix, rhs, self.multigrid, relative, absolute, limit)
        return gcr(self.jacobian.matrix, rhs, self.multigrid, relative, absolute, limit, self.row_sizes)
