"""Awkward and wrong set-ups get the right answer, a warning or a clear error."""

import numpy as np
import pytest
from scipy.special import erfc

from heatfield.errors import ConvergenceError, HeatfieldWarning, InputError
from heatfield.physics.fluids import water
from tests.fvm.flow.posed import box, flow

pytestmark = pytest.mark.filterwarnings("ignore:Friction would warm")  # as it would a fluid whose properties are all 1
GRID = {"size": [4, 1], "cells": [16, 16]}
THROUGH = {"west": {"velocity": [1, 0], "temperature": 20}, "east": {"pressure": 0}}
ENDS = {"west": {"temperature": 1}, "east": {"temperature": 0}}


def solid(low, high, material="steel", **more):
    return {"where": box(low, high), "material": material, **more}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"boundaries": {"west": THROUGH["west"]}}, "more enters by boundaries.west than can leave"),
        ({"boundaries": THROUGH, "regions": {"dam": solid([2, 0], [2.01, 1])}}, "no solid blocks the way"),
        ({"boundaries": {"west": {"heat_flux": 1}}}, "nothing sets the level of temperature"),
        ({"boundaries": {"west": {"velocity": [1, 0]}, "east": {"pressure": 0}, "north": {"power": 1}}}, "how warm"),
        ({"boundaries": {"west": {"velocity": [1, 0], "pressure": 1}}}, "velocity and pressure do not go together"),
        ({"boundaries": {"north": {"speed": 5}}}, "needs grid.axisymmetric"),
        ({"boundaries": {"north": {"velocity": [1]}}}, "needs 2 components"),
        ({"regions": {"lost": solid([9, 0], [10, 1])}}, "no volume within the grid"),
        ({"regions": {"all": solid([0, 0], [4, 1])}}, "nothing flows"),
        ({"parts": {"pin": {"box": [[1, 0], [2, 0.5]]}}}, "parts.pin has no material"),
        ({"gravity": [0, -1]}, "also: expansion"),
        ({"probes": {"far": [5, 0]}}, "outside the grid"),
    ],
)
def test_a_clear_error(tables, message):
    with pytest.raises(InputError, match=message):
        flow(grid=GRID, **tables).run()


@pytest.mark.parametrize("seed", range(3))
def test_a_solid_far_thinner_than_a_cell_has_its_resistance(seed):
    at, thickness, k = np.random.default_rng(seed).uniform([0.3, 1e-4, 1e-4], [3.5, 1e-3, 1e-3]).tolist()
    tables = {
        "regions": {"foil": solid([at, 0], [at + thickness, 1], "foil")},
        "materials": {"foil": {"conductivity": k}},
    }
    result = flow(grid=GRID, boundaries=ENDS, **tables).run()
    assert result.boundaries["west"]["heat_flow"] == pytest.approx(1 / (4 - thickness + thickness / k), rel=1e-5)


def test_a_sealed_pocket_convects_as_it_would_alone():
    common = {"fluid": {"viscosity": 0.71e-3, "conductivity": 1e-3, "expansion": 0.71e-2 / 9.80665}, "gravity": [0, -1]}
    parts = {"wall": {"box": [[0, 1], [1, 1.2]]}}
    tables = {"parts": parts, "regions": {"wall": {"material": "foam"}}, "materials": {"foam": {"conductivity": 1e-10}}}
    sides = {
        "hot": {"where": box([0, 0], [0, 1]), "temperature": 1},
        "cold": {"where": box([1, 0], [1, 1]), "temperature": 0},
    }
    sides |= {"north": {"pressure": 0, "temperature": 0}}
    result = flow(grid={"size": [1, 2]}, boundaries=sides, **tables, **common).run()
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx(2.24475e-3, rel=5e-3)


def test_an_inlet_does_not_hold_the_end_of_a_solid():
    wall = {"wall": solid([0, 0], [4, 0.25], "copper", power=10)}
    result = flow(
        {"conductivity": 1e-2, "specific_heat": 1e-1}, grid={"size": [4, 1]}, boundaries=THROUGH, regions=wall
    ).run()
    assert result.outputs["walls"]["wall"]["heat_flow"] == pytest.approx(10, rel=1e-5)
    assert result.boundaries["west"]["area"] == pytest.approx(0.75)


@pytest.mark.long
def test_a_wake_that_sheds_has_no_steady_state():
    """A square's wake is steady up to a Reynolds number of about 50."""

    def wake(reynolds):
        sides = THROUGH | {"sides": {"where": ["south", "north"], "symmetry": True}}
        grid, bar = {"size": [24, 12], "fineness": 0.4}, {"bar": solid([5, 5.5], [6, 6.5])}
        return flow({"viscosity": 1 / reynolds}, grid=grid, boundaries=sides, regions=bar).run()

    assert wake(30).outputs["mass_balance"] < 1e-5
    with pytest.raises(ConvergenceError, match=r"no steady state.*swings with a period"):
        wake(100)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"fluid": {"viscosity": 5e-4}, "grid": {"size": [4, 1], "fineness": 0.5}, "boundaries": THROUGH},
            "is turbulent",
        ),
        ({"grid": {"size": [4, 1], "cells": [8, 4]}, "boundaries": THROUGH}, "does not resolve the boundary layer"),
        (
            {"fluid": {"conductivity": 1e-5}, "grid": GRID, "boundaries": THROUGH | {"north": {"temperature": 30}}},
            "does not resolve the thermal",
        ),
        (
            {
                "fluid": {"name": "water"},
                "grid": GRID,
                "boundaries": {"west": {"temperature": 5}, "east": {"temperature": 95}},
            },
            "its viscosity runs from",
        ),
    ],
)
def test_a_warning(tables, message):
    with pytest.warns(HeatfieldWarning, match=message):
        flow(**tables).run()


def test_a_round_part_keeps_its_area():
    tables = {
        "parts": {"pin": {"sphere": {"centre": [2, 0.5], "radius": 0.2}}},
        "regions": {"pin": {"material": "steel"}},
    }
    with pytest.warns(HeatfieldWarning, match="staircase"):
        result = flow(grid=GRID, boundaries=ENDS, **tables).run()
    assert result.regions["pin"]["volume"] == pytest.approx(np.pi * 0.04)


def test_heat_that_only_conducts_through_an_opening_is_doubted():
    sides = {"west": {"heat_flux": 1}, "east": {"pressure": 0, "temperature": 20}}
    with pytest.warns(HeatfieldWarning, match="hardly moves"):
        flow(grid=GRID, boundaries=sides).run()


@pytest.mark.long
def test_the_chosen_grid_resolves_the_skin_of_a_short_run():
    tables = {"boundaries": {"north": {"temperature": 30}}, "probes": {"p": [0.05, 0.099]}}
    tables["time"] = {"end": 5, "output": 2.5}
    result = flow({"name": "water"}, grid={"size": [0.1, 0.1], "fineness": 0.7}, **tables).run()
    fluid = result.outputs["fluid"]
    depth = np.sqrt(5 * fluid["conductivity"] / fluid["density"] / fluid["specific_heat"])
    assert result.probes["p"] == pytest.approx(20 + 10 * erfc(1e-3 / 2 / depth), abs=0.05)
    with pytest.warns(HeatfieldWarning, match="soaked into"):
        flow({"name": "water"}, grid={"size": [0.1, 0.1], "cells": [2, 50]}, **tables).run()


@pytest.mark.long
def test_the_heat_of_friction_and_the_densest_water_are_not_passed_over():
    sides = {"north": {"velocity": [8, 0], "temperature": 40}}
    with pytest.warns(HeatfieldWarning, match="Friction would warm the fluid by up to about 32 K"):
        flow(grid={"size": [1, 1]}, boundaries=sides).run()
    sides = {"west": {"temperature": 7}, "east": {"temperature": 1}}
    with pytest.warns(HeatfieldWarning, match="its expansion runs from -"):
        flow({"name": "water"}, grid={"size": [0.05, 0.05], "fineness": 0.4}, boundaries=sides, gravity=[0, -1]).run()


@pytest.mark.long
def test_a_sealed_fluid_has_the_properties_of_its_own_temperature():
    sides = {"west": {"heat_flux": 300}, "east": {"convection": {"h": 5, "ambient": 5}}}
    result = flow({"name": "water"}, grid={"size": [0.005, 0.01], "cells": [10, 4]}, boundaries=sides).run()
    assert result.outputs["prandtl"] == pytest.approx(float(water(result.regions["fluid"]["mean"]).prandtl), rel=0.01)


@pytest.mark.long
def test_a_tall_slot_and_a_plate_in_a_wide_stream_are_laminar():
    panes = {"west": {"temperature": 20}, "east": {"temperature": 0}}
    window = flow({"name": "air"}, grid={"size": [0.012, 1], "fineness": 0.5}, boundaries=panes, gravity=[0, -1]).run()
    assert window.outputs["rayleigh"] > 1e9
    sides = {"west": {"velocity": [3, 0]}, "east": {"pressure": 0}, "north": {"symmetry": True}}
    plate = flow({"viscosity": 1.5e-5}, grid={"size": [0.3, 0.2], "fineness": 0.7}, boundaries=sides).run()
    assert plate.outputs["reynolds"] == pytest.approx(6e4)
