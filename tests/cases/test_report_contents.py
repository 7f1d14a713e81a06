"""The heat paths, units and series that a report shows."""

import shutil

import numpy as np
import pytest

import heatfield as hf
from heatfield.errors import HeatfieldWarning
from heatfield.results.pictures.joints import OpenJoints


def paths_of(result):
    return {(path.source.strip(), path.target.strip()): path.watts for path in result.heat_paths()}


@pytest.mark.parametrize("seed", range(3))
def test_the_paths_through_a_layered_wall_are_those_of_its_resistances(seed):
    k, h, power, held = np.random.default_rng(seed).uniform(1, 5, 4) * [1, 5, 10, 5]
    layer = {name: {"box": [[index, 0], [index + 1, 1]]} for index, name in enumerate("abc")}
    regions = {name: hf.Region(hf.Material(k), where, power=power * (name == "b")) for name, where in layer.items()}
    faces = {"west": hf.Boundary(temperature=held), "east": hf.Boundary(convection=hf.Convection(h, held))}
    problem = hf.HeatProblem(hf.box_mesh([3, 1], [6, 2]), regions, faces, contacts={"glue": hf.Contact("b", "c", 0.2)})
    west = 1.5 / k
    east = 1.5 / k + 0.2 + 1 / h
    left = power * east / (west + east)
    right = power * west / (west + east)
    expected = {("Made in b", "b"): power, ("b", "a"): left, ("a", "Boundary west"): left}
    expected |= {("b", "Contact glue"): right, ("Contact glue", "c"): right, ("c", "Boundary east"): right}
    assert paths_of(hf.solve(problem)) == pytest.approx(expected)


def test_a_cooling_block_gives_up_its_store():
    nodes = {"block": hf.Node(capacity=100, initial=70), "room": hf.Node(temperature=20)}
    result = hf.solve(hf.Network(nodes, {"air": hf.Link.conduction("block", "room", 2)}), hf.Transient(50))
    watts = 100 / np.e
    assert paths_of(result) == pytest.approx(
        {("block", "room"): watts, ("Released by block", "block"): watts}, rel=1e-3
    )


def test_the_generators_paths_are_those_of_its_table(heat_run):
    paths = paths_of(heat_run)
    table = heat_run.outputs["heat_paths"]
    stored = paths["winding", "Stored in winding"] + paths["resin", "Stored in resin"]
    assert stored == pytest.approx(table["stator_storage"])
    assert paths["resin", "gap_radiation"] == pytest.approx(table["stator_to_rotor"])


@pytest.mark.long
def test_inputs_have_their_units_and_their_series(tmp_path):
    result = hf.load("enclosure", {"links.fins.h": "15 + t/600"}).run()
    units = result.inputs.units()
    plots = {plot.title: plot for plot in result.inputs.plots()}
    assert (units["links.mounting.resistance"], units["links.fins.h"]) == ("K/W", "W/(m² K)")
    assert "time.end" not in units and list(plots) == ["nodes.junction.power", "links.fins.h"]
    (curve,) = plots["nodes.junction.power"].curves
    assert np.sum(np.diff(curve.x) * curve.y[1:]) == pytest.approx(25 * 20)
    page = (result.save(tmp_path) / "report.html").read_text(encoding="utf-8")
    assert "alt='input series'" in page and "<svg" in page and "<td>K/W</td>" in page


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs the system packages of .ci/run")
@pytest.mark.filterwarnings("error:Glyph")
def test_names_in_any_script_are_drawn(tmp_path, monkeypatch):
    def draw(name):
        hf.solve(hf.Network({name: hf.Node(capacity=1, power=1)}), hf.Transient(1)).plot().savefig(tmp_path / "a.png")

    draw("散热器 ψύκτρα")
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", list)
    with pytest.warns(HeatfieldWarning, match="No installed font"), pytest.warns(UserWarning, match="Glyph"):
        draw("散热器")


def pulsed_node(**node):
    nodes = {
        "chip": {"capacity": 1, "power": "50 * (t % 1000 > 500) * (t % 1000 < 501)"} | node,
        "air": {"temperature": 20},
    }
    links = {"film": {"between": ["chip", "air"], "resistance": 1}}
    time = {"end": 4000, "output": 1000, "initial": 20}
    return hf.Case({"format": 1, "kind": "network", "nodes": nodes, "links": links, "time": time}).run()


def test_a_peak_between_outputs_is_marked():
    (mark,) = [curve for curve in pulsed_node().plots[0].curves if curve.style == "points"]
    assert mark.y == pytest.approx([20 + 50 * (1 - np.exp(-1))], abs=0.05)


def test_the_plot_of_an_input_has_its_brief_pulses_and_its_scale():
    times, watts = pulsed_node(power_scale=2).plot("input-series").axes[0].lines[0].get_data()
    assert np.trapezoid(watts, times * 60) == pytest.approx(4 * 100, rel=1e-3)


def test_each_side_of_a_joint_shows_its_own_flux():
    strips = {"copper": (400, [[0, 0], [1, 0.5]]), "resin": (0.2, [[0, 0.5], [1, 1]])}
    regions = {name: hf.Region(hf.Material(k), {"box": box}) for name, (k, box) in strips.items()}
    ends = {"west": hf.Boundary(temperature=1), "east": hf.Boundary(temperature=0)}
    frame = hf.solve(hf.HeatProblem(hf.box_mesh([1, 1], [4, 4]), regions, ends)).fields.mesh()
    parted = OpenJoints(frame)(frame)
    for mark, (k, _) in enumerate(strips.values()):
        assert parted.extract_cells(parted["region"] == mark)["heat_flux"][:, 0] == pytest.approx(k, rel=1e-5)
