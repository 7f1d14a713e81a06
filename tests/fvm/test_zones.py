"""Zones and sides take their true share of cells, probes follow Γ, and a flow is watched throughout."""

import numpy as np
import pytest

import heatfield
from heatfield import HeatfieldWarning


def run(size, cells, equation, **tables):
    grid = {"size": size, "cells": cells}
    return heatfield.Case({"format": 1, "kind": "transport", "grid": grid, "equation": equation, **tables}).run()


def box(low, high):
    return {"box": [list(low), list(high)]}


@pytest.mark.parametrize("seed", range(6))
def test_a_layered_wall_is_exact_on_any_grid(seed):
    random, count = np.random.default_rng(seed), 1 + seed % 3
    edges = np.array([0, *np.sort(random.uniform(0, 1, 2)), 1])
    diffusivities = 10 ** random.uniform(-2, 2, 3)
    zones = {f"z{i}": {"where": box([edges[i]], [edges[i + 1]]), "diffusivity": diffusivities[i]} for i in range(3)}
    places = [*edges[1:3], *random.uniform(0, 1, 3)]
    result = run(
        [1] * count,
        [int(random.integers(1, 9)), 3, 3][:count],
        {"diffusivity": 1},
        zones=zones,
        boundaries={"west": {"value": 0}, "east": {"value": 1}},
        probes={f"p{i}": [x, 0.4, 0.6][:count] for i, x in enumerate(places)},
    )
    resistances = np.append(0, np.cumsum(np.diff(edges) / diffusivities))
    assert result.boundaries["east"]["heat_flow"] == pytest.approx(1 / resistances[-1])
    assert list(result.probes.values()) == pytest.approx(np.interp(places, edges, resistances / resistances[-1]))
    middle = result.regions["z1"]
    assert middle["volume"] == pytest.approx(edges[2] - edges[1])
    assert middle["mean"] == pytest.approx(resistances[1:3].mean() / resistances[-1])


@pytest.mark.parametrize("seed", range(4))
def test_sources_fluxes_and_capacities_take_their_true_share(seed):
    random = np.random.default_rng(seed)
    (x0, y0), (x1, y1) = np.sort(random.uniform(0, 1, (2, 2)), axis=0)
    zones = {
        "strip": {"where": box([x0], [x1]), "source": 2, "density": 3},
        "spot": {"where": box([x0, y0], [x1, y1]), "source": 50},
    }
    boundaries = {"lamp": {"where": box([x0, 1], [x1, 1]), "flux": "x"}, "rest": {"where": "*", "flux": 1}}
    cells = random.integers(1, 5, 2).tolist()
    result = run([1, 1], cells, {"diffusivity": 1e6}, zones=zones, boundaries=boundaries, time={"end": 2})
    width, area = x1 - x0, (x1 - x0) * (y1 - y0)
    assert result.boundaries["lamp"]["heat_flow"] == pytest.approx(width * (x0 + x1) / 2)
    assert result.boundaries["rest"]["area"] == pytest.approx(4 - width)
    supplied = 2 * (width - area) + 50 * area + width * (x0 + x1) / 2 + 4 - width
    assert result.regions["domain"]["mean"] == pytest.approx(2 * supplied / (1 + 2 * width), rel=1e-4)


def test_a_source_in_a_cell_of_two_diffusivities_warns():
    zones = {"wire": {"where": box([0], [0.3]), "diffusivity": 400, "source": 1}}
    with pytest.warns(HeatfieldWarning, match=r"volume of 0.25 m³ where 0.3 m³ .* grid.edges"):
        run([1], [4], {"diffusivity": 1}, zones=zones, boundaries={"west": {"value": 0}})


@pytest.mark.long
def test_flow_that_enters_an_outlet_for_a_while_warns():
    equation = {"diffusivity": 0.01, "velocity": ["0.5 + cos(t)"], "source": 1}
    with pytest.warns(HeatfieldWarning, match="Flow enters on the east side"):
        run([2], [20], equation, boundaries={"west": {"value": 0}, "east": {"outflow": True}}, time={"end": 6})


@pytest.mark.long
def test_a_flow_too_fast_for_the_central_scheme_warns_though_it_has_slowed():
    equation = {"diffusivity": 0.01, "velocity": ["exp(-t)"], "scheme": "central"}
    with pytest.warns(HeatfieldWarning, match="Péclet number reaches 10"):
        run([2], [20], equation, boundaries={"west": {"value": 1}, "east": {"value": 0}}, time={"end": 6})
