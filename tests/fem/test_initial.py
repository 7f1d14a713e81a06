"""The start holds the heat that was asked for, and undershoot does not pass in silence."""

import re
from dataclasses import replace

import numpy as np
import pytest

import heatfield as hf

FAMILIES = ["quadrilateral", "triangle", "hexahedron", "tetrahedron", "wedge", "pyramid"]
METAL = hf.Material(200, 2700, 900)


def bar(family="quadrilateral", order=2, cells=12):
    flat = family in FAMILIES[:2]
    return hf.box_mesh([0.1] * (3 - flat), [cells, 2, 1][: 3 - flat], family, order)


def settled(problem, initial=20):
    result = hf.solve(problem, hf.Transient(1e5, initial, 1e5, tolerance=1e-3))
    assert result.energy_error < 1e-6
    return result


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("family", FAMILIES)
def test_two_regions_settle_at_the_mean_by_heat_capacity(family, order):
    regions = {"hot": hf.Region(hf.Material(50, 7800, 500), {"box": [[0], [0.025]]}, initial=500)}
    result = settled(hf.HeatProblem(bar(family, order), regions | {"cold": hf.Region(METAL, "*")}))
    assert result.regions["cold"]["mean"] == pytest.approx((3.9 * 500 + 3 * 2.43 * 20) / (3.9 + 3 * 2.43), abs=1e-6)
    assert (result.history["cold.min"][0], result.peaks["hot"]) == (20, 500)


@pytest.mark.parametrize("family", ["triangle", "hexahedron"])
@pytest.mark.parametrize("rest", [None, 20])
@pytest.mark.filterwarnings("ignore:The peak of .* is doubtful")  # only the heat is checked
@pytest.mark.parametrize("ends", [(0.013, 0.0471), (0.051, 0.053)])
def test_a_box_that_cuts_elements_holds_its_true_heat(family, rest, ends):
    regions = {"spot": hf.Region(METAL, {"box": [[end] for end in ends]}, initial=500)}
    result = settled(hf.HeatProblem(bar(family), regions | {"rest": hf.Region(METAL, "*", initial=rest)}))
    assert result.regions["rest"]["mean"] == pytest.approx(20 + 4800 * (ends[1] - ends[0]), abs=1e-6)


def test_a_core_in_a_body_of_revolution():
    regions = {"body": hf.Region(METAL), "core": hf.Region(None, {"box": [[0], [0.05]]}, initial=100)}
    result = settled(hf.HeatProblem(replace(bar("triangle"), axisymmetric=True), regions))
    assert result.regions["body"]["mean"] == pytest.approx(40, abs=1e-6)


@pytest.mark.parametrize("family", ["quadrilateral", "tetrahedron"])
@pytest.mark.parametrize(("edge", "accuracy"), [(0.05, 1e-6), (0.0471, 0.02)])
def test_an_expression_that_jumps(family, edge, accuracy):
    result = settled(hf.HeatProblem(bar(family), {"body": hf.Region(METAL)}), f"where(x < {edge}, 500, 20)")
    assert result.regions["body"]["mean"] == pytest.approx(20 + 4800 * edge, abs=accuracy)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The peak of .* is doubtful")  # only the heat is checked
def test_hot_metal_in_ice_melts_what_its_heat_can():
    ice = hf.Region(hf.Material(50, 1000, 2000, latent_heat=334000, melting=0), "*", initial=-5)
    regions = {"metal": hf.Region(METAL, {"box": [[0], [0.025]]}, initial=90), "ice": ice}
    result = hf.solve(hf.HeatProblem(bar(), regions), hf.Transient(1e5, output=1e5))
    assert result.regions["ice"]["melted"] == pytest.approx((2.43e6 * 90 - 3 * 2e6 * 5) / (3 * 334e6), abs=1e-5)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("wall", [100, -60])
def test_undershoot_warns_with_a_size_that_cures_it(order, wall):
    def run(cells):
        steel = {"body": hf.Region(hf.Material(50, 7800, 500))}
        return hf.solve(
            hf.HeatProblem(bar(order=order, cells=cells), steel, {"west": hf.Boundary(temperature=wall)}),
            hf.Transient(2),
        )

    with pytest.warns(hf.HeatfieldWarning, match="beyond what the loads allow") as caught:
        run(10)
    size = float(re.search(r"elements of (\S+) m", str(caught[0].message))[1])
    history = run(int(np.ceil(0.1 / size))).history
    assert min(20, wall) - 0.01 < history["body.min"].min() < history["body.max"].max() < max(20, wall) + 0.01
