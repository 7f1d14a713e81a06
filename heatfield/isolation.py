"""Call a function in a child process, so that a crash or a hang in a native library becomes an exception."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from heatfield.errors import HeatfieldError, collected_warnings, warn

Returned = TypeVar("Returned")


class CrashError(HeatfieldError):
    """The child process died, or ran out of time."""


def isolated(function: Callable[..., Returned], *arguments: Any, timeout: float | None = None) -> Returned:
    """`function` must be importable; its result, its HeatfieldError and its warnings come back to the caller."""
    with tempfile.TemporaryDirectory(prefix="heatfield-") as folder:
        exchange = Path(folder, "exchange")
        exchange.write_bytes(pickle.dumps((function, arguments)))
        search_path = os.pathsep.join(entry or os.getcwd() for entry in sys.path)
        try:
            child = subprocess.run(
                [sys.executable, "-P", "-m", "heatfield.isolation", exchange],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=timeout,
                env=os.environ | {"PYTHONPATH": search_path},
            )
        except subprocess.TimeoutExpired:
            raise CrashError(f"it did not finish in {timeout:g} s") from None
        if child.returncode:
            last_words = child.stderr.decode(errors="replace").strip().splitlines()[-1:]
            raise CrashError(": ".join([f"it stopped with status {child.returncode}", *last_words]))
        outcome, messages = pickle.loads(exchange.read_bytes())
    for message in messages:
        warn(message)
    if isinstance(outcome, HeatfieldError):
        raise outcome
    return outcome


def _serve(exchange: Path) -> None:
    function, arguments = pickle.loads(exchange.read_bytes())
    with collected_warnings() as messages:
        try:
            outcome = function(*arguments)
        except HeatfieldError as error:
            outcome = error
    exchange.write_bytes(pickle.dumps((outcome, messages)))


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
