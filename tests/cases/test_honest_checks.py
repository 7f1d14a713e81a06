"""The mesh check and the devices' energy balances can fail."""

import math

import pytest

import heatfield
from heatfield import HeatfieldWarning
from heatfield.devices.collector import model as collector
from heatfield.devices.exchanger import model as exchanger


def flashed(cells):
    return heatfield.Case(
        {
            "format": 1,
            "kind": "conduction",
            "geometry": {"shape": "box", "size": [0.02, 0.01], "cells": [cells, 1]},
            "materials": {"plastic": {"conductivity": 0.25, "density": 1000, "specific_heat": 1600}},
            "regions": {"body": {"material": "plastic"}},
            "boundaries": {"east": {"heat_flux": 5e4}},
            "time": {"end": 0.2, "output": 0.2},
        }
    ).run(check_mesh=True)


def test_a_skin_thinner_than_the_elements_has_not_converged():
    with pytest.warns(HeatfieldWarning) as caught:
        result = flashed(4)
    assert any("not converged: regions.body.max" in str(warning.message) for warning in caught)
    check = result.outputs["mesh_check"]
    assert check["regions.body.max"]["verdict"] == result.tables[-1].rows[0][-1] == "not converged"
    assert set(check["boundaries.east.heat_flow"]) == {"value", "finer", "error"}


def test_a_resolved_skin_keeps_its_estimate():
    surface = 20 + 2 * 5e4 * (0.2 / (math.pi * 0.25 * 1.6e6)) ** 0.5
    check = flashed(200).outputs["mesh_check"]["regions.body.max"]
    assert "verdict" not in check and check["value"] == pytest.approx(surface, abs=0.1)


@pytest.mark.parametrize("arrangement", ["parallel", "counter"])
@pytest.mark.parametrize("values", [{}, {"duty": 300}, {"cold.flow": "5 l/h", "tube.length": 300}])
@pytest.mark.filterwarnings("ignore::heatfield.HeatfieldWarning")
def test_the_exchangers_balance_notices_a_wrong_formula(monkeypatch, arrangement, values):
    case = heatfield.load("exchanger-w2", {"arrangement": arrangement} | values)
    assert case.run().energy_error < 1e-7
    effectiveness = exchanger.effectiveness
    difference = exchanger.log_mean_difference
    monkeypatch.setattr(exchanger, "effectiveness", lambda *given: 0.9 * effectiveness(*given))
    monkeypatch.setattr(exchanger, "log_mean_difference", lambda *given: 0.9 * difference(*given))
    assert case.run().energy_error > 0.05


def test_the_collectors_balance_notices_a_wrong_formula(monkeypatch):
    case = heatfield.load("collector")
    right = collector.efficiency_factors
    assert case.run().energy_error < 1e-9
    monkeypatch.setattr(collector, "efficiency_factors", lambda *given: (right(*given)[0], 0.9 * right(*given)[1]))
    assert case.run().energy_error > 0.05
