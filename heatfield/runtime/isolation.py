"""Call a function in a child process, so that a crash or a hang in a native library becomes an exception."""

import atexit
import contextlib
import ctypes
import gc
import math
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeVar, cast

from heatfield.errors import HeatfieldError, collected_warnings, warn

Returned = TypeVar("Returned")

_READY = b"heatfield is ready\n"  # what the interpreter printed before this line is no reply
OBJECTS_BETWEEN_COLLECTIONS = 100_000
_OUT_OF_TIME = 124  # the status of a child that has passed a `processor_time_limit`
_PR_SET_PDEATHSIG = 1  # from <linux/prctl.h>

_is_child = False


class CrashError(HeatfieldError):
    """The child process died, or ran out of time."""


class TimeLimitError(CrashError):
    """The child process ran out of time."""


def isolated(function: Callable[..., Returned], *arguments: Any, timeout: float | None = None) -> Returned:
    """Call the function in a new child process. Return its result, and pass on its HeatfieldError and its warnings."""
    with contextlib.closing(Child()) as child:
        return child.call(function, *arguments, timeout=timeout)


class Child:
    """A fresh interpreter that takes one call after another. It ends with the thread that started it."""

    def __init__(self) -> None:
        search_path = os.pathsep.join(entry or os.getcwd() for entry in sys.path)
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from heatfield.runtime.isolation import serve; serve()", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | {"PYTHONPATH": search_path},
        )
        self._requests = cast(IO[bytes], self._process.stdin)
        self._replies = cast(IO[bytes], self._process.stdout)
        self._is_ready = False

    def call(self, function: Callable[..., Returned], *arguments: Any, timeout: float | None = None) -> Returned:
        import cloudpickle

        request = cloudpickle.dumps((function, arguments))
        start_time = time.monotonic()
        time_limit = threading.TIMEOUT_MAX if timeout is None else min(timeout, threading.TIMEOUT_MAX)
        watchdog = threading.Timer(time_limit, self._process.kill)
        watchdog.start()
        try:
            if not self._is_ready:
                self._is_ready = any(line.endswith(_READY) for line in self._replies)
            self._requests.write(request)
            self._requests.flush()
            outcome, messages = pickle.load(self._replies)
        except (BrokenPipeError, EOFError, pickle.UnpicklingError):
            status = self._process.wait()
            if time.monotonic() - start_time >= time_limit:
                raise TimeLimitError(f"it did not finish in {timeout:.3g} s") from None
            if status == _OUT_OF_TIME:
                raise TimeLimitError("one step took too long") from None
            self._log.seek(0)
            last_line = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
            raise CrashError(": ".join([f"it stopped with status {status}", *last_line])) from None
        finally:
            watchdog.cancel()
        for message in messages:
            warn(message)
        if isinstance(outcome, HeatfieldError):
            raise outcome
        return outcome

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for file in (self._requests, self._replies, self._log):
            with contextlib.suppress(BrokenPipeError):
                file.close()


class RestartingChild:
    """A child process that takes calls until a `deadline` on the monotonic clock, and restarts after a failure."""

    def __init__(self, deadline: float) -> None:
        self._deadline = deadline
        self._child: Child | None = None

    @property
    def is_out_of_time(self) -> bool:
        return time.monotonic() >= self._deadline

    def call(self, function: Callable[..., Returned], *arguments: Any, timeout: float = math.inf) -> Returned:
        if self._child is None:
            self._child = Child()
        timeout = max(min(timeout, self._deadline - time.monotonic()), 0.0)
        try:
            return self._child.call(function, *arguments, timeout=timeout)
        except HeatfieldError:
            self.close()  # a library that has failed may have spoilt its own state
            raise

    def close(self) -> None:
        if self._child:
            self._child.close()
        self._child = None


@contextlib.contextmanager
def processor_time_limit(seconds: float) -> Iterator[None]:
    """End a child process that spends longer than this in the block, so that its parent gets a TimeLimitError.

    Processor time is counted, so other work on the machine does not change the outcome. The block must release the GIL.
    """
    deadline = time.process_time() + seconds
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(0.1):
            if time.process_time() > deadline:
                os._exit(_OUT_OF_TIME)

    if _is_child:
        threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        finished.set()


def end_with_parent(parent: int) -> None:
    """Make this process die when its parent does, however that ends, and whatever this one is doing."""

    def end_if_orphaned() -> None:
        if os.name == "posix" and os.getppid() != parent:
            os._exit(1)

    def watch() -> None:
        while True:
            time.sleep(0.5)
            end_if_orphaned()

    if sys.platform == "linux":  # the kernel's signal also reaches a library that hangs and holds the GIL
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    else:
        threading.Thread(target=watch, daemon=True).start()
    end_if_orphaned()


def collect_rarely() -> None:
    """Make garbage collection rare. Call this only in a process that heatfield owns.

    Searching the libraries' objects for cycles otherwise takes a tenth of a short run.
    """
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def serve() -> None:
    """Run the main loop of a child process. Its command-line argument is its parent's process ID."""
    global _is_child
    _is_child = True
    end_with_parent(int(sys.argv[1]))
    collect_rarely()
    # The pipes move out of the way of libraries that print, or that ask a question.
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    for descriptor in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    replies.write(_READY)
    replies.flush()
    while requests.peek(1):
        function, arguments = pickle.load(requests)
        with collected_warnings() as messages:
            try:
                outcome = function(*arguments)
            except HeatfieldError as error:
                outcome = error
        replies.write(pickle.dumps((outcome, messages)))
        replies.flush()
