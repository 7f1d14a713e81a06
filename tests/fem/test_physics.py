from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import erf

import heatfield
from heatfield import (
    Boundary,
    Contact,
    Convection,
    HeatfieldWarning,
    HeatProblem,
    InputError,
    Material,
    Region,
    RunawayError,
    Transient,
    box_mesh,
    solve,
)
from heatfield.geometry.builders.extrusion import side_by_side
from heatfield.geometry.gmsh_model import generate, gmsh_model
from heatfield.geometry.welding import welded

BAR = box_mesh([1, 0.1], [10, 1])
ENDS = {"west": Boundary(temperature=100), "east": Boundary(temperature=20)}


def body(*properties, **more):
    return {"body": Region(Material(*properties), **more)}


@pytest.mark.long
@given(st.floats(-12, 6), st.floats(-6, 2), st.sampled_from(["direct", "multigrid"]))
def test_any_conductivity_at_any_size(log_k, log_size, method):
    k, size = 10**log_k, 10**log_size
    mesh = box_mesh([size] * 3, [3] * 3, "tetrahedron")
    faces = {"west": Boundary(temperature=20), "east": Boundary(convection=Convection(k / size, 20.001))}
    result = solve(HeatProblem(mesh, body(k), faces, {"p": [size, size / 3, 0]}), method=method)
    assert result.probes["p"] - 20 == pytest.approx(0.0005, rel=1e-6)
    assert result.boundaries["west"]["heat_flow"] == pytest.approx(-0.0005 * k * size, rel=1e-6, abs=0)
    assert result.energy_error < 1e-6


def test_a_micron_cools_in_nanoseconds():
    mesh = box_mesh([1e-6, 1e-7], [12, 1])
    result = solve(
        HeatProblem(mesh, body(100, 1000, 1000), {"east": Boundary(temperature=0)}, {"p": [0, 0]}), Transient(3e-9, 1)
    )
    assert result.probes["p"] == pytest.approx(heatfield.analytic.cooling_excess("slab", np.inf, 0.3, 0), abs=1e-3)
    assert result.energy_error < 1e-6


@pytest.mark.parametrize("family", ["tetrahedron", "wedge", "triangle"])
def test_fixed_faces_that_meet_each_get_their_own_flow(family):
    mesh = box_mesh(*(([1, 1], [2, 2]) if family == "triangle" else ([1, 1, 1], [2, 2, 2])), family)
    result = solve(HeatProblem(mesh, body((1, 5, 1)), {name: Boundary(temperature="3*x + y") for name in mesh.faces}))
    assert [result.boundaries[name]["heat_flow"] for name in ("west", "east", "north")] == pytest.approx([-3, 3, 5])


def test_cylindrical_axes():
    ring = heatfield.disc_mesh(2, 0.2, 1)
    faces = {"base": Boundary(temperature=1), "rim": Boundary(temperature=0)}
    result = solve(HeatProblem(ring, {"body": Region(Material((3, 50, 7), axes="cylindrical"))}, faces))
    assert result.boundaries["base"]["heat_flow"] == pytest.approx(2 * np.pi * 3 * 0.2 / np.log(2), rel=1e-3)


@pytest.mark.parametrize("method", ["direct", "multigrid"])
def test_conductivity_that_grows_fiftyfold(method):
    result = solve(HeatProblem(box_mesh([1, 0.1], [200, 1]), body("exp(T / 20)"), ENDS), method=method)
    assert result.boundaries["west"]["heat_flow"] == pytest.approx(2 * (np.exp(5) - np.exp(1)), rel=1e-4)


def test_a_source_that_grows_with_temperature():
    ends = {"west": Boundary(temperature=0), "east": Boundary(temperature=0)}
    result = solve(HeatProblem(BAR, body(1, power_density="4 * (1 + T)"), ends))
    assert result.regions["body"]["max"] == pytest.approx(1 / np.cos(1) - 1, rel=1e-4)
    with pytest.raises(RunawayError):
        solve(HeatProblem(BAR, body(1, power_density="12 * (1 + T)"), ends))


@pytest.mark.long
def test_latent_heat_as_a_peak_in_the_heat_capacity():
    melting = "1 + 2 * exp(-(T / 0.04)^2) / (0.04 * sqrt(pi))"
    problem = HeatProblem(
        box_mesh([2, 0.1], [100, 1]), body(1, 1, melting), {"west": Boundary(temperature=1)}, {"p": [0.1, 0]}
    )
    result = solve(problem, Transient(0.1, -0.5, 0.1, tolerance=0.02))
    root = brentq(lambda r: np.exp(-r * r) * (1 / erf(r) - 0.5 / (1 - erf(r))) - 2 * r * np.sqrt(np.pi), 0.01, 2)
    assert result.probes["p"] == pytest.approx(1 - erf(0.1 / (2 * np.sqrt(0.1))) / erf(root), abs=0.01)
    assert result.energy_error < 1e-4


def test_natural_convection_alone_holds_a_steady_state():
    faces = {"east": Boundary(convection=Convection("1.4 * abs(T - 20)^0.25", 20))}
    result = solve(HeatProblem(BAR, body(100, power=10), faces))
    assert result.boundaries["east"]["mean"] == pytest.approx(20 + (100 / 1.4) ** 0.8)


def two_blocks(cells):
    left, right = box_mesh([1, 1, 1], [2] * 3, "tetrahedron"), box_mesh([1, 1, 1], [cells] * 3, "tetrahedron")
    right = replace(right, points=right.points + np.array([1, 0, 0]), regions={"right": right.regions["body"]})
    ends = {"hot": Boundary({"x": 0}, 1), "cold": Boundary({"x": 2}, 0)}
    return HeatProblem(side_by_side([left, right]), body(1, where="*"), ends)


def test_touching_bodies_warn_and_both_remedies_work():
    with pytest.warns(HeatfieldWarning, match=r"body and right.*mesh.merge = true"):
        solve(two_blocks(2))
    merged = replace(two_blocks(2), mesh=welded(two_blocks(2).mesh))
    assert solve(merged).boundaries["hot"]["heat_flow"] == pytest.approx(0.5)
    problem = two_blocks(3)
    rest = {"rest": Boundary("*", heat_flux=0)}
    result = solve(
        replace(
            problem,
            regions={"all": Region(Material(1), "*")},
            boundaries=problem.boundaries | rest,
            contacts={"c": Contact("body", "right", 0.5)},
        )
    )
    assert result.outputs["contacts"]["c"] == pytest.approx({"heat_flow": 0.4, "area": 1}, rel=1e-3)
    assert result.boundaries["rest"]["area"] == pytest.approx(8)


@pytest.mark.parametrize(
    ("regions", "boundaries", "message"),
    [
        (body(1, where={"box": [[0], [0.5]]}), ENDS, "5 of 10 elements have no material"),
        (body(1, power=1), {"west": Boundary(heat_flux=1)}, "no way to lose heat"),
        (body(1), {"west": Boundary(convection=Convection(0, 20))}, "no way to lose heat"),
        (body(-1), ENDS, "regions.body: conductivity = -1; it must be positive"),
        (body("60 - T"), ENDS, "conductivity = '60 - T' gives"),
        (body(1) | {"other": Region("steel", "body")}, ENDS, "different materials"),
        (body(1), {"west": Boundary(temperature=1, power=2)}, "excludes"),
        (body(1), {"west": Boundary(convection=Convection(1, node="air"))}, "no node 'air'"),
    ],
)
def test_named_errors(regions, boundaries, message):
    with pytest.raises(InputError, match=message):
        solve(HeatProblem(BAR, regions, boundaries))


def iterations(result):
    return int(result.solver.split()[-2])


@pytest.mark.long
def test_a_contrast_of_ten_thousand_does_not_stall_multigrid():
    inclusions = [{"box": [[a] * 3, [a + 0.25] * 3]} for a in (0.125, 0.625)]
    regions = {"metal": Region(Material(1e4), inclusions), "rest": Region(Material(1), "*")}
    result = solve(HeatProblem(box_mesh([1] * 3, [16] * 3, "tetrahedron"), regions, ENDS), method="multigrid")
    assert iterations(result) < 60
    assert result.energy_error < 1e-7


@pytest.mark.long
def test_a_thin_fin_does_not_stall_multigrid():
    mesh = heatfield.fin_mesh("rectangular", 0.05, 1e-4, 0.05, size=0.0012)
    faces = {"base": Boundary(temperature=1), "sides": Boundary(convection=Convection(4, 0))}
    result = solve(HeatProblem(mesh, body(200), faces), method="multigrid")
    assert iterations(result) < 200
    assert result.boundaries["base"]["heat_flow"] == pytest.approx(0.02 * np.tanh(1), rel=1e-4)


@pytest.mark.long
def test_a_freely_meshed_foil_is_solved_too():
    with gmsh_model() as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 50, 50, 0.02)
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeMax", 1.3)
        mesh = generate(gmsh, 3, 1e-3)
    faces = {"base": Boundary({"x": 0}, 1), "sides": Boundary([{"z": 0}, {"z": 2e-5}], convection=Convection(0.8, 0))}
    result = solve(HeatProblem(mesh, body(200, where="*"), faces))
    assert result.unknowns > 12_000
    assert result.boundaries["base"]["heat_flow"] == pytest.approx(0.004 * np.tanh(1), rel=1e-4)
