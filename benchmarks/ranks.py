"""The whole 600 W machine's stator, steady, on 1, 2 and 4 MPI ranks beside the plain run.

python benchmarks/ranks.py [ELEMENT_SIZE]
"""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import peak_bytes

from heatfield.solvers.parallel.communicator import active_communicator, launched

TWO_MILLION = 0.0019  # m
# For Open MPI: more ranks than cores, and no traffic that leaves the machine.
LOCAL = {"OMPI_MCA_rmaps_base_oversubscribe": "1", "OMPI_MCA_btl": "self,vader", "OMPI_MCA_pml": "ob1"}


def _peak(communicator=None):
    return round(peak_bytes() / 1e6)


def solve(file):
    import ours
    import workloads as w

    from heatfield.fem.solve import solve_heat

    for mesh in pickle.loads(file.read_bytes()):  # the first only loads compiled code
        found, communicator = solve_heat(ours.problem(mesh, w.source_density(), wound=w.WINDING)), active_communicator()
    peaks = communicator.each(_peak, [()] * communicator.size) if communicator else [_peak()]
    times = " | ".join(f"{seconds:.1f}" for seconds in (*found.seconds.values(), sum(found.seconds.values())))
    label = f"{found.unknowns} unknowns, " + (f"{communicator.size} rank(s)" if communicator else "plain")
    print(f"| {label} | {times} | {found.solver} | {peaks} | {found.steps['winding.max'][0]:.5f} |")


def compare(size):
    import workloads as w

    from heatfield.geometry.order import with_order

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "meshes")
        file.write_bytes(pickle.dumps([with_order(w.stator(each), 2) for each in (0.02, size)]))
        print("| Run | Assemble, s | Solve, s | Both, s | Solver | Peak MB by rank | Hot spot |", flush=True)
        for launcher in ([], *(["mpiexec", "-n", str(count)] for count in (1, 2, 4))):
            subprocess.run([*launcher, sys.executable, __file__, "solve", file], env=LOCAL | os.environ, check=True)


if __name__ == "__main__":
    if sys.argv[1:2] != ["solve"]:
        compare(float(sys.argv[1]) if sys.argv[1:] else TWO_MILLION)
    else:
        with launched(print) as leads:
            if leads:
                solve(Path(sys.argv[2]))
