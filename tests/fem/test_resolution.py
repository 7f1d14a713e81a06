"""What the elements are too coarse for is warned of."""

import pytest

import heatfield as hf

PLATE = hf.box_mesh([0.1, 0.1], [12, 4])
COOLED = {"west": hf.Boundary(temperature=20)}


@pytest.mark.parametrize(
    ("region", "time"),
    [
        (hf.Region("steel", power_density="where(hypot(x - 0.052, y - 0.045) < 0.001, 1e7, 0)"), None),
        (hf.Region("steel", power_density="1e7*exp(-((x - 0.05)/0.001)^2)"), None),
        (
            hf.Region("steel", power_density="where(abs(x - 0.0355) < 0.001 and t < 10, 1e7, 0)"),
            hf.Transient(3000, output=3000),
        ),
        (hf.Region(hf.Material("where(abs(x - 0.0355) < 0.001, 0.05, 50)"), power=1), None),
    ],
)
def test_a_formula_with_a_feature_narrower_than_an_element(region, time):
    with pytest.warns(hf.HeatfieldWarning) as caught:
        hf.solve(hf.HeatProblem(PLATE, {"body": region}, COOLED), time)
    assert any("too narrow for the elements" in str(each.message) for each in caught)


def test_a_source_narrower_than_a_finite_volume():
    source, wall = "where(abs(x - 0.31) < 0.01, 50, 0)", {"west": hf.fvm.Side(value=0)}
    with pytest.warns(hf.HeatfieldWarning, match="take in 0 % of its integral"):
        hf.solve(hf.fvm.TransportProblem(hf.fvm.Grid.regular([1], [10]), 1, wall, source=source))
    fine = hf.solve(hf.fvm.TransportProblem(hf.fvm.Grid.regular([1], [100]), 1, wall, source=source))
    assert fine.boundaries["west"]["heat_flow"] == pytest.approx(-1)


def test_the_peak_of_a_flash_on_a_coarse_mesh():
    case = {
        "format": 1,
        "kind": "conduction",
        "geometry": {"shape": "box", "size": [0.1, 0.1], "cells": [12, 1]},
        "regions": {"body": {"material": "epoxy"}},
        "boundaries": {"west": {"heat_flux": "where(50 < t < 50.1, 1e5, 0)"}},
        "time": {"end": 1e4, "output": 1e4},
    }
    with pytest.warns(hf.HeatfieldWarning) as caught:
        result = hf.Case(case).run(check_mesh=True)
    assert "The peak of body is doubtful" in str(caught[0].message)
    assert result.outputs["mesh_check"]["peaks.body"]["verdict"] == "not converged"
