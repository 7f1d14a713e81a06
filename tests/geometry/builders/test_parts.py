"""Parts from polygons and files, and where their copies stand. Volumes and centres are by hand."""

import json
import math
import re
import subprocess
import sys

import numpy as np
import pytest

import heatfield as hf
from heatfield import HeatfieldWarning, InputError
from heatfield.fem.assembly.domain import Domain
from heatfield.geometry.gmsh_model import gmsh_model

CUBE = [[0.01, 0, 0], [0.02, 0.01, 0.01]]


def volume(mesh, name):
    return Domain.of_cells(mesh, mesh.regions[name]).measure


def centre(mesh, name):
    domain = Domain.of_cells(mesh, mesh.regions[name])
    return domain.weights @ domain.positions / domain.measure


def area(mesh, name):
    return Domain.of_faces(mesh, mesh.faces[name]).measure


@pytest.fixture
def module(tmp_path):
    """In mm: a base, a die that reaches 1 mm into it, and two screws that lie wholly within the base."""
    boxes = {
        "screw1": (1, 1, 1, 2, 2, 2),
        "base": (0, 0, 0, 20, 10, 4),
        "die": (8, 3, 3, 4, 4, 3),
        "screw2": (17, 1, 1, 2, 2, 2),
    }
    path = tmp_path / "module.step"
    with gmsh_model() as gmsh:
        for box in boxes.values():
            gmsh.model.occ.addBox(*box)
        gmsh.model.occ.synchronize()
        gmsh.write(str(path))
    names = list(boxes)
    path.write_text(
        re.sub(r"Open CASCADE STEP translator \S+ \d+\.(\d)", lambda m: names[int(m[1]) - 1], path.read_text())
    )
    return path


@pytest.mark.long
def test_a_part_is_turned_then_moved_then_repeated_then_mirrored():
    part = hf.Part(
        box=CUBE,
        turn={"angle": 90},
        move=["40 mm", 0, 0],
        repeat=[{"count": 2, "step": [0, 0, 0.02]}, {"count": 2, "step": [0, 0.03, 0]}],
        mirror={"normal": "x", "through": [0.01, 0, 0]},
    )
    mesh = hf.parts_mesh({"pin": part}, size=0.02, order=1)
    first = [[35, 15, 5], [35, 15, 25], [35, 45, 5], [35, 45, 25]]
    expected = first + [[20 - x, y, z] for x, y, z in first]
    found = [1000 * centre(mesh, f"pin[{number}]") for number in range(1, 9)]
    assert np.array(found) == pytest.approx(np.array(expected))
    assert volume(mesh, "pin") == pytest.approx(8e-6)


@pytest.mark.long
def test_a_ring_of_polygons_in_a_plane():
    fin = hf.Part(polygon=[[0.01, -0.002], [0.04, 0], [0.01, 0.002]], repeat={"count": 6, "axis": "z"})
    mesh = hf.parts_mesh({"fin": fin})
    assert volume(mesh, "fin") == pytest.approx(6 * 0.03 * 0.002)
    assert centre(mesh, "fin[2]") == pytest.approx([0.01, 0.02 * math.sin(math.pi / 3), 0])


@pytest.mark.long
@pytest.mark.parametrize("angle", [360, 270, 60])
def test_a_revolved_polygon_as_a_part_and_as_a_cut(angle):
    cone = {"polygon": [[0, 0], [0.03, 0], [0, 0.04]], "revolve": angle, "move": [0, 0.005, 0]}
    share = angle / 360
    assert volume(hf.parts_mesh({"cone": hf.Part(**cone)}), "cone") == pytest.approx(share * math.pi * 12e-6, rel=2e-3)
    block = hf.Part(box=[[-0.04, 0, -0.04], [0.04, 0.05, 0.04]])
    mesh = hf.parts_mesh({"block": block, "pocket": hf.Part(**cone, cut=True)}, size=0.02)
    walls = share * math.pi * 0.03 * (0.03 + 0.05) + 0.03 * 0.04 * (angle < 360)
    assert area(mesh, "pocket") == pytest.approx(walls, rel=5e-3)


@pytest.mark.long
def test_an_extruded_cut_that_is_turned_names_its_faces():
    ell = [[0, 0], [0.02, 0], [0.02, 0.01], [0.01, 0.01], [0.01, 0.02], [0, 0.02]]
    slot = hf.Part(polygon=ell, extrude=-0.004, turn={"angle": 30}, move=[0.02, 0.01, 0.01], cut=True)
    mesh = hf.parts_mesh({"plate": hf.Part(box=[[0, 0, 0], [0.05, 0.05, 0.01]]), "slot": slot}, size=0.02)
    assert area(mesh, "slot") == pytest.approx(3e-4 + 0.08 * 0.004)
    assert volume(mesh, "plate") == pytest.approx(25e-6 - 3e-4 * 0.004)


@pytest.mark.long
def test_the_bodies_of_a_file_displace_each_other_and_can_be_left_out(module):
    mesh = hf.parts_mesh({"m": hf.Part(file=module)}, size=0.01, order=1)
    found = {name: 1e9 * volume(mesh, f"m.{name}") for name in ("screw1", "base", "die", "screw2")}
    assert found == pytest.approx({"screw1": 8, "base": 800 - 16 - 16, "die": 48, "screw2": 8})
    parts = {
        "m": hf.Part(file=module, without=["SCREW*"], turn={"angle": 90, "axis": "x"}, count=2, step=[0.03, 0, 0]),
        "lid": hf.Part(box=[[0, -0.01, 0], [0.05, -0.005, 0.01]]),
    }
    mesh = hf.parts_mesh(parts, size=0.01, order=1)
    assert "m.screw1" not in mesh.regions
    assert [1e9 * volume(mesh, name) for name in ("m.base", "m.die", "m[2]")] == pytest.approx([1568, 64, 816])
    assert 1000 * centre(mesh, "m.die") == pytest.approx([25, -4, 5])
    with pytest.raises(InputError, match=r"no body of module\.step is named 'dye'.*die"):
        hf.parts_mesh({"m": hf.Part(file=module, without=["dye"])})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"polygon": [[0, 0], [1, 1], [1, 0], [0, 2]]}, "crosses itself"),
        ({"polygon": [[-1, 0], [1, 0], [0, 1]], "revolve": 90}, "x ≥ 0"),
        ({"box": CUBE, "extrude": 1}, "for a polygon"),
        ({"box": CUBE, "repeat": {"count": 3}}, "a step for a row"),
        ({"box": CUBE, "repeat": {"count": 3, "step": [1, 0, 0], "axis": "z"}}, "no key 'axis'"),
        ({"box": [[0, 0], [1, 1]], "turn": {"angle": 30, "axis": "x"}}, "stay in the plane"),
        ({"file": "part.obj"}, "STEP, IGES or STL"),
        ({"file": "part.stl"}, "states no unit"),
    ],
)
def test_a_part_that_makes_no_sense_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        hf.Part(**keys)


@pytest.mark.long
def test_cylindrical_axes_follow_each_copy():
    cell = hf.Part(cylinder=[[0.01, 0.02, 0], [0.016, 0.02, 0]], radius=0.01, repeat={"count": 3, "axis": "z"})
    regions = {"cell": hf.Region(hf.Material((0.9, 25, 25), axes="cylindrical"), power_density=2e5)}
    mesh = hf.parts_mesh({"cell": cell}, size=0.004)
    sides = [{"near": np.mean(points, axis=0) + np.array([0, 0, 0.01])} for points in cell.copies]
    result = hf.solve(hf.HeatProblem(mesh, regions, {"side": hf.Boundary(sides, temperature=0)}))
    means = [each["mean"] for each in result.outputs["copies"].values()]
    assert means == pytest.approx([2e5 * 0.01**2 / 8 / 0.9] * 3, rel=5e-3)


@pytest.mark.long
def test_cartesian_axes_turn_with_the_part():
    board = hf.Part(box=[[0, 0, 0], [0.02, 0.02, 0.002]], turn={"angle": 90, "axis": "y"})
    regions = {"board": hf.Region(hf.Material((30, 30, 0.3)))}
    faces = {"cold": hf.Boundary({"x": 0}, temperature=0), "hot": hf.Boundary({"x": 0.002}, temperature=1)}
    result = hf.solve(hf.HeatProblem(hf.parts_mesh({"board": board}, size=0.01), regions, faces))
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx(0.3 * 4e-4 / 0.002)


@pytest.mark.long
def test_faces_that_almost_close_are_sewn(tmp_path):
    """A cube of 50 mm, as six loose faces, whose lid floats by 0.02 mm."""
    with gmsh_model() as gmsh:
        occ = gmsh.model.occ
        occ.addBox(0, 0, 0, 50, 50, 50)
        occ.remove([(3, 1)])
        occ.remove([(2, 6)])
        occ.addRectangle(0, 0, 50.02, 50, 50)
        occ.synchronize()
        gmsh.write(str(tmp_path / "cube.iges"))
    with pytest.warns(HeatfieldWarning, match=r"Gaps of up to 0\.\d+% of its size were sewn"):
        mesh = hf.read_mesh(tmp_path / "cube.iges", size=0.03)
    assert Domain.of_cells(mesh, np.arange(mesh.cell_count)).measure == pytest.approx(125e-6, rel=1e-3)


@pytest.mark.long
def test_a_file_a_pad_and_a_sink_from_the_command_line(module, tmp_path):
    (tmp_path / "stack.toml").write_text(
        """
        format = 1
        kind = "conduction"
        mesh.size = "10 mm"
        materials.ideal.conductivity = 1e6
        parts.sink.box = [[0, 0, 0], ["60 mm", "10 mm", "5 mm"]]
        contacts.pad = { between = ["base", "sink"], thickness = "0.2 mm", conductivity = 2 }
        boundaries.cold = { where = { z = 0 }, temperature = 20 }

        [parts.module]
        file = "module.step"
        without = ["screw*"]
        move = [0, 0, "5.2 mm"]
        repeat = { count = 2, step = ["30 mm", 0, 0] }

        [regions]
        sink.material = "ideal"
        base = { where = "module.base", material = "ideal" }
        die = { where = "module.die", material = "ideal", power = 10 }
        second = { where = "module[2]", power = 2 }
        """
    )
    subprocess.run(
        [sys.executable, "-m", "heatfield", "run", "stack.toml", "-o", "out", "--no-pictures"], cwd=tmp_path, check=True
    )
    copies = json.loads((tmp_path / "out/summary.json").read_text())["outputs"]["copies"]
    assert [copies[f"module[{n}]"]["mean"] for n in (1, 2)] == pytest.approx([22.5, 23.5], abs=2e-3)
