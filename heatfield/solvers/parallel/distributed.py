"""Equations whose terms and matrix are spread over the ranks of a communicator.

The first rank keeps whole vectors, so Newton's method and the time stepper run there unchanged.
"""

import functools
import importlib
import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle
import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.physics.energy import EnergyBalance
from heatfield.solvers.linear.inverse import Inverse, Jacobian, LinearSolver, Method, SchurBorder
from heatfield.solvers.linear.kernels import as_csr
from heatfield.solvers.parallel.communicator import Communicator
from heatfield.solvers.system import Assembly, RightHandSide

logger = logging.getLogger(__name__)


@dataclass
class _Part:
    terms: Assembly
    solver: Any


class DistributedTerms:
    """`makers` build each rank's terms, which act on its `nodes` of the `size` and on all unknowns after those."""

    def __init__(
        self, communicator: Communicator, size: int, nodes: Sequence[Array], makers: Iterable[Callable[[], Assembly]]
    ) -> None:
        self.communicator = communicator
        self._size = size
        self._nodes = nodes
        owners = np.empty(size, np.int32)
        for rank, dofs in reversed(list(enumerate(nodes))):
            owners[dofs] = rank
        # PETSc numbers each rank's rows in one run.
        order = np.argsort(owners, kind="stable")
        counts = np.bincount(owners, minlength=communicator.size)
        numbers = np.empty(size, np.int32 if size < 2**31 else np.int64)
        numbers[order] = np.arange(size)
        self._owned = np.split(order, np.cumsum(counts)[:-1])
        communicator.each(_release, [()] * communicator.size, together=True)
        # Loads are closures, which only cloudpickle can carry.
        communicator.each(
            _set_up,
            ((cloudpickle.dumps(make), numbers[dofs], counts) for make, dofs in zip(makers, nodes, strict=True)),
        )

    def set_coarse_level(self, prolongation: csr_array) -> None:
        """A coarse unknown goes to the rank of the fine one in its place."""
        ranks = np.empty(self._size, np.int32)
        for rank, dofs in enumerate(self._owned):
            ranks[dofs] = rank
        owners = np.empty(prolongation.shape[1], np.int32)
        whole = np.flatnonzero(prolongation.data == 1)
        owners[prolongation.indices[whole]] = ranks[np.searchsorted(prolongation.indptr, whole, "right") - 1]
        order = np.argsort(owners, kind="stable")
        counts = np.bincount(owners, minlength=self.communicator.size)
        shares = [
            (as_csr(prolongation[dofs][:, order]), int(count)) for dofs, count in zip(self._owned, counts, strict=True)
        ]
        self.communicator.each(_set_coarse_level, shares, together=True)

    def enthalpy(self, values: Array) -> Array:
        return self._summed(self.communicator.each(_call, (("enthalpy", dofs) for dofs in self._shares(values))))

    def rhs(self, time: float, values: Array, conducting: bool = True) -> RightHandSide:
        parts = self.communicator.each(_call, (("rhs", time, dofs, conducting) for dofs in self._shares(values)))
        names = dict.fromkeys(name for part in parts for name in part.flows)
        flows = {name: sum(part.flows.get(name, 0.0) for part in parts) for name in names}
        balance = functools.reduce(EnergyBalance.plus, (part.balance for part in parts))
        return RightHandSide(self._summed([part.net for part in parts]), balance, flows)

    def jacobian(self, time: float, values: Array, shift: float) -> Jacobian:
        """Return the Jacobian. Its matrix stays on the ranks, and is replaced there by the next."""
        parts = self.communicator.each(_linearise, ((time, dofs, shift) for dofs in self._shares(values)))
        symmetric = all(part.symmetric for part in parts)
        border = None
        self.communicator.each(_load, [(symmetric,)] * self.communicator.size, together=True)
        if parts[0].border:
            columns = self._summed([part.border.columns for part in parts])
            rows = self._summed([part.border.rows.T for part in parts]).T
            border = SchurBorder(columns, rows, np.sum([part.border.corner for part in parts], axis=0))
        return Jacobian(self, symmetric, border)

    def solve(self, rhs: Array, relative: float, absolute: float) -> tuple[Array, int]:
        answers = self.communicator.each(
            _solve, ((rhs[dofs], relative, absolute) for dofs in self._owned), together=True
        )
        solution = np.empty_like(rhs)
        for dofs, (values, _) in zip(self._owned, answers, strict=True):
            solution[dofs] = values
        return solution, answers[0][1]

    def _shares(self, values: Array) -> Iterable[Array]:
        return (np.concatenate([values[dofs], values[self._size :]]) for dofs in self._nodes)

    def _summed(self, parts: list[Array]) -> Array:
        rest = np.sum([part[len(dofs) :] for dofs, part in zip(self._nodes, parts, strict=True)], axis=0)
        total = np.zeros((self._size + len(rest), *rest.shape[1:]))
        total[self._size :] = rest
        for dofs, part in zip(self._nodes, parts, strict=True):
            total[dofs] += part[: len(dofs)]
        return total


class DistributedSolver(LinearSolver):
    """Solves with the Jacobians of DistributedTerms, through PETSc."""

    keeps_set_ups = False

    def __init__(self, method: Method) -> None:
        super().__init__("multigrid")
        logger.info("Linear solver: PETSc, since the run was started by mpiexec")
        if method == "direct":
            warn('Under mpiexec, PETSC_OPTIONS chooses the solver; solver.method = "direct" has no effect.')

    def __str__(self) -> str:
        return f"PETSc: {self.setups} set-ups, {self.solves} solves, {self.iterations} iterations"

    def prepare(self, jacobian: Jacobian) -> Inverse:
        def solve(rhs: Array, relative: float, absolute: float) -> Array:
            solution, count = jacobian.matrix.solve(rhs, relative, absolute)
            self.solves = self.solves + 1
            self.iterations = self.iterations + count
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
    communicator.part.solver.take(jacobian.matrix)
    return replace(jacobian, matrix=None)


def _load(communicator: Communicator, symmetric: bool) -> None:
    communicator.part.solver.load(symmetric)


def _solve(communicator: Communicator, *arguments: Any) -> tuple[Array, int]:
    return communicator.part.solver.solve(*arguments)
