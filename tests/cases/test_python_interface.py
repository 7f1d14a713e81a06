"""What a case file or a command can do, done from Python, against that case or against a closed form."""

import csv

import meshio
import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.sparse.linalg import spsolve

import heatfield as hf

SYRUP = {"density": 1000, "viscosity": 1, "conductivity": 50, "specific_heat": 1000}
coarse_grid = pytest.mark.filterwarnings("ignore:The grid does not resolve")


def wall(flux=100.0, material=None, east=None):
    """Return a wall of 0.1 m with k = 1 and its west side at 0 °C, so that T = flux x."""
    faces = {"west": hf.Boundary(temperature=0), "east": east or hf.Boundary(heat_flux=flux)}
    return hf.HeatProblem(hf.box_mesh([0.1, 0.05], [8, 2]), {"body": hf.Region(material or hf.Material(1.0))}, faces)


@coarse_grid
def test_a_flow_gives_the_figures_of_its_case_file():
    case = hf.load("heated-cavity", {"grid.cells": [10, 10], "grid.size": ["20 mm", "20 mm"], "probes": {}})
    sides = {"west": hf.Boundary(temperature=30.5), "east": {"temperature": "19.5 degC"}}
    flow = hf.LaminarFlow(hf.fvm.Grid.regular(["20 mm", "20 mm"], [10, 10]), "air", sides, gravity=(0, -1))
    assert hf.solve(flow).figures == case.run().figures


def test_a_parabolic_inflow_has_poiseuilles_pressure_drop():
    mean = 1e-3
    gap = 0.01
    length = 0.04
    inlet = {"velocity": [lambda y: 6 * mean * y * (gap - y) / gap**2, 0]}
    grid = hf.fvm.Grid.regular([length, gap], [8, 24])
    probes = {"early": [0.01, gap / 2], "late": [0.03, gap / 2]}
    result = hf.solve(hf.LaminarFlow(grid, SYRUP, {"west": inlet, "east": {"pressure": 0}}, probes=probes))
    pressures = result.outputs["pressures"]
    assert pressures["early"] - pressures["late"] == pytest.approx(12 * mean * 0.02 / gap**2, rel=0.01)


@coarse_grid
def test_a_transient_flow_stores_the_heat_of_a_tabulated_source():
    power = hf.tabulated([0, "10 s"], ["0 kW", "0.2 kW"])
    block = hf.Region(hf.Material(50, 1000, 1000), {"box": [[0, 0], [0.005, 0.01]]}, power=power)
    flow = hf.LaminarFlow(hf.fvm.Grid.regular([0.01, 0.01], [4, 4]), SYRUP, regions={"block": block})
    regions = hf.solve(flow, hf.Transient(10, initial=30)).regions
    rise = 1000 / (1e6 * 0.01**2)  # the joules over the heat capacity
    assert (regions["block"]["mean"] + regions["fluid"]["mean"]) / 2 == pytest.approx(30 + rise, abs=0.01)


@pytest.mark.parametrize(
    ("boundary", "words"),
    [
        ({"presure": 0}, "boundaries.west: unknown key 'presure'. Did you mean 'pressure'"),
        (hf.Boundary(radiation=hf.Radiation(0.9, 20)), "unknown key 'radiation'"),
        ({"temperature": lambda T: T}, "boundaries.west.temperature: .* may depend only on"),
    ],
)
def test_a_flow_is_checked_as_its_case_is(boundary, words):
    with pytest.raises(hf.InputError, match=words):
        hf.LaminarFlow({"size": [1, 1]}, "air", {"west": boundary})


@pytest.mark.parametrize(("correlation", "face"), [("disc-face", "sides"), ("disc-rim", "rim")])
def test_a_disc_has_the_film_of_its_case(correlation, face):
    film = {"h": {"correlation": correlation, "speed": 300, "radius": 0.1}, "ambient": 20}
    case = {
        "format": 1,
        "kind": "conduction",
        "mesh": {"order": 1},
        "geometry": {"shape": "disc", "radius": 0.1, "thickness": 0.02},
        "regions": {"body": {"material": "steel", "power": 10}},
        "boundaries": {face: {"convection": film}},
    }
    air = hf.Boundary(convection=hf.disc_convection(correlation, "300 rpm", "100 mm", "68 degF"))
    problem = hf.HeatProblem(hf.disc_mesh(0.1, 0.02), {"body": hf.Region("steel", power=10)}, {face: air})
    expected = hf.Case(case).run().regions["body"]["mean"]
    assert hf.solve(problem).regions["body"]["mean"] == pytest.approx(expected, rel=2e-3)


def test_the_matrices_give_a_walls_steady_state():
    film = hf.Convection(10, ambient="100 + t")
    system = hf.matrices(wall(east=hf.Boundary(convection=film)), time="1 min")
    free = np.setdiff1d(np.arange(len(system.load)), system.dirichlet_dofs)
    temperatures = np.zeros(len(system.load))
    temperatures[system.dirichlet_dofs] = system.dirichlet_values
    residual = system.load - system.conductance @ temperatures
    temperatures[free] = spsolve(system.conductance[free][:, free], residual[free])
    assert temperatures == pytest.approx(160 / (0.1 + 0.1) * system.points[:, 0])
    assert system.capacity is None


def test_the_matrices_give_a_walls_slowest_time_constant():
    system = hf.matrices(wall(material=hf.Material(2.0, 1000, 500)))
    free = np.setdiff1d(np.arange(len(system.load)), system.dirichlet_dofs)
    rates = eigh(*(matrix[free][:, free].toarray() for matrix in (system.conductance, system.capacity)))[0]
    assert rates[0] == pytest.approx(2.0 / 5e5 * (np.pi / 0.2) ** 2, rel=1e-4)
    assert system.capacity.sum() == pytest.approx(5e5 * 0.1 * 0.05)


def test_the_matrices_hold_a_contact():
    regions = {"left": hf.Region("steel", {"box": [[0, 0], [0.05, 1]]}), "right": hf.Region("copper", "*")}
    faces = {"west": hf.Boundary(heat_flux=1e4), "east": hf.Boundary(convection=hf.Convection(500, ambient=20))}
    contacts = {"joint": hf.Contact("left", "right", 1e-3)}
    problem = hf.HeatProblem(hf.box_mesh([0.1, 0.05], [4, 1]), regions, faces, contacts=contacts)
    system = hf.matrices(problem)
    temperatures = spsolve(system.conductance, system.load)
    assert np.ptp(temperatures[np.isclose(system.points[:, 0], 0.05)]) == pytest.approx(1e4 * 1e-3)
    assert temperatures.max() == pytest.approx(hf.solve(problem).regions["left"]["max"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"material": hf.Material("1 + T/100")}, "a conductivity varies with T"),
        ({"material": hf.Material(1, 1, "1 + T/100")}, "heat capacity varies with T"),
        ({"material": hf.Material(1, 1, 1, latent_heat=1e3, melting=50)}, "a material melts"),
        ({"east": hf.Boundary(radiation=hf.Radiation(0.9, 20))}, "'east' radiates"),
        ({"east": hf.Boundary(heat_flux="100 - T")}, "a value of 'east' varies with T"),
        ({"east": hf.Boundary(convection=hf.Convection("1 + t", 20))}, "film coefficient of 'east' varies with t"),
        ({"east": hf.Boundary(convection=hf.Convection(hf.Correlation("natural"), 20))}, "'east' has a correlation"),
    ],
)
def test_matrices_that_would_vary_are_refused(changes, words):
    with pytest.raises(hf.InputError, match=words):
        hf.matrices(wall(**changes))


@pytest.mark.long
def test_results_and_folders_are_compared_alike(tmp_path):
    results = {"low": hf.solve(wall(100)), "high": hf.solve(wall(250)).save(tmp_path / "high", pictures=False)}
    comparison = hf.compare(results, tmp_path / "both")
    assert comparison.samples["result"] == ["low", "high"]
    assert comparison.samples["regions.body.max"] == pytest.approx([10, 25])
    with (tmp_path / "both" / "figures.csv").open(encoding="utf-8") as file:
        row = next(row for row in csv.DictReader(file) if row[""] == "regions.body.mean")
    assert [float(row["low"]), float(row["high"])] == pytest.approx([5, 12.5])
    assert (tmp_path / "both" / "fields.png").is_file()
    assert hf.compare([results["low"]] * 2).samples["result"] == ["result 1", "result 2"]


def test_a_result_is_exported_without_being_saved(tmp_path):
    assert hf.export(hf.solve(wall(100)), tmp_path / "wall.vtu", unit="mm") == [tmp_path / "wall.vtu"]
    mesh = meshio.read(tmp_path / "wall.vtu")
    assert mesh.point_data["temperature"] == pytest.approx(100 * mesh.points[:, 0] / 1000, abs=1e-5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: hf.sweep(wall(), {"power": [1, 2]}), "sweep takes a Case, .* given a HeatProblem"),
        (lambda: hf.sweep("rod", {"power": [1, 2]}), r"load\('rod'\)"),
        (lambda: hf.Case(wall()), "Case takes a dict"),
        (lambda: hf.HeatProblem(wall().mesh, {"body": hf.Material(1)}), "regions.body must be a Region"),
        (lambda: hf.uncertainty(wall()), "uncertainty takes a Case"),
        (lambda: hf.find_limit(wall()), "find_limit takes a Case"),
        (lambda: hf.rate(wall()), "rate takes a Case"),
        (lambda: hf.Measurement(wall(), "probe", 20), "takes a Case"),
        (lambda: hf.solve(hf.fvm.TransportProblem(wall().mesh, 1.0, {"west": hf.fvm.Side(value=0)})), "fvm.Grid"),
        (lambda: hf.solve(hf.HeatProblem(hf.fvm.Grid.regular([1], [2]), {})), "needs a Mesh"),
        (lambda: hf.matrices(hf.load("rod")), "takes a HeatProblem"),
        (lambda: hf.compare([wall(), wall()]), "takes Results"),
        (lambda: hf.export(wall(), "wall.vtu"), "takes a Result"),
    ],
)
def test_the_wrong_kind_of_object_is_refused(call, words):
    with pytest.raises(hf.InputError, match=words):
        call()


def test_an_opened_result_never_shows_the_field_that_replaced_it(tmp_path):
    def saved(power):
        regions = {"body": hf.Region(hf.Material(10), power=power)}
        cooled = {"east": hf.Boundary(convection=hf.Convection(25, 20))}
        hf.solve(hf.HeatProblem(hf.box_mesh([0.1, 0.05], [4, 2]), regions, cooled)).save(tmp_path, pictures=False)

    saved(100)
    opened = hf.open_result(tmp_path)
    opened.save(tmp_path, pictures=False)
    assert opened.fields.values().max() == pytest.approx(20 + 80 + 10)
    saved(10)
    with pytest.raises(hf.InputError, match="was replaced after it was opened"):
        opened.fields.values()
