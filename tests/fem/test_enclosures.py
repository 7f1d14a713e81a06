import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import heatfield as hf
from heatfield import HeatfieldWarning, InputError
from heatfield.geometry.surfaces import view_factors
from heatfield.verification.scenes import bent, block, cube_shell, gathered, sheet

SIGMA, KELVIN = 5.670374419e-8, 273.15
pytestmark = pytest.mark.usefixtures("few_rays")


def ball(inner, outer):
    return bent([1, 12], lambda u, v: (inner + u * (outer - inner)) * np.array([np.sin(np.pi * v), -np.cos(np.pi * v)]))


BALLS = gathered({"core": ball(0.04, 0.05), "jacket": ball(0.1, 0.11)}, axisymmetric=True)
AREA = 4 * np.pi * 0.05**2


def seen(emissivity=None, **more):
    return hf.Radiation(emissivity, enclosure="all", **more)


def nested(emissivity, power=None, **more):
    regions = {
        "core": hf.Region(hf.Material(1e5, 8000, 500), power=power),
        "jacket": hf.Region(hf.Material(1e5, 1, 1, 0.5)),
    }
    faces = {
        "core": hf.Boundary("core.east", radiation=seen(emissivity)),
        "jacket": hf.Boundary("jacket.west", 20, radiation=seen()),
    }
    return hf.HeatProblem(BALLS, regions, faces, **more)


def loss(temperature, emissivity):
    return AREA * SIGMA * ((temperature + KELVIN) ** 4 - 293.15**4) / (1 / emissivity + 0.25)


@pytest.mark.parametrize("method", ["direct", "multigrid"])
def test_a_body_that_only_radiates_has_a_steady_state(method):
    result = hf.solve(nested("0.2 + T/2000", power=300), method=method)
    assert result.regions["core"]["mean"] == pytest.approx(
        brentq(lambda T: loss(T, 0.2 + T / 2000) - 300, 20, 1500), abs=0.1
    )
    assert result.outputs["enclosures"]["all"]["heat_flows"] == pytest.approx({"core": -300, "jacket": 300})
    assert result.energy_error < 1e-9


@pytest.mark.long
def test_a_body_cools_by_radiation():
    capacity = 4e6 * 4 / 3 * np.pi * (0.05**3 - 0.04**3)
    exact = solve_ivp(lambda _, T: -loss(T, 0.7) / capacity, (0, 1800), [600.0], rtol=1e-9).y[0, -1]
    problem = nested(0.7)
    regions = {**problem.regions, "core": hf.Region(problem.regions["core"].material, initial=600)}
    result = hf.solve(hf.HeatProblem(BALLS, regions, problem.boundaries), hf.Transient(1800, 20))
    assert result.regions["core"]["mean"] == pytest.approx(exact, abs=0.05)
    assert result.energy_error < 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_strips_see_each_other_as_crossed_strings_say(seed):
    a, b, c, d, height = np.random.default_rng(seed).uniform([0, 1, -1, 1.5, 0.2], [0.5, 2, 1, 3, 1])
    mesh = gathered({"low": block([a, -0.1], [b, 0], [6, 1]), "high": block([c, height], [d, height + 0.1], [6, 1])})
    faces = {
        "low": hf.Boundary("low.north", 500, radiation=seen(1, ambient=20)),
        "high": hf.Boundary("high.south", 20, radiation=seen(1)),
    }
    faces["rest"] = hf.Boundary("*", radiation=seen(1))
    found = hf.solve(hf.HeatProblem(mesh, {"all": hf.Region("steel", "*")}, faces)).outputs["enclosures"]["all"]
    crossed, direct = np.hypot([d - a, c - b], height).sum(), np.hypot([c - a, d - b], height).sum()
    assert found["view_factors"]["low"]["high"] == pytest.approx((crossed - direct) / 2 / (b - a), rel=2e-3)
    assert found["heat_flows"]["low"] == pytest.approx(-(b - a) * SIGMA * (773.15**4 - 293.15**4), rel=1e-4)


def test_clusters_keep_the_view_factors_of_a_cube(monkeypatch):
    monkeypatch.setenv("HEATFIELD_MAX_PATCHES", "60")
    mesh = cube_shell(8, order=1)
    faces = {name: hf.Boundary({"region": name, "side": "inside"}, radiation=seen(0.5)) for name in mesh.regions}
    faces["out"] = hf.Boundary({"side": "outside"}, convection=hf.Convection(10, 35))
    result = hf.solve(hf.HeatProblem(mesh, {"all": hf.Region("steel", "*", thickness=1e-3)}, faces))
    found = result.outputs["enclosures"]["all"]
    assert found["patches"] == 60
    assert [found["view_factors"]["z-"][to] for to in ("z+", "x+")] == pytest.approx([0.19982, 0.20004], rel=0.02)
    assert (result.regions["all"]["min"], result.regions["all"]["max"]) == pytest.approx((35, 35), abs=1e-9)


def test_view_factors_are_found_once_for_a_mesh(monkeypatch):
    hf.solve(nested(0.3, power=10))
    monkeypatch.setattr(view_factors, "Scene", None)
    assert loss(hf.solve(nested(0.6, power=50)).regions["core"]["mean"], 0.6) == pytest.approx(50, rel=1e-3)


def test_what_is_missing_from_an_enclosure_is_named():
    plates = gathered({name: sheet([2, 2], lambda u, v, z=z: (u, v, z)) for name, z in (("a", 0), ("b", 0.2))})
    regions = {"all": hf.Region(hf.Material(10), "*", thickness=1e-3)}

    def solve(**faces):
        return hf.solve(hf.HeatProblem(plates, regions, faces | {"held": hf.Boundary({"x": 0}, temperature=20)}))

    with pytest.raises(InputError, match="It is open"):
        solve(both=hf.Boundary(["a.body", "b.body"], radiation=seen(0.5)))
    with pytest.raises(InputError, match="has no emissivity"):
        solve(both=hf.Boundary("*", radiation=seen(ambient=20)))
    with pytest.raises(InputError, match="radiate twice"):
        solve(
            a=hf.Boundary("a.body", radiation=seen(1, ambient=20)), up=hf.Boundary({"facing": "+z"}, radiation=seen(1))
        )
    with pytest.warns(HeatfieldWarning, match="falls on faces that are not in it"):
        solve(a=hf.Boundary("a.body", radiation=seen(1, ambient=20)))


def test_a_sealed_body_with_no_way_out_is_refused():
    faces = {"inside": hf.Boundary({"side": "inside"}, radiation=seen(0.5))}
    with pytest.raises(InputError, match="no way to lose heat"):
        hf.solve(hf.HeatProblem(BALLS, {"all": hf.Region("steel", "*", power=1)}, faces))


def test_cooling_a_void_to_the_ambient_warns():
    regions = {"all": hf.Region("steel", "*", power=1)}
    with pytest.warns(HeatfieldWarning, match="cools a sealed void"):
        hf.solve(hf.HeatProblem(BALLS, regions, {"air": hf.Boundary("*", convection=hf.Convection(5, 20))}))
    faces = {
        side: hf.Boundary({"side": side}, convection=hf.Convection(5, T))
        for side, T in (("inside", 4), ("outside", 20))
    }
    assert not hf.solve(hf.HeatProblem(BALLS, regions, faces)).warnings


@pytest.mark.long
def test_double_glazing_has_the_transmittance_of_the_standard():
    """EN 673 gives 2.8 W/(m² K) for 4-12-4 mm with air, and films of 25 and 7.7."""
    panes = {"glass": hf.Part(box=[[0, 0], [0.02, 1]]), "gap": hf.Part(box=[[0.004, 0.001], [0.016, 0.999]], cut=True)}
    faces = {
        "out": hf.Boundary({"x": 0}, convection=hf.Convection(25, 0)),
        "room": hf.Boundary({"x": 0.02}, convection=hf.Convection(7.7, 20)),
        "gap": hf.Boundary(cavity=True, radiation=hf.Radiation(0.837)),
    }
    result = hf.solve(hf.HeatProblem(hf.parts_mesh(panes, size=0.01), {"glass": hf.Region("glass")}, faces))
    assert result.boundaries["room"]["heat_flow"] / 20 == pytest.approx(2.8, abs=0.1)
    assert 2 < result.nodes["gap"] < 13


@pytest.mark.long
def test_each_void_has_its_own_air():
    regions = {"core": hf.Region("painted-steel", power=20), "jacket": hf.Region("painted-steel")}
    faces = {"void": hf.Boundary(cavity=True), "out": hf.Boundary({"side": "outside"}, temperature=20)}
    result = hf.solve(hf.HeatProblem(BALLS, regions, faces), hf.Transient("20 min", 20))
    assert result.nodes["void_2"] == pytest.approx(result.regions["core"]["mean"], abs=0.3)
    assert 20 < result.nodes["void_1"] < result.nodes["void_2"] - 5
    assert result.energy_error < 1e-4


def test_a_cavity_without_a_film_is_a_vacuum():
    problem = nested(0.5, power=50)
    faces = {
        "gap": hf.Boundary(
            ["core.east", "jacket.west"], convection=hf.Convection(0), radiation=hf.Radiation(0.5), cavity=True
        )
    }
    result = hf.solve(hf.HeatProblem(BALLS, problem.regions, faces | {"out": hf.Boundary("jacket.east", 20)}))
    assert loss(result.regions["core"]["mean"], 0.5) == pytest.approx(50, rel=1e-3) and not result.nodes
