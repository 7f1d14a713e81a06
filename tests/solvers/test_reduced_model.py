"""The reduced model refuses whatever it would leave out."""

from dataclasses import replace

import numpy as np
import pytest

import heatfield as hf
from heatfield.fem.reduction.reduced import solve_reduced
from heatfield.inputs.functions import as_function

FILM = hf.Boundary(convection=hf.Convection(10, 20))
WALL = hf.Boundary(radiation=hf.Radiation(0.9, 20, enclosure="room"))
DUCT = hf.Boundary(convection=hf.Convection(hf.Correlation("duct", "water", mass_flow="2 g/s"), 20))
STILL_AIR = hf.Boundary(convection=hf.Convection(hf.Correlation("natural"), 20))
CONTROL = {"control": hf.Thermostat("middle", on=25, off=30, switches=["body"])}


def reduced(boundaries, thermostats=None):
    mesh = replace(hf.box_mesh([0.01, 0.1], [2, 4]), axisymmetric=True)
    mesh = replace(mesh, points=mesh.points + np.array([0.01, 0, 0]))  # a tube
    regions = {"body": hf.Region(hf.Material(20, 7800, 500), power=5)}
    problem = hf.HeatProblem(mesh, regions, boundaries, probes={"middle": [0.015, 0.05]}, thermostats=thermostats or {})
    return solve_reduced(problem, hf.Transient(100), 20 + mesh.points.T[:2], as_function(20.0))


def test_a_plain_film_is_carried():
    solution, _ = reduced({"east": FILM})
    assert np.ptp(solution.history["body.mean"]) > 1


@pytest.mark.filterwarnings("ignore::heatfield.HeatfieldWarning")
@pytest.mark.parametrize(
    ("boundaries", "thermostats", "reason"),
    [
        ({"west": WALL}, None, "cannot carry radiation within an enclosure"),
        ({"west": DUCT}, None, "cannot carry a duct"),
        ({"east": STILL_AIR}, None, "cannot carry a film from a correlation"),
        ({"east": FILM}, CONTROL, "cannot carry a thermostat"),
        ({"east": hf.Boundary(temperature=20)}, None, "no fixed temperatures"),
    ],
)
def test_what_it_would_drop_is_refused(boundaries, thermostats, reason, few_rays):
    with pytest.raises(hf.InputError, match=reason):
        reduced(boundaries, thermostats)
