"""Run many variants of cases, in this process or on an executor."""

import contextlib
import functools
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from time import perf_counter
from typing import Any, TypeVar

import loky

from heatfield.errors import HeatfieldError, collected_warnings
from heatfield.runtime.isolation import Child, CrashError, end_with_parent
from heatfield.solvers.parallel.communicator import active_communicator
from heatfield.solvers.parallel.threads import can_use_threads, kernels_turn

Returned = TypeVar("Returned")

WORTH_A_POOL = 8.0  # seconds of work left, against the few that it takes to start one
IN_FLIGHT = 256
_ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


class Runner:
    """A context that maps a function over jobs. Left to itself, it starts a process pool once that would pay;
    under mpiexec it uses the other ranks.

    It takes only the cores that affinity and a container's quota allow.
    Each worker keeps its meshes, so variants with the same geometry are meshed once per worker.
    """

    def __init__(self, executor: Executor | None = None, workers: int | None = None) -> None:
        self._executor, self._owned, self._spent = executor, False, 0.0
        self._workers, self._eager = workers or loky.cpu_count(), workers is not None
        self._contexts = contextlib.ExitStack()
        self._contexts.callback(self._close)

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *_: object) -> None:
        self._contexts.close()

    def _close(self) -> None:
        if self._owned and self._executor:
            self._executor.shutdown(kill_workers=True)  # type: ignore[call-arg]
            self._executor, self._owned = None, False

    def map(self, function: Callable[[Any], Returned], jobs: list[Any]) -> list[Returned]:
        """In order. The first failure is raised."""
        outcomes = dict(self.completed(function, jobs))
        for outcome in outcomes.values():
            if isinstance(outcome, Exception):
                raise outcome
        return [outcomes[index] for index in range(len(jobs))]

    def completed(self, function: Callable[[Any], Any], jobs: list[Any]) -> Iterator[tuple[int, Any]]:
        """Each job's number, with its result or its exception, as each finishes."""
        done, fastest = 0, float("inf")
        while done < len(jobs) and not self._pool(0.0 if done < 2 else fastest * (len(jobs) - done)):
            began = perf_counter()
            outcome = _caught(function, jobs[done])
            fastest, self._spent = min(fastest, perf_counter() - began), self._spent + perf_counter() - began
            yield done, outcome
            done += 1
        yield from self._on_executor(function, list(enumerate(jobs))[done:])

    def _pool(self, seconds_left: float) -> Executor | None:
        pays = self._eager or max(seconds_left, self._spent) > WORTH_A_POOL
        if self._executor is None and (communicator := active_communicator()):
            self._executor = self._contexts.enter_context(communicator.executor())
        if self._executor is None and self._workers > 1 and pays:
            # Unlike the standard pool, loky neither forks (OpenMP would not survive) nor reruns the user's script.
            self._executor = loky.ProcessPoolExecutor(
                self._workers, initializer=end_with_parent, initargs=(os.getpid(),), env=_ONE_THREAD
            )
            self._owned = True
        return self._executor

    def _on_executor(self, function: Callable[[Any], Any], waiting: list[tuple[int, Any]]) -> Iterator[tuple[int, Any]]:
        waiting.reverse()
        running: dict[Future[Any], tuple[int, Any]] = {}
        suspects = 0  # after a worker's death, this many jobs run alone, to find the one that killed it
        while waiting or running:
            room = 1 if suspects else 2 * self._workers if self._owned else IN_FLIGHT
            while waiting and len(running) < room and (executor := self._pool(float("inf"))):
                running[executor.submit(_caught, function, waiting[-1][1])] = waiting[-1]
                waiting.pop()
            finished = wait(running, return_when=FIRST_COMPLETED).done
            if self._owned and any(isinstance(future.exception(), BrokenExecutor) for future in finished):
                self._close()
                if len(running) == 1:
                    yield running.popitem()[1][0], HeatfieldError("The worker process died.")
                waiting, suspects, running = waiting + list(running.values()), len(running), {}
                continue
            for future in finished:
                suspects = max(suspects - 1, 0)
                yield running.pop(future)[0], future.result()


@functools.cache
def _stand_in(process: int, thread: int) -> Child:
    """A fresh process, which does the jobs of a forked worker that cannot."""
    return Child()


def _caught(function: Callable[[Any], Any], job: Any) -> Any:
    try:
        if not can_use_threads():
            return _stand_in(os.getpid(), threading.get_ident()).call(_caught, function, job)
        with kernels_turn():
            return function(job)
    except CrashError as error:
        _stand_in.cache_clear()
        return HeatfieldError(f"The worker process died: {error}")
    except HeatfieldError as error:
        return error
    except (ArithmeticError, ValueError, MemoryError) as error:
        return HeatfieldError(f"{type(error).__name__}: {error}")


def quietly(function: Callable[..., Returned]) -> Callable[..., Returned]:
    """For trial runs, whose warnings would be about values that the user never chose."""

    @functools.wraps(function)
    def quiet(*arguments: Any, **options: Any) -> Returned:
        with collected_warnings():
            return function(*arguments, **options)

    return quiet
