"""Run heatfield and its peers side by side, and print the rows of docs/performance.md.

python benchmarks/compare.py [A B C D E F G machine]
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

SIZE, MILLION, TENTH, MACHINE_SIZE = 0.0068, 0.0026, 0.0075, None  # element sizes, m
STEADY_ACCURACY = 1e-4  # K
TOLERANCES = [1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 1e-8]  # of the peers' iterations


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


def transient(name, peers, meshing=stator, size=SIZE):
    heating, mesh = w.HEATINGS[name], meshing(size)
    converged = measure("ours", "transient", mesh, heating, heating.accuracy / 10, once=True)
    ours = measure("ours", "transient", mesh, heating, warm_up=meshing(0.02))
    if error(ours, converged) > heating.accuracy:
        raise SystemExit(f"The default settings miss {heating.accuracy} in {name}.")

    def ladder(module, mesh, settings, **more):
        return ((s, functools.partial(measure, module, "transient", mesh, heating, *s, **more)) for s in settings)

    # A coarse mesh shows cheaply which rungs are sure to fail.
    coarse, first = meshing(0.02), next(iter(peers.values()))
    on_coarse = measure("ours", "transient", coarse, heating, heating.accuracy / 10, once=True)
    lowest, _ = first_within(1.2 * heating.accuracy, on_coarse, ladder(first, coarse, schemes.LADDER, once=True))
    for peer, module in peers.items():
        lowest, theirs = first_within(
            heating.accuracy, converged, ladder(module, mesh, schemes.LADDER[schemes.LADDER.index(lowest) :])
        )
        steps = round(lowest[1] * heating.end / heating.interval)
        row(f"{name}, {unknowns(mesh)} unknowns", peer, ours, theirs, converged, f"{steps} steps of {lowest[0]}")


def best_of(module, function, settings, meshes, references):
    """The peer's two quickest settings on the small mesh, each at its loosest tolerance that does on the large one."""
    (small, large), (on_small, on_large) = meshes, references
    trials = [
        (measure(module, function, small, *each, TOLERANCES[-1], once=True, timeout=30), each) for each in settings
    ]
    sound = [
        (found.seconds, index) for index, (found, _) in enumerate(trials) if error(found, on_small) < STEADY_ACCURACY
    ]

    def loosest(setting, mesh, reference, tolerances, **more):
        runs = (
            (each, functools.partial(measure, module, function, mesh, *setting, each, **more)) for each in tolerances
        )
        return first_within(STEADY_ACCURACY, reference, runs)

    finals = []
    for _, index in sorted(sound)[:2]:
        start, _ = loosest(settings[index], small, on_small, TOLERANCES, once=True)
        tolerance, found = loosest(settings[index], large, on_large, TOLERANCES[TOLERANCES.index(start) :])
        finals.append((found, f"{settings[index]} to {tolerance:g}"))
    return min(finals, key=lambda pair: pair[0].seconds)


def steady():
    from with_ngsolve import PRECONDITIONERS

    small, large = stator(TENTH), stator(MILLION)
    tenth, ours = (measure("ours", "steady", mesh, warm_up=stator(0.02)) for mesh in (small, large))
    theirs, setting = best_of("with_ngsolve", "steady", PRECONDITIONERS, (small, large), (tenth, ours))
    row("D", "NGSolve", ours, theirs, ours, f"CG with {setting}")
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
    theirs, setting = best_of("with_fipy", "transport", SOLVERS, (40, 100), (coarse, ours))
    row("F", "FiPy", ours, theirs, ours, setting)


def machine():
    one, two = (measure("ours", "transient", stator(SIZE), w.HEAT_RUN, threads=count) for count in (1, 2))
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
    "G": lambda: transient("G", {"NGSolve": "generator_with_ngsolve"}, functools.cache(w.whole_machine), MACHINE_SIZE),
    "machine": machine,
}

if __name__ == "__main__":
    print("| Workload | Peer | heatfield, s | Peer, s | Ratio | Errors |")
    for name in sys.argv[1:] or WORKLOADS:
        WORKLOADS[name]()
