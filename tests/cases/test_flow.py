"""A flow case as users reach it."""

import json
import subprocess
import sys

import meshio
import numpy as np
import pytest

import heatfield as hf
from heatfield.solvers.status import listening_to_status

SMALL = {"grid.fineness": 0.5, "boundaries.west.temperature": 20.5}


@pytest.mark.long
def test_the_command_checks_the_grid_and_draws_streamlines(tmp_path):
    command = [sys.executable, "-m", "heatfield", "run", "heated-cavity", "--set", "grid.fineness=0.6", "--check-mesh"]
    done = subprocess.run([*command, "-o", tmp_path], capture_output=True, text=True, check=True)
    assert "Rayleigh number" in done.stdout and "Warning" not in done.stderr
    outputs = json.loads((tmp_path / "summary.json").read_text())["outputs"]
    check = outputs["mesh_check"]["boundaries.west.heat_flow"]
    conductivity = outputs["fluid"]["conductivity"]
    true = 8.82513 * (outputs["rayleigh"] / 1e6) ** 0.28 * 11 * conductivity
    assert abs(check["value"] - true) < check["error"] < 0.02 * true
    assert all((tmp_path / f"{name}.png").stat().st_size > 20_000 for name in ("temperature", "velocity", "pressure"))
    assert "Speed (m/s)" in (tmp_path / "report.html").read_text(encoding="utf-8")
    subprocess.run([*command[:3], "export", tmp_path, tmp_path / "cavity.xdmf"], check=True)
    assert {"temperature", "velocity"} <= set(meshio.read(tmp_path / "cavity.xdmf").cell_data)


@pytest.mark.long
def test_an_interrupted_flow_resumes(tmp_path):
    case = hf.load("heated-cavity", SMALL | {"time": {"end": 20, "output": 5, "initial": 20}})

    def interrupt(share):
        if share > 0.6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        case.run(folder=tmp_path, progress=interrupt)
    resumed = case.run(folder=tmp_path, resume=True)
    whole = case.run()
    assert resumed.history["west.heat_flow"] == pytest.approx(whole.history["west.heat_flow"], rel=2e-3)
    assert resumed.outputs["velocities"]["updraught"] == pytest.approx(
        whole.outputs["velocities"]["updraught"], abs=2e-5
    )
    assert resumed.energy_error < 1e-4


@pytest.mark.long
def test_a_sweep_and_its_progress():
    remarks = []
    case = hf.load("heated-cavity", SMALL)
    with listening_to_status(remarks.append):
        case.run(progress=lambda share: None)
    assert "residuals" in remarks[-1]
    rows = hf.sweep(case, {"boundaries.west.temperature": [20.5, 21.5]}, watch=["walls.west.h"]).samples
    (films,) = (column for name, column in rows.items() if name.endswith("west.h"))
    assert films[1] / films[0] == pytest.approx(2**0.3, rel=0.02)


@pytest.mark.parametrize("grid", [{}, {"grid": {"size": [3, 1], "origin": [0.5, 0], "cells": [23, 17]}}])
def test_a_transport_case_takes_a_flows_velocity(grid, tmp_path):
    """Whatever the velocity, all of a source leaves by the outlet, in the flow that the inlet gave."""
    fluid = {"density": 1, "viscosity": 0.1, "conductivity": 1, "specific_heat": 1}
    step = {"step": {"where": {"box": [[1, 0], [1.5, 0.4]]}, "material": "steel"}}
    sides = {"west": {"velocity": [2, 0]}, "east": {"pressure": 0}}
    channel = {"grid": {"size": [4, 1], "cells": [40, 24]}, "fluid": fluid, "regions": step, "boundaries": sides}
    hf.Case({"format": 1, "kind": "flow", **channel}).run().save(tmp_path / "flow", pictures=False)
    equation = {"diffusivity": 1e-3, "flow": {"file": "flow"}, "scheme": "upwind"}
    tables = {"equation": equation, "boundaries": {"west": {"value": 3}, "east": {"outflow": True}}, **grid}
    result = hf.Case({"format": 1, "kind": "transport", **tables}, folder=tmp_path).run()
    assert result.boundaries["east"]["heat_flow"] == pytest.approx(-6, rel=1e-5)
    assert np.ptp(result.fields.values()) < 1e-3
    result.save(tmp_path / "carried", pictures=False)


@pytest.mark.long
def test_the_smooth_disc_has_the_film_and_the_flow_that_the_manual_quotes():
    outputs = hf.load("rotor-and-stator").run().outputs
    stator = outputs["walls"]["stator"]
    air = (outputs["streams"]["bore"]["bulk"] + outputs["streams"]["rim"]["bulk"]) / 2
    film = stator["heat_flow"] / stator["area"] / (stator["mean"] - air)
    assert film == pytest.approx(15.7, abs=0.05)
    assert outputs["streams"]["bore"]["flow"] == pytest.approx(0.90e-3, abs=0.005e-3)


@pytest.mark.slow
def test_the_solved_sink_lies_within_the_uncertainty_of_the_correlations():
    """The figures are those of docs/flow.md. The correlations need the whole sink, of which the flow has a half."""
    row = {"count": 3, "step": [0.009, 0, 0]}
    tables = {
        "parts": {
            "base": {"box": [[-0.023, 0, 0], [0.023, 0.003, 0.05]]},
            "left": {"box": [[-0.023, 0.003, 0], [-0.0215, 0.023, 0.05]], "repeat": row},
            "right": {"box": [[0.0035, 0.003, 0], [0.005, 0.023, 0.05]], "repeat": row},
        },
        "regions": {
            "base": {"material": "aluminium", "power": 3},
            "fins": {"where": ["left", "right"], "material": "aluminium"},
        },
        "boundaries": {
            "wall": {"where": {"y": 0}, "heat_flux": 0},
            "air": {"where": "*", "convection": {"h": {"correlation": "natural"}, "ambient": 25}},
        },
    }
    correlated = hf.Case({"format": 1, "kind": "conduction", **tables}).run()
    solved = hf.load("sink-in-still-air").run()
    assert correlated.regions["base"]["max"] - 25 == pytest.approx(29.2, abs=0.05)
    assert correlated.outputs["film_uncertainty"]["change"] == pytest.approx(4.3, abs=0.05)
    assert solved.regions["base"]["max"] - 25 == pytest.approx(31.0, abs=0.05)
