"""Share numba's and BLAS's threads, of which a process has one set, among its own threads and its forks."""

import contextlib
import os
import threading
from collections.abc import Iterator

import numba
from threadpoolctl import threadpool_limits


class _Shared:
    def __init__(self, inherits_openmp: bool = False) -> None:
        self.inherits_openmp = inherits_openmp
        self.turn = threading.RLock()
        self.counting = threading.Lock()
        self.solves = 0
        self.blas_limit = contextlib.ExitStack()


_shared = _Shared()


def _after_fork() -> None:
    global _shared
    try:
        _shared = _Shared(numba.threading_layer() == "omp")
    except ValueError:  # no threads have been started
        _shared = _Shared()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def can_use_threads() -> bool:
    """Return False after a fork from GNU OpenMP, which does not survive one: numba ends a process that tries."""
    return not _shared.inherits_openmp


def kernels_turn() -> contextlib.AbstractContextManager[object]:
    """Return a lock if numba has only its own work queue, where two threads in kernels at once abort the process."""
    numba.get_num_threads()  # which chooses the layer
    return _shared.turn if numba.threading_layer() == "workqueue" else contextlib.nullcontext()


@contextlib.contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread, as its idle ones would starve numba's. The last solve under way lifts the limit."""
    shared = _shared
    with shared.counting:
        if not shared.solves:
            shared.blas_limit.enter_context(threadpool_limits(1, user_api="blas"))
        shared.solves += 1
    try:
        yield
    finally:
        with shared.counting:
            shared.solves -= 1
            if not shared.solves:
                shared.blas_limit.close()
