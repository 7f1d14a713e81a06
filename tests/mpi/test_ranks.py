"""Run with `make test-mpi`."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import heatfield

# For Open MPI: more ranks than cores, shared memory only, and leave to run in a container.
ENVIRONMENT = os.environ | {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_pml": "ob1",
}
ENVIRONMENT |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
NONLINEAR = """format = 1
kind = "conduction"
geometry = { shape = "box", size = [0.12, 0.04, 0.04], cells = [12, 5, 5] }
materials.warm = { conductivity = "20 + T/10", density = 8000, specific_heat = "400 + T" }
regions.left = { where = { box = [[0, 0, 0], [0.06, 1, 1]] }, material = "warm", power = 200 }
regions.right = { where = "*", material = "steel" }
contacts.joint = { between = ["left", "right"], resistance = 2e-4 }
boundaries.south = { where = { box = [[0, 0, 0], [0.09, 0, 1]] }, temperature = 350 }
boundaries.west = { temperature = 250 }
boundaries.east = { power = 30 }
boundaries.rest = { where = "*", convection = { h = 30, node = "air" }, radiation = { emissivity = 0.8, ambient = 20 } }
nodes = { air = { capacity = 50, power = 5 }, room = { temperature = 20 } }
links.vent = { between = ["air", "room"], conductance = 2 }
probes.corner = [0.12, 0.04, 0.04]
"""
CASES = {
    "whole machine": ("generator-600w", {"mesh.symmetry": False, "mesh.size": 0.02, "time.output": 735}),
    "sector": ("generator-600w", {"mesh.size": 0.02, "time.output": 735}),
    "nonlinear steady": ("nonlinear.toml", {}),
    "nonlinear transient": (
        "nonlinear.toml",
        {"time.end": 60, "time.output": 20, "time.initial": 250, "mesh.order": 1},
    ),
}


def launch(ranks, *arguments, program=("-m", "heatfield"), **variables):
    command = ["mpiexec", "-n", str(ranks), sys.executable, *program, *arguments, "-o", "out", "--no-pictures"]
    return subprocess.Popen(
        command, env=ENVIRONMENT | variables, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )


def mpiexec(*arguments, **options):
    child = launch(*arguments, **options)
    printed = child.communicate(timeout=400)[0]
    return child.returncode, printed


def settings(values):
    return [f"--set={key}={str(value).lower()}" for key, value in values.items()]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "nonlinear.toml").write_text(NONLINEAR)


@pytest.mark.parametrize("name", CASES)
def test_ranks_agree_with_the_plain_run(name):
    case, values = CASES[name]
    plain = heatfield.load(case, values).run()
    for ranks in (1, 2, 4):
        code, printed = mpiexec(ranks, "run", case, *settings(values))
        assert (code, printed.count("Energy error")) == (0, 1), printed
        found = heatfield.open_result("out")
        assert (found.ranks, found.solver[:5]) == (ranks, "PETSc")
        differences = [
            np.abs(found.fields.values(i) - plain.fields.values(i)).max() for i in range(len(plain.fields.times))
        ]
        print(f"{name}, {ranks}: {max(differences):.1e} K; {found.solver}")  # noqa: T201
        assert max(differences) < 0.02
        assert found.energy_error < 1e-4
        assert found.figures.keys() == plain.figures.keys()
        for boundary, figures in plain.boundaries.items():
            assert found.boundaries[boundary]["heat_flow"] == pytest.approx(figures["heat_flow"], rel=1e-3, abs=0.01)


@pytest.mark.parametrize(
    ("setting", "options", "code", "message"),
    [
        ("mesh.ordr=1", "", 2, "Did you mean 'order'"),
        ("materials.warm.conductivity=where(x > 0.05 and y > 0.03, -1, 20)", "", 2, "must be positive"),
        ("regions.right.power_density=sqrt(0.11 - x)", "", 2, "must be finite"),
        ("mesh.order=2", "-pc_type none -ksp_max_it 2", 1, "did not converge"),
        ("mesh.order=2", "-ksp_type nonsense", 1, "nonsense"),
    ],
)
def test_an_error_on_any_rank_ends_all_with_one_message(setting, options, code, message):
    status, printed = mpiexec(4, "run", "nonlinear.toml", "--set", setting, PETSC_OPTIONS=options)
    assert (status, printed.count("Error:"), message in printed, "Traceback" in printed) == (code, 1, True, False), (
        printed
    )


def test_a_rank_that_fails_inside_petsc_does_not_leave_the_rest_hanging():
    program = """
import os
from heatfield import cli
if os.environ["OMPI_COMM_WORLD_RANK"] == "1":
    from heatfield.solvers.parallel import distributed
    distributed._solve = lambda *_: bytearray(2**60)
cli.main()
"""
    status, printed = mpiexec(2, "run", "nonlinear.toml", program=("-c", program))
    assert (status, printed.count("Rank 1 failed: MemoryError")) == (1, 1), printed


def test_a_killed_job_resumes_on_another_number_of_ranks():
    values = CASES["nonlinear transient"][1] | {"time.output": 0.5}
    child = launch(2, "run", "nonlinear.toml", *settings(values))
    while child.poll() is None and not os.path.exists("out/fields/000005.vtu"):
        time.sleep(0.01)
    child.send_signal(signal.SIGTERM)
    child.communicate()
    code, printed = mpiexec(3, "run", "nonlinear.toml", *settings(values), "--resume")
    assert (code, "Warning" in printed) == (0, False), printed
    plain = heatfield.load("nonlinear.toml", values).run()
    assert heatfield.open_result("out").series("corner") == pytest.approx(plain.series("corner"), abs=0.02)


@pytest.mark.parametrize("ranks", [1, 3])
def test_studies_spread_their_samples(ranks):
    key = "boundaries.sides.convection.h"
    code, printed = mpiexec(ranks, "sweep", "fin-rectangular", "--vary", f"{key}=40,-1,160", "--watch", "efficiency")
    found = heatfield.open_result("out")
    assert (code, found.ranks) == (0, ranks), printed
    assert found.samples["efficiency"] == pytest.approx([np.tanh(1), np.nan, np.tanh(2) / 2], rel=0.005, nan_ok=True)
    assert (
        mpiexec(ranks, "uncertainty", "fin-rectangular", "--vary", f"{key}=uniform(40,160)", "--samples", "16")[0] == 0
    )
    assert heatfield.open_result("out").outputs["failed"] == 0
