"""Other programs get our fields as they are: a bar whose temperature is 10 x."""

import shutil
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest

import heatfield as hf
from heatfield.geometry.splitting import split
from heatfield.results.export.frame_meshes import frame_mesh

FAMILIES = ["triangle", "quadrilateral", "tetrahedron", "hexahedron", "wedge", "pyramid"]
ENDS = {"west": hf.Boundary(temperature=0), "east": hf.Boundary(temperature=10)}


def bar(family, order=2):
    count = 2 if family in FAMILIES[:2] else 3
    return hf.box_mesh([1, 2, 3][:count], [3, 2, 2][:count], family, order)


def saved(mesh, boundaries=ENDS, time=None, power=None):
    problem = hf.HeatProblem(mesh, {"body": hf.Region(hf.Material(1, 1, 1), power_density=power)}, boundaries)
    hf.solve(problem, time).save("out", pictures=False)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("family", FAMILIES)
def test_meshio_and_vtk_agree_with_us(command, family, order):
    mesh = bar(family, order)
    saved(mesh)
    grid = hf.open_result("out").fields.mesh()
    assert grid.integrate_data()["temperature"][0] == pytest.approx(5 * (2 if mesh.dimension == 2 else 6))
    assert frame_mesh(grid)[0].cell_count == mesh.cell_count
    suffixes = [".vtu", ".vtk", ".xdmf", ".msh"] + [".med", ".dat", ".avs"] * (order == 1)
    assert [command("export", "out", f"bar{suffix}")[0] for suffix in suffixes] == [0] * len(suffixes)
    for name in ("out/fields/000000.vtu", *(f"bar{suffix}" for suffix in suffixes)):
        theirs = meshio.read(name, "gmsh" if name.endswith(".msh") else None)
        assert theirs.point_data["temperature"].ravel() == pytest.approx(10 * theirs.points[:, 0], abs=1e-6)


@pytest.mark.parametrize("family", ["wedge", "pyramid"])
def test_the_pieces_of_neighbours_fit(family):
    pieces = split(bar(family))[0]
    on_wall = [
        np.any(np.ptp(pieces.points[block.corners], axis=1) < 1e-12, axis=1).all()
        and np.isin(pieces.points[block.corners].mean(axis=1).round(9) / [1, 2, 3], [0, 1]).any(axis=1).all()
        for block, _ in pieces.face_blocks(pieces.exterior)
    ]
    assert on_wall == [True]


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*are ignored")
def test_a_frame_serves_as_a_mesh(command):
    saved(bar("wedge"))
    assert [(block.shape.name, len(block)) for block in hf.read_mesh("out/fields/000000.vtu").blocks] == [
        ("quadratic wedge", 24)
    ]


@pytest.mark.long
def test_a_series_through_the_command(command):
    saved(bar("hexahedron"), {}, hf.Transient(3, 20, 1), power=2)
    subprocess.run([Path(sys.executable).with_name("heatfield"), "export", "out", "bar.xdmf", "--series"], check=True)
    with meshio.xdmf.TimeSeriesReader("bar.xdmf") as reader:
        reader.read_points_cells()
        found = [(time, data["temperature"].mean()) for time, data, _ in map(reader.read_data, range(reader.num_steps))]
    assert np.array(found) == pytest.approx(np.array([(t, 20 + 2 * t) for t in range(4)]))
    assert command("export", "out", "bar.vtu", "--series", "--unit", "mm")[0] == 0
    frame = meshio.read("bar-0002.vtu")
    assert (frame.points.max(), frame.point_data["temperature"].mean()) == pytest.approx((3000, 24))
    assert "t = 1 s" in command("export", "out", "one.vtu", "--time", "1.2 s")[1]
    for arguments, words in [(["one.vtu"], "exists already"), (["one.stl"], "kinds of file")]:
        code, printed = command("export", "out", *arguments)
        assert code == 2 and words in printed


def test_finite_volumes(command):
    result = hf.load("smith-hutton").run()
    result.save("out", pictures=False)
    assert command("export", "out", "phi.vtu")[0] == 0
    theirs = meshio.read("phi.vtu")
    assert theirs.points[theirs.cells[0].data].mean(axis=1) == pytest.approx(result.fields.points, abs=1e-6)
    assert theirs.cell_data["phi"][0] == pytest.approx(result.fields.values())


def test_temperatures_go_onto_the_nodes_of_another_deck(command):
    saved(bar("tetrahedron"))
    Path("mine.inp").write_text("*NODE\n70, 1000, 0, 0\n5, 123., 456., 789.\n9, 400, -1, 100\n")
    code, printed = command("export", "out", "t.inp", "--onto", "mine.inp", "--unit", "mm")
    assert code == 0 and "1 node(s) lie up to 0.001" in printed
    assert np.loadtxt("t.inp", delimiter=",", skiprows=1).ravel().tolist() == [
        *map(pytest.approx, [70, 10, 5, 1.23, 9]),
        pytest.approx(4, abs=0.02),  # the gradient times the distance that the warning gives
    ]
    code, printed = command("export", "out", "u.inp", "--onto", "mine.inp")
    assert code == 2 and "--unit mm" in printed


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
@pytest.mark.parametrize("family", ["tetrahedron", "hexahedron", "wedge"])
def test_calculix_finds_the_free_expansion(command, family):
    """A linear temperature leaves a free body unstressed, and an edge along x grows by α ∫ T dx."""
    saved(bar(family))
    assert command("export", "out", "bar.inp")[0] == 0
    deck = Path("bar.inp").read_text()
    nodes = np.loadtxt(deck.split("*NODE, NSET=NALL\n")[1].split("*")[0].splitlines(), delimiter=",")
    origin, end, side = (
        int(nodes[np.abs(nodes[:, 1:] - at).sum(axis=1).argmin(), 0]) for at in np.diag([0, 1, 2])[:, [1, 2, 0]]
    )
    model = f"""*MATERIAL, NAME=M\n*ELASTIC\n2e11, 0.3\n*EXPANSION\n1e-5
*SOLID SECTION, ELSET=BODY, MATERIAL=M
*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0
*BOUNDARY\n{origin}, 1, 3\n{end}, 2, 3\n{side}, 3\n*NSET, NSET=END\n{end}
*STEP"""
    Path("job.inp").write_text(deck.replace("*STEP", model).replace("*END STEP", "*NODE PRINT, NSET=END\nU\n*END STEP"))
    subprocess.run(["ccx", "job"], check=True, capture_output=True)
    assert float(Path("job.dat").read_text().split()[-3]) == pytest.approx(1e-5 * 5, rel=1e-5)
