"""Run heatfield and its peers side by side, and print the rows of docs/performance.md.

python benchmarks/compare.py [A B C D E F machine]
"""

import functools
import os
import subprocess
import sys
import tempfile
from time import perf_counter

import numpy as np
import schemes
import workloads as w
from measuring import measure

from heatfield.geometry.order import with_order

SIZE, MILLION, TENTH = 0.0068, 0.0026, 0.0075  # element sizes, m
STEADY_ACCURACY = 1e-4  # K


@functools.cache
def stator(size, whole=True):
    began = perf_counter()
    mesh = w.stator(size, whole)
    print(f"Meshing {unknowns(mesh)} unknowns took {perf_counter() - began:.1f} s", file=sys.stderr)
    return mesh


def unknowns(mesh):
    return len(with_order(mesh, 2).points)


def error(found, reference):
    return float(np.abs(found.answer - reference.answer).max()) if found else np.inf


def row(name, peer, ours, theirs, reference, note):
    errors = f"{error(ours, reference):.1e}, {error(theirs, reference):.1e}"
    times = f"{ours.seconds:.3g} | {theirs.seconds:.3g} | {theirs.seconds / ours.seconds:.1f}"
    print(f"| {name} | {peer}: {note} | {times} | {errors} |", flush=True)


def first_within(accuracy, reference, attempts):
    for setting, attempt in attempts:
        if error(found := attempt(), reference) <= accuracy:
            return setting, found
    raise SystemExit(f"No setting reached {accuracy}.")


def transient(name, peers):
    heating, mesh, sector = w.HEATINGS[name], stator(SIZE), stator(SIZE, whole=False)
    converged, in_sector = (
        measure("ours", "transient", each, heating, heating.accuracy / 10, once=True) for each in (mesh, sector)
    )

    def ladder(module, mesh, settings, **more):
        return ((s, functools.partial(measure, module, "transient", mesh, heating, *s, **more)) for s in settings)

    tolerances = [(heating.accuracy / part,) for part in (1 / 8, 1 / 4, 1 / 2, 1, 1.5, 2)]
    (tolerance,), ours = first_within(
        heating.accuracy, converged, ladder("ours", mesh, tolerances, warm_up=stator(0.02))
    )
    default = measure("ours", "transient", mesh, heating, warm_up=stator(0.02), once=True)
    print(f"{name} at the default tolerance: {default.seconds:.3g} s, error {error(default, converged):.1e}")
    # The sector shows cheaply which rungs are sure to fail.
    lowest, _ = first_within(
        1.1 * heating.accuracy, in_sector, ladder("with_ngsolve", sector, schemes.LADDER, once=True)
    )
    for peer, module in peers.items():
        lowest, theirs = first_within(
            heating.accuracy, converged, ladder(module, mesh, schemes.LADDER[schemes.LADDER.index(lowest) :])
        )
        steps = round(lowest[1] * heating.end / heating.interval)
        row(f"{name}, tolerance {tolerance:.3g}", peer, ours, theirs, converged, f"{steps} steps of {lowest[0]}")


def steady():
    from with_ngsolve import PRECONDITIONERS

    small, large = stator(TENTH), stator(MILLION)
    tenth, ours = (measure("ours", "steady", mesh, warm_up=stator(0.02)) for mesh in (small, large))
    trials = [
        (measure("with_ngsolve", "steady", small, *each, once=True, timeout=60), each) for each in PRECONDITIONERS
    ]
    ranked = sorted(
        (found.seconds, index) for index, (found, _) in enumerate(trials) if error(found, tenth) < STEADY_ACCURACY
    )
    finals = [(measure("with_ngsolve", "steady", large, *PRECONDITIONERS[i], timeout=200), i) for _, i in ranked[:2]]
    theirs, best = min(
        ((found, i) for found, i in finals if error(found, ours) < STEADY_ACCURACY), key=lambda pair: pair[0].seconds
    )
    row("D", "NGSolve", ours, theirs, ours, f"CG with {PRECONDITIONERS[best]}")
    count = unknowns(large)
    print(f"D: {ours.peak_bytes / count:.0f} bytes per unknown; NGSolve {theirs.peak_bytes / count:.0f}")
    print(
        f"{count / unknowns(small):.1f} times the unknowns: {ours.seconds / tenth.seconds:.1f} times the time, "
        f"{ours.peak_bytes / tenth.peak_bytes:.1f} times the memory"
    )


def assembly():
    ours, theirs = (measure(module, "assemble", stator(SIZE)) for module in ("ours", "with_ngsolve"))
    row("E", "NGSolve", ours, theirs, ours, "two symmetric forms")


def transport():
    from with_fipy import SOLVERS

    ours, coarse = (measure("ours", "transport", cells, warm_up=30) for cells in (100, 40))
    trials = [(measure("with_fipy", "transport", 40, *each, once=True, timeout=15), each) for each in SOLVERS]
    ranked = sorted((found.seconds, i) for i, (found, _) in enumerate(trials) if error(found, coarse) < 1e-4)
    finals = [(measure("with_fipy", "transport", 100, *SOLVERS[i], timeout=200), i) for _, i in ranked[:2]]
    theirs, best = min(
        ((found, i) for found, i in finals if error(found, ours) < 1e-4), key=lambda pair: pair[0].seconds
    )
    row("F", "FiPy", ours, theirs, ours, str(SOLVERS[best]))


def machine():
    one, two = (measure("ours", "transient", stator(SIZE), w.HEAT_RUN, 0.02, threads=count) for count in (1, 2))
    print(f"A on two threads: {one.seconds / two.seconds:.2f} times as fast, and different by {error(one, two):.0e} K")
    product, stream = measure("ours", "bandwidth", stator(MILLION), once=True).answer
    print(f"Matrix times vector: {product / 1e9:.1f} GB/s, {product / stream:.0%} of a read's {stream / 1e9:.1f}")
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "heatfield", "run", "generator-600w", "--no-pictures", "-o", f"{folder}/out"]
        for label in ("With an empty compilation cache", "Afterwards"):
            began = perf_counter()
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": folder}, check=True, capture_output=True)
            print(f"{label}, heatfield run generator-600w takes {perf_counter() - began:.1f} s")


WORKLOADS = {
    "A": lambda: transient("A", {"NGSolve": "with_ngsolve", "scikit-fem": "with_skfem"}),
    "B": lambda: transient("B", {"NGSolve": "with_ngsolve"}),
    "C": lambda: transient("C", {"NGSolve": "with_ngsolve"}),
    "D": steady,
    "E": assembly,
    "F": transport,
    "machine": machine,
}

if __name__ == "__main__":
    print("| Workload | Peer | heatfield, s | Peer, s | Ratio | Errors |")
    for name in sys.argv[1:] or WORKLOADS:
        WORKLOADS[name]()
