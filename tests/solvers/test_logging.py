"""A run tells which algorithms it uses, if it is asked to."""

import logging
import subprocess
import sys

import pytest

import heatfield as hf


def run_command(folder, *arguments):
    command = [sys.executable, "-m", "heatfield", *arguments, "--no-pictures"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)


@pytest.mark.long
def test_the_command_logs_to_stderr_with_v_before_or_after_its_name(tmp_path):
    brief = run_command(tmp_path, "-v", "run", "enclosure")
    assert "Linear solver: sparse LU, since" in brief.stderr
    assert "Time: assemble" in brief.stderr
    assert "Newton 1:" not in brief.stderr
    assert "Linear solver" not in brief.stdout
    assert "Newton 1: correction" in run_command(tmp_path, "run", "enclosure", "-vv").stderr


def slab(h):
    regions = {"body": hf.Region(hf.Material(20, 7800, 500), power=50)}
    return hf.HeatProblem(
        hf.box_mesh([0.1, 0.1], [4, 1]), regions, {"east": hf.Boundary(convection=hf.Convection(h, 20))}
    )


@pytest.mark.parametrize(
    ("h", "step", "choice"),
    [
        (30, None, "rational Krylov projection, since the system is linear"),
        (30, 10, "SDIRK steps, since time.step is given"),
        ("5 + 0.1*T", None, "SDIRK steps, since the system has no constant linear form"),
    ],
)
def test_the_logger_names_the_time_integrator_and_the_reason(caplog, h, step, choice):
    with caplog.at_level(logging.INFO, "heatfield"):
        hf.solve(slab(h), hf.Transient(100, step=step))
    assert f"Time integrator: {choice}" in caplog.text


def test_nothing_is_logged_unless_it_is_asked_for(caplog):
    hf.solve(slab(30))
    assert not caplog.records
