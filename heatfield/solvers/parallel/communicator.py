"""The ranks of an MPI job. The first runs the program as ever; the others wait for it to hand them work.

So there is one progress bar, one result and one error message, and only the first rank decides when to stop.
"""

import contextlib
import importlib.util
import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from typing import Any

from heatfield.errors import HeatfieldError, InputError, collected_warnings, warn

_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK")
GRACE = 5.0  # seconds that a rank which failed waits for those that it may have left stuck
INSTALL = 'PETSC_CONFIGURE_OPTIONS="--with-fc=0 --with-debugging=0" pip install ".[mpi]"'

_active: "Communicator | None" = None


def active_communicator() -> "Communicator | None":
    return _active


@contextlib.contextmanager
def launched(complain: Callable[[str], None]) -> Iterator[bool]:
    """Yield whether this process is to run the program. Under mpiexec, the other ranks serve the first one."""
    global _active
    variable = next((name for name in _RANK_VARIABLES if name in os.environ), None)
    if variable is None:
        yield True
        return
    if not all(map(importlib.util.find_spec, ("mpi4py", "petsc4py"))):
        # Every rank says so, because without MPI none can know that another exists.
        raise InputError(
            f"Running under mpiexec needs PETSc. In the heatfield folder, run: {INSTALL}\n"
            f"If mpiexec did not start this run, unset the environment variable {variable}."
        )
    for name in ("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # the ranks have the cores
    communicator = Communicator(complain)
    if communicator.rank:
        communicator.serve()
        yield False
        return
    _active = communicator
    try:
        yield True
    finally:
        _active = None
        communicator.dismiss()


class Communicator:
    """A job is a function of the rank's own Communicator, where `part` is whatever earlier jobs left there."""

    def __init__(self, complain: Callable[[str], None]) -> None:
        from mpi4py import MPI
        from mpi4py.util import pkl5

        self._world = MPI.COMM_WORLD
        self._complain = complain
        self._mail = pkl5.Intracomm(self._world.Dup())  # for messages beyond 2 GB
        self.rank = self._world.rank
        self.size = self._world.size
        self.part: Any = None
        self._busy = False

    def each(self, job: Callable[..., Any], arguments: Iterable[tuple[Any, ...]], together: bool = False) -> list[Any]:
        """Run the job on every rank with that rank's arguments. Warnings come back, and the first error is raised.

        `together` marks a job in which the ranks wait for each other.
        """
        self._busy = True
        orders = iter(arguments)
        first_order = next(orders)
        for rank, theirs in enumerate(orders, start=1):
            self._mail.send((job, theirs, together), rank)
        replies = [self._do(job, first_order, together), *map(self._receive, range(1, self.size))]
        self._busy = False
        for message in dict.fromkeys(message for _, messages in replies for message in messages):
            warn(message)
        for outcome, _ in replies:
            if isinstance(outcome, Exception):
                raise outcome
        return [outcome for outcome, _ in replies]

    @contextlib.contextmanager
    def executor(self) -> Iterator[Executor]:
        """Yield the other ranks as a pool, in which each works alone."""
        from mpi4py.futures import MPICommExecutor

        global _active
        for rank in range(1, self.size):
            self._mail.send((_join_pool, (), False), rank)
        _active = None
        try:
            with MPICommExecutor(self._world) as executor:
                try:
                    yield executor
                finally:
                    executor.shutdown(cancel_futures=True)
        finally:
            _active = self
            for rank in range(1, self.size):
                self._receive(rank)

    def serve(self) -> None:
        try:
            while order := self._receive(0):
                self._mail.send(self._do(*order), 0)
        except Exception as error:  # an ordinary exit would wait for the other ranks, and they for this one
            self._abort(f"Rank {self.rank} failed: {type(error).__name__}: {error}")

    def dismiss(self) -> None:
        if self._busy:
            self._abort("interrupted in the middle of a parallel step.")
        for rank in range(1, self.size):
            self._mail.send(None, rank)

    def _receive(self, rank: int) -> Any:
        _wait(lambda: self._mail.Iprobe(rank))
        return self._mail.recv(source=rank)

    def _do(self, job: Callable[..., Any], arguments: tuple[Any, ...], together: bool) -> tuple[Any, list[str]]:
        with collected_warnings() as messages:
            try:
                outcome = job(self, *arguments)
            except HeatfieldError as error:
                outcome = error
            except Exception as error:
                outcome = HeatfieldError(f"Rank {self.rank} failed: {type(error).__name__}: {error}")
        # Ranks give up in turn, so that only one of them speaks.
        patience = GRACE + self.rank % 20 if isinstance(outcome, Exception) else float("inf")
        if together and not _wait(self._world.Ibarrier().Test, patience):
            self._abort(str(outcome))
        return outcome, messages

    def _abort(self, message: str) -> None:
        self._complain(message)
        self._world.Abort(1)


def _join_pool(communicator: Communicator) -> None:
    from mpi4py.futures import MPICommExecutor

    with MPICommExecutor(communicator._world):
        pass


def _wait(is_ready: Callable[[], bool], patience: float = float("inf")) -> bool:
    """Sleep until ready, or return False after `patience` seconds. MPI's own waiting spins, which slows the others."""
    began = time.monotonic()
    while not is_ready():
        waited = time.monotonic() - began
        if waited > patience:
            return False
        time.sleep(min(waited / 50, 0.02))
    return True
