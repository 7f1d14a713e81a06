"""Compile the loops over elements, and say when compiling holds a run up."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any

from numba import get_num_threads, njit
from numba.core import event

LEAST_SHARE = 2000  # items; fewer take less time than starting a thread

# numba's own inlining types a helper anew at each use, which takes several times as long as leaving it to LLVM.
inlined = njit(fastmath=True, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")

# For short kernels that are called very often, with a `prange` loop, whose threads are always waiting.
threaded = njit(cache=True, parallel=True, fastmath=True, no_cfunc_wrapper=True, error_model="numpy")


def shared_out(loop: Callable[..., None]) -> Callable[..., None]:
    """Turn `loop(first, last, …)` into a function of `(count, …)`, which gives each thread a part of the range.

    It is for long loops. `prange` starts its threads sooner, but takes three times as long to compile.
    """
    compiled = njit(cache=True, nogil=True, fastmath=True, no_cfunc_wrapper=True, error_model="numpy")(loop)

    def run(count: int, *arguments: Any) -> None:
        parts = max(min(get_num_threads(), count // LEAST_SHARE), 1)
        shares = [(count * part // parts, count * (part + 1) // parts, *arguments) for part in range(parts)]
        first, *others = shares
        failures: list[Exception] = []

        def work(*given: Any) -> None:
            try:
                compiled(*given)
            except Exception as failure:
                failures.append(failure)

        if others:
            compiled(0, 0, *arguments)  # so that the threads find it compiled
        threads = [threading.Thread(target=work, args=given) for given in others]
        for thread in threads:
            thread.start()
        work(*first)
        for thread in threads:
            thread.join()
        if failures:
            raise failures[0]

    return run


class _Listener(event.Listener):
    def __init__(self, tell: Callable[[], None]) -> None:
        self._tell = tell

    def on_start(self, _: event.Event) -> None:
        self._tell()

    def on_end(self, _: event.Event) -> None:
        pass


@contextlib.contextmanager
def when_compiling(tell: Callable[[], None]) -> Iterator[None]:
    """Call `tell` for each kernel that is not in the cache."""
    with event.install_listener("numba:compile", _Listener(tell)):
        yield
