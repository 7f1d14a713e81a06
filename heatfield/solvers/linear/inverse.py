"""Solving with a Jacobian: the choice between factorisation and multigrid, and the dense border."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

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

Method = Literal["auto", "direct", "multigrid"]

DIRECT_LIMIT = {1: 10_000_000, 2: 60_000, 3: 12_000}  # unknowns, by the dimension of the mesh
MOST_FILL = 400  # entries per row of the factors, above which even a small stepped run is quicker by multigrid
PATIENCE = 250  # iterations, after which factorisation takes over if it can
ITERATION_LIMIT = 5000  # where it cannot
BORDER_ACCURACY = 1e-4  # the border's responses only steer Newton's method, whose residual is exact
ROUGHLY, COUPLED_RESTART = 0.05, 50  # each iteration with a coupling is a solve, so none should be lost
GUESS_SHARE = 0.1  # of the accuracy asked for, when a recycled guess gives the scale


@dataclass(frozen=True)
class Border:
    """A few unknowns, last in order, that couple to many others: [[matrix, columns], [rows, corner]]."""

    columns: Array
    rows: Array
    corner: Array


@dataclass(frozen=True)
class Jacobian:
    """`stand_in` is a diagonally dominant relative to build multigrid on, where the matrix is not one.

    `coupling` applies a further term, too dense to store, such as that of radiation between surfaces.
    """

    matrix: csr_array
    symmetric: bool = True
    border: Border | None = None
    convective: bool = False
    stand_in: csr_array | None = None
    coupling: Operator | None = None

    def __matmul__(self, vector: Array) -> Array:
        size, border = self.matrix.shape[0], self.border
        product = multiply(self.matrix, vector[:size])
        if border:
            last = border.rows @ vector[:size] + border.corner @ vector[size:]
            product = np.concatenate([product + border.columns @ vector[size:], last])
        return product + self.coupling(vector) if self.coupling else product


class LinearSolver:
    """Chooses a method, and counts the work. `prepare` does the set-up for one Jacobian.

    `coarse_space` returns the prolongations to multigrid's first coarse levels, where the caller knows some.
    """

    keeps_set_ups = True  # an Inverse stays valid after the next is prepared

    def __init__(
        self, method: Method = "auto", dimension: int = 3, coarse_space: Callable[[], list[csr_array]] = list
    ) -> None:
        self.method, self.dimension, self._coarse_space = method, dimension, coarse_space
        self.solves = self.iterations = self.setups = 0
        self.is_direct, self.defeated, self.fill = method == "direct", False, 0.0
        self._prolongations: list[csr_array] | None = None
        self.recycles = False  # worth its memory only over many alike solves
        self.recycler: Recycler | None = None

    def __str__(self) -> str:
        if self.is_direct:
            return f"direct: {self.setups} factorisations, {self.solves} solves"
        return f"multigrid: {self.setups} set-ups, {self.solves} solves, {self.iterations} iterations"

    def prepare(self, jacobian: Jacobian) -> "Inverse":
        self.setups += 1
        is_small = jacobian.matrix.shape[0] <= DIRECT_LIMIT[self.dimension]
        is_cheap = is_small and not (self.recycles and self.fill > MOST_FILL)
        self.is_direct = self.method == "direct" or self.defeated or (self.method == "auto" and is_cheap)
        solve_main = _Prepared(self, jacobian, self._preconditioner(jacobian))
        return _CoupledInverse(solve_main, jacobian) if jacobian.coupling else Inverse(solve_main, jacobian.border)

    def _preconditioner(self, jacobian: Jacobian) -> Preconditioner | None:
        if self.is_direct:
            return None
        if jacobian.convective:
            return AggregationMultigrid(jacobian.matrix if jacobian.stand_in is None else jacobian.stand_in)
        if self.recycles and self.recycler is None:
            self.recycler = Recycler(jacobian.matrix.shape[0])
        multigrid = Multigrid(jacobian.matrix, self._prolongations or self._coarse_space())
        self._prolongations = multigrid.prolongations
        return multigrid


class Inverse:
    """Solves with one Jacobian, for any number of right-hand sides. `solve_main` solves without the border."""

    def __init__(self, solve_main: Callable[[Array, float, float], Array], border: Border | None) -> None:
        self._solve_main, self._border = solve_main, border
        if border:
            self._responses = np.array(
                [solve_main(c.copy(), BORDER_ACCURACY, 0.0) if c.any() else c for c in border.columns.T]
            )
            self._solve_corner = factorise(csr_array(border.corner - border.rows @ self._responses.T)).solve

    def solve(self, rhs: Array, relative: float = 1e-10, absolute: float = 0.0) -> Array:
        """An iteration stops once its error has fallen by `relative`, or below `absolute`."""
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


class _Prepared:
    """A matrix with its factors or its preconditioner."""

    def __init__(self, owner: LinearSolver, jacobian: Jacobian, multigrid: Preconditioner | None) -> None:
        self._owner, self._jacobian, self._multigrid = owner, jacobian, multigrid
        if multigrid is None:
            self._factors = factorise(jacobian.matrix)
            owner.fill = self._factors.nnz / jacobian.matrix.shape[0]
        elif jacobian.symmetric:
            self._iterate: Callable[..., tuple[Array, int]] = conjugate_gradients
        else:
            self._iterate = functools.partial(gcr, sizes=abs(jacobian.matrix).sum(axis=1))

    def __call__(self, rhs: Array, relative: float, absolute: float) -> Array:
        owner, matrix = self._owner, self._jacobian.matrix
        owner.solves += 1
        if self._multigrid is None:
            return self._factors.solve(rhs)
        guess: Array | float = 0.0
        left, recycler = rhs, owner.recycler
        if recycler:
            guess, left = recycler.guess(matrix, rhs)
            # The guess has done part of the work that `relative` asks for.
            absolute = max(absolute, GUESS_SHARE * relative * largest(guess))
        try:
            solution, count = self._iterate(matrix, left, self._multigrid, relative, absolute, PATIENCE)
        except ConvergenceError:
            if owner.method == "auto" and is_affordable(matrix):
                # What defeats multigrid is very flat elements, and a body that thin factorises cheaply.
                owner.is_direct = owner.defeated = True
                self._multigrid, self._factors = None, factorise(matrix)
                return self._factors.solve(rhs)
            solution, count = self._iterate(matrix, left, self._multigrid, relative, absolute, ITERATION_LIMIT)
        if recycler and count:
            recycler.learn(solution, self._jacobian.symmetric)
        owner.iterations += count
        return guess + solution
