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

WORTH_A_POOL = 8.0  # seconds of work from which a process pool pays; starting one takes a few
MAX_SUBMITTED = 256  # jobs at a time, on an executor whose number of workers is not known
_ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


class Runner:
    """A context manager that maps a function over jobs.

    Without an executor, it starts a process pool once that would pay, or uses the other ranks under mpiexec. It takes
    only the cores that affinity and a container's quota allow. Each worker keeps its meshes, so variants with the same
    geometry are meshed once per worker.
    """

    def __init__(self, executor: Executor | None = None, workers: int | None = None) -> None:
        self._executor = executor
        self._owns_pool = False
        self._serial_seconds = 0.0
        self._workers = workers or loky.cpu_count()
        self._starts_pool_at_once = workers is not None
        self._contexts = contextlib.ExitStack()
        self._contexts.callback(self._close)

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *_: object) -> None:
        self._contexts.close()

    def _close(self) -> None:
        if self._owns_pool and self._executor:
            self._executor.shutdown(kill_workers=True)  # type: ignore[call-arg]
            self._executor = None
            self._owns_pool = False

    def map(self, function: Callable[[Any], Returned], jobs: list[Any]) -> list[Returned]:
        """Return the results in the order of the jobs, or raise the error of the first job that failed."""
        outcomes = dict(self.completed(function, jobs))
        for outcome in outcomes.values():
            if isinstance(outcome, Exception):
                raise outcome
        return [outcomes[index] for index in range(len(jobs))]

    def completed(self, function: Callable[[Any], Any], jobs: list[Any]) -> Iterator[tuple[int, Any]]:
        """Yield each job's index, with its result or its exception, as the job finishes."""
        done = 0
        fastest = float("inf")
        while done < len(jobs):
            # The first job also compiles and meshes, so its time says little about the others.
            seconds_left = 0.0 if done < 2 else fastest * (len(jobs) - done)
            if self._executor_for(seconds_left):
                break
            began = perf_counter()
            outcome = _result_or_error(function, jobs[done])
            elapsed = perf_counter() - began
            fastest = min(fastest, elapsed)
            self._serial_seconds += elapsed
            yield done, outcome
            done += 1
        yield from self._on_executor(function, list(enumerate(jobs))[done:])

    def _executor_for(self, seconds_left: float) -> Executor | None:
        """Return the executor, and start one if that pays. None means that the next job should run in this process."""
        pays = self._starts_pool_at_once or max(seconds_left, self._serial_seconds) > WORTH_A_POOL
        if self._executor is None and (communicator := active_communicator()):
            self._executor = self._contexts.enter_context(communicator.executor())
        if self._executor is None and self._workers > 1 and pays:
            # Unlike the standard pool, loky neither forks (OpenMP would not survive) nor reruns the user's script.
            self._executor = loky.ProcessPoolExecutor(
                self._workers, initializer=end_with_parent, initargs=(os.getpid(),), env=_ONE_THREAD
            )
            self._owns_pool = True
        return self._executor

    def _on_executor(self, function: Callable[[Any], Any], waiting: list[tuple[int, Any]]) -> Iterator[tuple[int, Any]]:
        waiting.reverse()
        running: dict[Future[Any], tuple[int, Any]] = {}
        suspects = 0  # after a worker's death, this many jobs run alone, to find the one that killed it
        while waiting or running:
            if suspects:
                capacity = 1
            elif self._owns_pool:
                capacity = 2 * self._workers
            else:
                capacity = MAX_SUBMITTED
            while waiting and len(running) < capacity:
                executor = self._executor_for(float("inf"))
                if not executor:
                    break
                index, job = waiting.pop()
                running[executor.submit(_result_or_error, function, job)] = (index, job)
            finished = wait(running, return_when=FIRST_COMPLETED).done
            if self._owns_pool and any(isinstance(future.exception(), BrokenExecutor) for future in finished):
                self._close()
                if len(running) == 1:
                    _, (index, _) = running.popitem()
                    yield index, HeatfieldError("The worker process died.")
                waiting = waiting + list(running.values())
                suspects = len(running)
                running = {}
                continue
            for future in finished:
                suspects = max(suspects - 1, 0)
                index, _ = running.pop(future)
                yield index, future.result()


@functools.cache
def _substitute_process(process: int, thread: int) -> Child:
    """Return a fresh process to do the jobs of a forked worker, which cannot use threads.

    The arguments are only the key of the cache, so that each worker has a process of its own.
    """
    return Child()


def _result_or_error(function: Callable[[Any], Any], job: Any) -> Any:
    """Call the function on a job. An error that concerns only this job is returned, not raised."""
    try:
        if not can_use_threads():
            return _substitute_process(os.getpid(), threading.get_ident()).call(_result_or_error, function, job)
        with kernels_turn():
            return function(job)
    except CrashError as error:
        _substitute_process.cache_clear()
        return HeatfieldError(f"The worker process died: {error}")
    except HeatfieldError as error:
        return error
    except (ArithmeticError, ValueError, MemoryError) as error:
        return HeatfieldError(f"{type(error).__name__}: {error}")


def quietly(function: Callable[..., Returned]) -> Callable[..., Returned]:
    """Silence the warnings of a function. Those of a trial run would be about values that the user never chose."""

    @functools.wraps(function)
    def quiet(*arguments: Any, **options: Any) -> Returned:
        with collected_warnings():
            return function(*arguments, **options)

    return quiet
