import numpy as np
import pytest
import skfem
from skfem.helpers import dot, grad, mul

import heatfield
from heatfield import HeatfieldWarning, InputError
from heatfield.fem.assembly.conduction import axes_at
from heatfield.generator.models.field import generator_problem


def run(name="generator-600w", **values):
    return heatfield.load(name, {key.replace("__", "."): value for key, value in values.items()}).run()


def coldest(result):
    return min(series.min() for name, series in result.history.items() if name.endswith(".min"))


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:operation.copper_loss overrides")
@pytest.mark.parametrize(
    ("name", "loss", "h", "maximum", "mean"),
    [("generator-600w", 103.057, 31.5147, 47.87, 46.49), ("generator-5kw", 1000, 31.5, 98.30, 94.00)],
)
def test_the_stator_agrees_with_an_independent_model(name, loss, h, maximum, mean):
    """The figures were computed with scikit-fem, on a geometry and a mesh of its own."""
    cooling = {"radiation": False, "stator": {"h": h, "ambient": 23}}
    result = run(name, operation__copper_loss=loss, cooling=cooling, stator__resin="epoxy")
    assert result.regions["winding"]["max"] == pytest.approx(maximum, abs=0.15)
    assert result.regions["winding"]["mean"] == pytest.approx(mean, abs=0.15)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:operation.copper_loss overrides")
def test_the_stator_agrees_with_scikit_fem(monkeypatch):
    """scikit-fem solves the steady stator on the corners of our mesh, with our materials and wire directions."""
    problems = []

    def recorded(*arguments):
        problems.append(generator_problem(*arguments))
        return problems[-1]

    monkeypatch.setattr("heatfield.generator.run.generator_problem", recorded)
    cooling = {"radiation": False, "stator": {"h": 30, "ambient": 23}}
    ours = run(time=None, operation__copper_loss=100, cooling=cooling).regions["winding"]
    problem = problems[0]
    mesh = problem.mesh
    cells = np.concatenate([mesh.regions["winding"], mesh.regions["resin"]])
    is_winding = np.isin(cells, mesh.regions["winding"])
    used, corners = np.unique(np.vstack([block.corners for block in mesh.blocks])[cells], return_inverse=True)
    theirs = skfem.MeshTet(mesh.points[used].T.copy(), corners.reshape(-1, 4).T.copy())
    basis = skfem.Basis(theirs, skfem.ElementTetP2())

    places = np.moveaxis(np.asarray(basis.global_coordinates()), 0, -1)  # by cell, point and axis
    winding = problem.regions["winding"].material
    axes = axes_at(mesh, winding, places.reshape(-1, 3), np.repeat(cells, places.shape[1]))
    tensors = np.einsum("pai,a,paj->ijp", axes, np.array(winding.conductivity), axes).reshape(3, 3, len(cells), -1)
    tensors[:, :, ~is_winding] = problem.regions["resin"].material.conductivity * np.eye(3)[:, :, None, None]
    conduction = skfem.BilinearForm(lambda u, v, _: dot(mul(tensors, grad(u)), grad(v))).assemble(basis)

    cooled = np.concatenate([mesh.faces[name] for name in ("stator_faces", "stator_bore", "stator_rim")])
    triangles = {frozenset(row) for block, _ in mesh.face_blocks(cooled) for row in block.corners.tolist()}
    facets = [facet for facet in theirs.boundary_facets() if frozenset(used[theirs.facets[:, facet]]) in triangles]
    film = skfem.BilinearForm(lambda u, v, _: 30 * u * v).assemble(basis.boundary(np.array(facets)))
    volumes = skfem.LinearForm(lambda v, _: is_winding[:, None] * v).assemble(basis)
    shares = volumes / volumes.sum()
    temperatures = 23 + skfem.solve(conduction + film, shares * 100 / len(mesh.symmetry["winding"]))
    assert ours["max"] == pytest.approx(temperatures.max(), abs=0.1)
    assert ours["mean"] == pytest.approx(shares @ temperatures, abs=0.1)


def test_the_heat_run_conserves_energy_and_never_dips(heat_run):
    assert heat_run.energy_error < 1e-4
    assert coldest(heat_run) > 23 - 0.05
    assert not heat_run.warnings


@pytest.mark.long
@pytest.mark.parametrize("name", ["generator-600w", "generator-5kw"])
def test_no_dip_in_the_first_seconds_either(name):
    assert coldest(run(name, time={"end": 60, "output": [2, 5, 10, 20, 40]})) > 23 - 0.05


@pytest.mark.long
def test_the_sector_agrees_with_the_whole_machine():
    sector = run(time=None)
    whole = run(time=None, mesh__symmetry=False)
    assert whole.unknowns > 20 * sector.unknowns
    assert whole.probes == pytest.approx(sector.probes, abs=0.1)
    for name, figures in sector.regions.items():
        assert [whole.regions[name][key] for key in ("mean", "max")] == pytest.approx(
            [figures["mean"], figures["max"]], abs=0.1
        )
        assert whole.regions[name]["volume"] == pytest.approx(figures["volume"], rel=1e-4)


def test_copper_loss_follows_the_temperature(heat_run):
    resistance = 0.6951 * (234.5 + heat_run.history["winding.mean"]) / (234.5 + 70)
    eddy = 2.706 * (357 / 500) ** 2
    assert heat_run.history["winding.power"] == pytest.approx(3 * 7.03**2 * resistance + eddy)


def test_the_lumped_network_stands_beside_the_field(heat_run):
    rise = heat_run.regions["winding"]["mean"] - 23
    assert heat_run.outputs["network"]["stator"] - 23 == pytest.approx(rise, rel=0.2)


@pytest.mark.long
def test_a_stopped_machine_cools_even_without_radiation():
    result = run(operation__current=0, operation__speed=0, cooling__radiation=False, time={"end": "2 h", "initial": 80})
    assert np.all(np.diff(result.history["winding.mean"]) < 0)
    assert 23 < result.outputs["hot_spot"] < 50
    assert result.energy_error < 1e-4


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The magnets reach")
def test_an_overload_warns():
    with pytest.warns(HeatfieldWarning, match="above its insulation's limit of 105"):
        result = run(operation__current=11, coils__insulation="A", time=None)
    assert result.outputs["insulation_margin"] < 0


@pytest.mark.long
def test_a_probe_may_lie_in_any_part_of_the_machine():
    turn = np.radians(120)
    probes = {
        "near": [0.127, 0.025, 0.003],
        "far": [0.127 * np.cos(turn) + 0.025 * np.sin(turn), 0.127 * np.sin(turn) - 0.025 * np.cos(turn), -0.003],
    }
    result = run(probes=probes, time=None, mesh__order=1)
    assert result.probes["far"] == pytest.approx(result.probes["near"])


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("coils.leg_widht", 0.02, "coils: unknown key 'leg_widht'. Did you mean 'leg_width'"),
        ("rotor.gap", "3 kg", "rotor.gap: 'kg' is the wrong kind of unit"),
        ("rotor.gap", -1, "rotor.gap: must be positive"),
        ("coils.count", 10, "multiple of 3"),
        ("operation.current", "7*x", "operation.current: '7\\*x' uses 'x'"),
        ("operation.speed", None, "operation: give speed"),
        ("stator.resin", "epoxi", "stator.resin: .* Did you mean 'epoxy'"),
        ("probes.far", [1, 0, 0], "probes.far .* outside"),
        ("format", 2, "format = 2"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_remedy(key, value, message):
    with pytest.raises(InputError, match=f"^generator-600w: .*{message}"):
        heatfield.load("generator-600w", {key: value}).run()
