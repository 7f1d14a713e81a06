from dataclasses import replace

import ht
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.integrate import solve_ivp

import heatfield as hf
from heatfield import HeatfieldWarning, InputError
from heatfield.geometry.order import with_order
from heatfield.geometry.welding import welded
from heatfield.verification import convection
from heatfield.verification.scenes import bent, block, gathered, sheet, sphere_shell

NATURAL = hf.Correlation("natural")


class Fluid:
    def __init__(self, name, wall, far):
        keys = "L", "V", "D", "Prandtl", "C", "isobaric_expansion_coefficient"
        self.k, mu, self.rho, self.pr, self.cp, beta = (
            PropsSI(key, "T", (wall + far) / 2 + 273.15, "P", 101325, name) for key in keys
        )
        self.nu = mu / self.rho
        self.lift = 9.80665 * beta * abs(wall - far) / self.nu**2

    def grashof(self, length):
        return self.lift * length**3


AIR = Fluid("Air", 70, 20)


def tube(radius, length, cells=(1, 12, 2), wall=0.2):
    def bend(u, v, w):
        return *(radius * (1 + wall * (u - 1)) * np.array([np.cos(2 * np.pi * v), np.sin(2 * np.pi * v)])), length * w

    return welded(bent(cells, bend))


def held(mesh, where, correlation, wall=70, far=20, **more):
    faces = {
        "held": hf.Boundary(where, temperature=wall),
        "air": hf.Boundary(where, convection=hf.Convection(correlation, far)),
    }
    regions = {"all": hf.Region(hf.Material(1.0), "*", thickness=1e-6 if mesh.has_shells else None)}
    return hf.solve(hf.HeatProblem(mesh, regions, faces, **more))


def mean_h(*arguments, **more):
    return held(*arguments, **more).outputs["correlations"]["air"]["mean_h"]


def test_the_figures_in_verify_are_those_of_ht():
    k, pr, grashof, length = AIR.k, AIR.pr, AIR.grashof, 0.12 / 1.4
    up, down = (ht.Nu_horizontal_plate_McAdams(pr, grashof(length), rises) * k / length for rises in (True, False))
    along = ht.Nu_horizontal_plate_laminar_Baehr(3 * 0.4 / AIR.nu, pr) * k / 0.4
    expected = [
        ht.Nu_vertical_plate_Churchill(pr, grashof(0.3)) * k / 0.3,
        up,
        down,
        ht.Nu_horizontal_cylinder_Churchill_Chu(pr, grashof(0.05)) * k / 0.05,
        ht.Nu_vertical_cylinder_Popiel_Churchill(pr, grashof(0.3), 0.3, 0.05) * k / 0.3,
        along,
        (along**3.5 + up**3.5) ** (1 / 3.5),
        ht.Nu_cylinder_Churchill_Bernstein(3 * 0.05 / AIR.nu, pr) * k / 0.05,
    ]
    assert list(convection.PUBLISHED.values()) == pytest.approx(expected, rel=2e-3)
    assert pytest.approx(2.714 * 0.1 / (grashof(0.1) * pr) ** 0.25, rel=2e-3) == convection.BEST_GAP


@pytest.mark.parametrize("seed", range(5))
def test_a_plate_is_measured_however_it_is_turned(seed):
    random = np.random.default_rng(seed)
    turn, (width, height) = np.linalg.qr(random.normal(size=(3, 3)))[0], random.uniform(0.2, 1.2, 2)
    name, wall, far = [("Air", 150, 10), ("Water", 45, 35), ("Air", -20, 25)][seed % 3]
    mesh, fluid = sheet([2, 3], lambda u, v: turn @ np.array([width * u, height * v, 0 * u])), Fluid(name, wall, far)
    found = mean_h(mesh, "body", hf.Correlation("natural", name.lower()), wall, far, gravity=-turn[:, 1])
    assert found == pytest.approx(
        ht.Nu_vertical_plate_Churchill(fluid.pr, fluid.grashof(height)) * fluid.k / height, rel=0.01
    )


def test_a_cold_ceiling_is_a_hot_floor_and_a_slope_takes_its_share_of_gravity():
    plate = block([0, 0, 0], [1, 1, 0.01], [1, 1, 1])
    assert mean_h(plate, "bottom", NATURAL, 20, 70) == pytest.approx(mean_h(plate, "top", NATURAL, 70, 20))
    sloped = ht.Nu_vertical_plate_Churchill(AIR.pr, AIR.grashof(1) * 0.5**0.5) * AIR.k
    assert mean_h(plate, "bottom", NATURAL, gravity=[0, -1, -1]) == pytest.approx(sloped, rel=0.01)


@pytest.mark.long
def test_round_bodies_are_the_same_in_3d_in_the_plane_and_revolved():
    level = ht.Nu_horizontal_cylinder_Churchill_Chu(AIR.pr, AIR.grashof(0.1)) * AIR.k / 0.1
    ring = welded(
        bent([1, 12], lambda u, v: (0.04 + 0.01 * u) * np.array([np.cos(2 * np.pi * v), np.sin(2 * np.pi * v)]))
    )
    rod = replace(block([0, 0], [0.05, 0.5], [1, 2]), axisymmetric=True)
    faceted = with_order(tube(0.05, 0.5, (1, 16, 3)), 1)
    found = [
        mean_h(ring, "east", NATURAL),
        mean_h(rod, "east", NATURAL, gravity="+x"),
        mean_h(faceted, "east", NATURAL, gravity="-y"),
    ]
    assert found == pytest.approx([level] * 3, rel=0.01)
    ball = ht.Nu_sphere_Churchill(AIR.pr, AIR.grashof(0.1)) * AIR.k / 0.1
    assert mean_h(sphere_shell(3, 0.05), {"side": "outside"}, NATURAL) == pytest.approx(ball, rel=0.01)
    assert mean_h(rod, "north", NATURAL) == pytest.approx(
        ht.Nu_horizontal_plate_McAdams(AIR.pr, AIR.grashof(0.025)) * AIR.k / 0.025, rel=0.01
    )


@pytest.mark.long
def test_a_finned_wall_has_a_best_number_of_fins():
    def heat(fins):
        mesh = hf.heat_sink_mesh(
            width=0.1, length=0.1, base_thickness=0.003, fins=fins, fin_height=0.04, fin_thickness=5e-4, size=0.05
        )
        return -held(mesh, "fins", NATURAL).boundaries["air"]["heat_flow"]

    few, best, many = map(heat, (11, 15, 21))  # Bar-Cohen and Rohsenow's 6.25 mm is 16 fins
    assert best > 1.05 * max(few, many)


def test_a_stream_between_fins_cannot_take_more_than_it_can_carry():
    fins = gathered({name: block([x, 0, 0], [x + 1e-3, 0.03, 0.2], [1, 1, 2]) for name, x in (("a", 0), ("b", 2e-3))})
    result = held(fins, ["a.east", "b.west"], hf.Correlation("forced", velocity=[0, 0, 1]), gravity=[0, 0, 0])
    assert -result.boundaries["air"]["heat_flow"] == pytest.approx(AIR.rho * AIR.cp * 1e-3 * 0.03 * 50, rel=0.01)


@pytest.mark.long
def test_a_plate_cools_as_its_correlation_says_when_a_fan_starts():
    def rate(time, temperature):
        air = Fluid("Air", temperature[0], 20)
        still = ht.Nu_vertical_plate_Churchill(air.pr, air.grashof(0.2)) * air.k / 0.2
        blown = 0.664 * (4 * (time > 100) * 0.3 / air.nu) ** 0.5 * air.pr ** (1 / 3) * air.k / 0.3
        return -2 * np.cbrt(still**3 + blown**3) * (temperature - 20) / 4000

    plate = sheet([1, 1], lambda u, v: (0.3 * u, 0, 0.2 * v))
    air = {"body": hf.Boundary(convection=hf.Convection(hf.Correlation("forced", velocity="4*(t > 100)"), 20))}
    result = hf.solve(
        hf.HeatProblem(plate, {"body": hf.Region(hf.Material(50, 8000, 500), thickness=1e-3)}, air),
        hf.Transient(200, 120),
    )
    exact = solve_ivp(rate, (100.001, 200), solve_ivp(rate, (0, 100), [120.0], rtol=1e-7).y[:, -1], rtol=1e-7).y[0, -1]
    assert result.regions["body"]["mean"] == pytest.approx(exact, abs=0.1)


def test_the_uncertainty_is_that_of_a_weaker_film():
    def solve(factor):
        air = {"air": hf.Boundary("*", convection=hf.Convection(hf.Correlation("natural", factor=factor), 20))}
        return hf.solve(hf.HeatProblem(hf.box_mesh([0.3] * 3, [1] * 3), {"body": hf.Region("copper", power=100)}, air))

    usual = solve(1)
    weaker = solve(1 - usual.outputs["correlations"]["air"]["uncertainty"])
    assert usual.outputs["film_uncertainty"]["change"] == pytest.approx(
        weaker.regions["body"]["max"] - usual.regions["body"]["max"]
    )
    assert usual.outputs["film_uncertainty"]["change"] > 3


@pytest.mark.parametrize(("flow", "axisymmetric"), [(5e-6, False), (2e-4, False), (2e-4, True)])
def test_water_warms_along_a_pipe(flow, axisymmetric):
    pipe = (
        replace(block([0.005, 0], [0.006, 2], [1, 8]), axisymmetric=True)
        if axisymmetric
        else tube(0.006, 2, (1, 12, 8), 1 / 6)
    )
    found = held(pipe, "west", hf.Correlation("duct", "water", flow=flow), 60, 20).outputs["correlations"]["air"]
    water, mass = Fluid("Water", 20, found["outlet"]), flow * 998.2
    reynolds = 4 * mass / (np.pi * 0.01 * water.rho * water.nu)
    if reynolds < 2300:
        nusselt = ht.laminar_entry_thermal_Hausen(reynolds, water.pr, 2, 0.01)
    else:
        nusselt = ht.turbulent_Gnielinski(reynolds, water.pr, (0.79 * np.log(reynolds) - 1.64) ** -2) * (
            1 + 0.005 ** (2 / 3)
        )
    assert (found["diameter"], found["length"]) == pytest.approx((0.01, 2), rel=1e-3)
    assert 60 - found["outlet"] == pytest.approx(
        40 * np.exp(-nusselt * water.k * np.pi * 2 / (mass * water.cp)), rel=2e-3
    )


@pytest.mark.parametrize("way", [{"inlet": [0.1, 0, 0]}, {"direction": [1, -1, 0]}])
def test_the_wall_is_hottest_at_the_outlet_of_a_bend(way):
    def bend(u, v, w):
        radius, across = 0.004 + 0.001 * u, 2 * np.pi * v
        return *(
            (0.1 + radius * np.cos(across)) * np.array([np.cos(np.pi * w / 2), np.sin(np.pi * w / 2)])
        ), radius * np.sin(across)

    film = hf.Convection(hf.Correlation("duct", "water", mass_flow="2 g/s", **way), 20)
    probes = {"x": [0.1045, 0, 0], "y": [0, 0.1045, 0]}
    result = hf.solve(
        hf.HeatProblem(
            welded(bent([1, 8, 12], bend)),
            {"body": hf.Region("steel", power=50)},
            {"west": hf.Boundary(convection=film)},
            probes,
        )
    )
    assert result.outputs["correlations"]["west"]["outlet"] == pytest.approx(20 + 50 / (2e-3 * 4182), abs=0.01)
    assert (result.probes["y"] - result.probes["x"]) * (1 if "inlet" in way else -1) == pytest.approx(5.5, abs=0.6)
    assert result.energy_error < 1e-9


def test_a_duct_may_draw_from_a_tank_and_return_to_it():
    film = hf.Convection(hf.Correlation("duct", "water", flow="1 l/min"), node="tank")
    network = hf.Network(
        {"tank": hf.Node(), "room": hf.Node(temperature=20)}, {"loss": hf.Link.conduction("tank", "room", 5)}
    )
    problem = hf.HeatProblem(
        tube(0.006, 1),
        {"body": hf.Region("copper", power=100)},
        {"west": hf.Boundary(convection=film)},
        network=network,
    )
    assert hf.solve(problem).nodes["tank"] == pytest.approx(40)


def test_a_correlation_out_of_its_range_warns():
    with pytest.warns(HeatfieldWarning, match="outside the range.*hot side down"):
        held(block([0, 0, 0], [0.02, 0.02, 0.01], [1, 1, 1]), "bottom", NATURAL)
    with pytest.warns(HeatfieldWarning, match="water would boil"):
        held(block([0, 0, 0], [0.1, 0.1, 0.1], [1, 1, 1]), "east", hf.Correlation("natural", "water"), wall=120)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"name": "free"}, "no correlation 'free'"),
        ({"name": "natural", "velocity": 2}, "takes no velocity"),
        ({"name": "duct"}, "either a flow or a mass_flow"),
        ({"name": "duct", "flow": 1e-3}, "Give its direction, diameter and area"),
    ],
)
def test_a_wrong_correlation_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        held(hf.box_mesh([1, 1, 1], [1, 1, 1]), "top", hf.Correlation(**keys))
