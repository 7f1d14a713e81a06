import json
import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.long
def test_new_then_run(command):
    assert "generator-5kw" in command("list")[1]
    assert command("new", "generator-600w", "mine.toml")[0] == 0
    assert "# rpm" in Path("mine.toml").read_text()
    code, printed = command("run", "mine.toml", "--set", "time.end=2 min", "--set", "mesh.order=1", "--no-pictures")
    summary = json.loads(Path("results/mine/summary.json").read_text())
    assert code == 0
    assert f"{summary['outputs']['hot_spot']:.2f}" in printed
    assert "Lumped network" in printed
    assert 'end = "2 min"' in Path("results/mine/case.toml").read_text()


def test_new_never_overwrites(command):
    Path("mine.toml").write_text("mine")
    assert command("new", "generator-600w", "mine.toml")[0] == 2
    assert Path("mine.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "generator-600"], "Did you mean 'generator-600w'"),
        (["run", "absent.toml"], "Cannot read absent.toml"),
        (["run", "broken.toml"], "line 2"),
        (["run", "generator-600w", "--set", "nonsense"], "KEY=VALUE"),
        (["run", "generator-600w", "--set", "coils.leg_width=30 mm"], "coils.leg_width"),
        (["run", "generator-600w", "-o", "broken.toml"], "not a writable folder"),
    ],
)
def test_bad_input_exits_with_2(command, arguments, message):
    Path("broken.toml").write_text("format = 1\nsize = 13 mm\n")
    code, printed = command(*arguments)
    assert code == 2
    assert message in printed


@pytest.mark.parametrize(("name", "rank"), [("OMPI_COMM_WORLD_RANK", "0"), ("PMI_RANK", "1"), ("PMIX_RANK", "3")])
def test_a_rank_without_petsc_fails_and_names_both_remedies(name, rank):
    program = "import sys; sys.modules['petsc4py'] = None; from heatfield import cli; cli.main()"
    environment = os.environ | {name: rank}
    done = subprocess.run(
        [sys.executable, "-c", program, "run", "rod"], env=environment, capture_output=True, text=True
    )
    assert (done.returncode, 'pip install ".[mpi]"' in done.stderr) == (2, True)
    assert f"unset the environment variable {name}" in done.stderr


@pytest.mark.long
def test_a_first_run_says_that_it_compiles():
    program = "import numba\nfrom heatfield.cli import console\nwith console.progress_bar(''): numba.njit(lambda: 1)()"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stderr.count("Compiling") == 1
