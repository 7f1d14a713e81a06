"""Time one solver on one workload in a process of its own, so that thread pools and memory do not mix."""

import importlib
import os
import pickle
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

import numpy as np

REPEAT_WITHIN = 12.0  # seconds; a quicker run is repeated, up to five times, and the best time counts


@dataclass(frozen=True)
class Measured:
    seconds: float
    answer: np.ndarray
    peak_bytes: int


def measure(module, function, mesh, *arguments, threads=2, warm_up=None, once=False, timeout=None):
    """`module.function(module.prepare(mesh), *arguments)` is timed; it returns a function that gives its answer.

    A first call on the mesh `warm_up` loads compiled code. None if the solver fails or passes the timeout.
    """
    # NGSolve and numba bring their own threads, which BLAS's would only fight.
    pools = {
        "NUMBA_NUM_THREADS": str(threads),
        "OPENBLAS_NUM_THREADS": "1" if module in ("ours", "flow") or "ngsolve" in module else str(threads),
    }
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder, "exchange")
        exchange.write_bytes(pickle.dumps((module, function, mesh, arguments, warm_up, once)))
        try:
            subprocess.run([sys.executable, __file__, exchange], env=os.environ | pools, timeout=timeout, check=True)
        except subprocess.SubprocessError as error:
            print(f"{module}.{function}{arguments[-2:]}: {type(error).__name__}", file=sys.stderr)
            return None
        return Measured(*pickle.loads(exchange.read_bytes()))


def peak_bytes():
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def _serve(exchange):
    name, function, mesh, arguments, warm_up, once = pickle.loads(exchange.read_bytes())
    module = importlib.import_module(name)
    solve, times, peak = getattr(module, function), [], 0
    if warm_up is not None:
        solve(module.prepare(warm_up), *arguments)
    while sum(times) < REPEAT_WITHIN and len(times) < (1 if once else 5):
        answer, prepared = None, module.prepare(mesh)
        began = perf_counter()
        answer = solve(prepared, *arguments)
        times.append(perf_counter() - began)
        peak = peak or peak_bytes()
    exchange.write_bytes(pickle.dumps((min(times), answer(), peak)))


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
