"""Equations whose terms and matrix are spread over the ranks of a communicator.

The first rank keeps whole vectors, so Newton's method and the time stepper run there unchanged.
"""

import functools
import importlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle
import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.linear.inverse import Border, Inverse, Jacobian, LinearSolver, Method
from heatfield.solvers.linear.kernels import as_csr
from heatfield.solvers.parallel.communicator import Communicator
from heatfield.solvers.system import Assembly, Rate


@dataclass
class _Part:
    terms: Assembly
    solver: Any


class DistributedTerms:
    """`makers` build each rank's terms, which act on its `nodes` of the `size` and on all unknowns after those."""

    def __init__(
        self, communicator: Communicator, size: int, nodes: Sequence[Array], makers: Iterable[Callable[[], Assembly]]
    ) -> None:
        self.communicator, self._size, self._nodes = communicator, size, nodes
        owners = np.empty(size, np.int32)
        for rank, own in reversed(list(enumerate(nodes))):
            owners[own] = rank
        # PETSc numbers each rank's rows in one run.
        order, counts = np.argsort(owners, kind="stable"), np.bincount(owners, minlength=communicator.size)
        numbers = np.empty(size, np.int32 if size < 2**31 else np.int64)
        numbers[order] = np.arange(size)
        self._owned = np.split(order, np.cumsum(counts)[:-1])
        communicator.each(_release, [()] * communicator.size, together=True)
        # Loads are closures, which only cloudpickle can carry.
        communicator.each(
            _set_up, ((cloudpickle.dumps(make), numbers[own], counts) for make, own in zip(makers, nodes, strict=True))
        )

    def set_coarse_level(self, prolongation: csr_array) -> None:
        """A coarse unknown goes to the rank of the fine one in its place."""
        ranks = np.empty(self._size, np.int32)
        for rank, own in enumerate(self._owned):
            ranks[own] = rank
        owners = np.empty(prolongation.shape[1], np.int32)
        whole = np.flatnonzero(prolongation.data == 1)
        owners[prolongation.indices[whole]] = ranks[np.searchsorted(prolongation.indptr, whole, "right") - 1]
        order, counts = np.argsort(owners, kind="stable"), np.bincount(owners, minlength=self.communicator.size)
        shares = [
            (as_csr(prolongation[own][:, order]), int(count)) for own, count in zip(self._owned, counts, strict=True)
        ]
        self.communicator.each(_set_coarse_level, shares, together=True)

    def content(self, values: Array) -> Array:
        return self._summed(self.communicator.each(_call, (("content", own) for own in self._shares(values))))

    def rate(self, time: float, values: Array, conducting: bool = True) -> Rate:
        rates = self.communicator.each(_call, (("rate", time, own, conducting) for own in self._shares(values)))
        flows = {name: sum(r.flows.get(name, 0.0) for r in rates) for rate in rates for name in rate.flows}
        balance = functools.reduce(EnergyBalance.plus, (rate.balance for rate in rates))
        return Rate(self._summed([rate.net for rate in rates]), balance, flows)

    def jacobian(self, time: float, values: Array, weight: float) -> Jacobian:
        """Its matrix stays on the ranks, and is replaced there by the next."""
        parts = self.communicator.each(_linearise, ((time, own, weight) for own in self._shares(values)))
        symmetric, border = all(part.symmetric for part in parts), None
        self.communicator.each(_load, [(symmetric,)] * self.communicator.size, together=True)
        if parts[0].border:
            columns = self._summed([part.border.columns for part in parts])
            rows = self._summed([part.border.rows.T for part in parts]).T
            border = Border(columns, rows, np.sum([part.border.corner for part in parts], axis=0))
        return Jacobian(self, symmetric, border)

    def solve(self, rhs: Array, relative: float, absolute: float) -> tuple[Array, int]:
        answers = self.communicator.each(_solve, ((rhs[own], relative, absolute) for own in self._owned), together=True)
        solution = np.empty_like(rhs)
        for own, (values, _) in zip(self._owned, answers, strict=True):
            solution[own] = values
        return solution, answers[0][1]

    def _shares(self, values: Array) -> Iterable[Array]:
        return (np.concatenate([values[own], values[self._size :]]) for own in self._nodes)

    def _summed(self, parts: list[Array]) -> Array:
        rest = np.sum([part[len(own) :] for own, part in zip(self._nodes, parts, strict=True)], axis=0)
        total = np.zeros((self._size + len(rest), *rest.shape[1:]))
        total[self._size :] = rest
        for own, part in zip(self._nodes, parts, strict=True):
            total[own] += part[: len(own)]
        return total


class DistributedSolver(LinearSolver):
    """For the Jacobians of DistributedTerms."""

    keeps_set_ups = False

    def __init__(self, method: Method) -> None:
        super().__init__("multigrid")
        if method == "direct":
            warn('Under mpiexec, PETSC_OPTIONS chooses the solver; solver.method = "direct" has no effect.')

    def __str__(self) -> str:
        return f"PETSc: {self.setups} set-ups, {self.solves} solves, {self.iterations} iterations"

    def prepare(self, jacobian: Jacobian) -> Inverse:
        def solve(rhs: Array, relative: float, absolute: float) -> Array:
            solution, count = jacobian.matrix.solve(rhs, relative, absolute)
            self.solves, self.iterations = self.solves + 1, self.iterations + count
            return solution

        self.setups += 1
        return Inverse(solve, jacobian.border)


def _release(communicator: Communicator) -> None:
    """Starting PETSc and freeing an earlier model's matrix both take all ranks."""
    importlib.import_module("heatfield.solvers.parallel.petsc")
    if communicator.part:
        communicator.part.solver.destroy()
    communicator.part = None


def _set_up(communicator: Communicator, maker: bytes, numbers: Array, counts: Array) -> None:
    from heatfield.solvers.parallel.petsc import PetscSolver

    communicator.part = _Part(cloudpickle.loads(maker)(), PetscSolver(numbers, counts))


def _set_coarse_level(communicator: Communicator, *arguments: Any) -> None:
    communicator.part.solver.set_coarse_level(*arguments)


def _call(communicator: Communicator, method: str, *arguments: Any) -> Any:
    return getattr(communicator.part.terms, method)(*arguments)


def _linearise(communicator: Communicator, *arguments: Any) -> Jacobian:
    jacobian = communicator.part.terms.jacobian(*arguments)
    communicator.part.solver.pending = jacobian.matrix
    return replace(jacobian, matrix=None)


def _load(communicator: Communicator, symmetric: bool) -> None:
    communicator.part.solver.load(symmetric)


def _solve(communicator: Communicator, *arguments: Any) -> tuple[Array, int]:
    return communicator.part.solver.solve(*arguments)
