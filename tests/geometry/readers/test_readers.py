"""Files written by gmsh and meshio, read back. Each holds a 1 × 2 × 3 box."""

import meshio
import numpy as np
import pytest
from scipy.io import netcdf_file

import heatfield
from heatfield import HeatfieldWarning, InputError, read_mesh
from heatfield.fem.assembly.domain import Domain
from heatfield.geometry.gmsh_model import gmsh_model
from heatfield.geometry.readers import files
from heatfield.geometry.selectors import select_faces
from heatfield.results.datasets import mesh_grid
from heatfield.verification.elements import patch_error

# Hexahedra and wedges below, tetrahedra above, and pyramids between them.
MIXED = """
Point(1) = {0, 0, 0, 0.8};
a[] = Extrude {0.5, 0, 0} { Point{1}; Layers{1}; };
b[] = Extrude {0.5, 0, 0} { Point{a[0]}; Layers{1}; };
q[] = Extrude {0, 2, 0} { Curve{a[1]}; Layers{2}; Recombine; };
t[] = Extrude {0, 2, 0} { Curve{b[1]}; Layers{2}; };
low[] = Extrude {0, 0, 1} { Surface{q[1], t[1]}; Layers{2}; Recombine; };
high[] = Extrude {0, 0, 2} { Surface{low[0], low[6]}; };
Physical Volume("lower part", 7) = {low[1], low[7]};
Physical Volume("upper", 8) = {high[1], high[7]};
Physical Surface("floor", 7) = {q[1], t[1]};
"""


@pytest.fixture
def in_process(monkeypatch):
    """Skip the child process, which costs a second a file."""
    monkeypatch.setattr(files, "isolated", lambda function, *arguments, timeout: function(*arguments))


def measure(mesh, faces=None):
    return (
        Domain.of_faces(mesh, select_faces(mesh, faces)) if faces else Domain.of_cells(mesh, np.arange(mesh.cell_count))
    ).measure


def written(path, script=MIXED, order=1, **options):
    source = path.with_name("source.geo")
    source.write_text(script + "\n")
    with gmsh_model() as gmsh:
        gmsh.open(str(source))
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        if order:
            gmsh.model.mesh.generate(3)
            gmsh.model.mesh.setOrder(order)
        gmsh.write(str(path))
    return path


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        (".msh", {"MshFileVersion": 2.2}),
        (".msh", {"MshFileVersion": 2.2, "Binary": 1}),
        (".msh", {"MshFileVersion": 4.1}),
        (".msh", {"MshFileVersion": 4.1, "Binary": 1, "SecondOrderIncomplete": 1}),
        (".med", {"SecondOrderIncomplete": 1}),
        (".vtk", {"SecondOrderIncomplete": 1}),
    ],
)
def test_mixed_meshes(tmp_path, in_process, suffix, options, order):
    mesh = read_mesh(written(tmp_path / f"box{suffix}", order=order, **options))
    assert {block.shape.family for block in mesh.blocks} == {"hexahedron", "wedge", "pyramid", "tetrahedron"}
    assert measure(mesh) == pytest.approx(6)
    assert measure(mesh, "floor" if suffix != ".vtk" else 7) == pytest.approx(2)
    assert patch_error(mesh) < 1e-9


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("suffix", [".unv", ".bdf", ".inp"])
@pytest.mark.parametrize(
    "script",
    [MIXED.replace("Recombine;", ""), MIXED.replace("low[6]}; }", "low[6]}; Layers{1}; Recombine; }")],
    ids=["tetrahedra", "bricks"],
)
def test_formats_without_pyramids(tmp_path, in_process, suffix, script, order):
    mesh = read_mesh(written(tmp_path / f"box{suffix}", script, order, SecondOrderIncomplete=1))
    assert measure(mesh) == pytest.approx(6, rel=1e-4)
    assert Domain.of_faces(mesh, mesh.exterior).measure == pytest.approx(22, rel=1e-4)
    assert any(np.all(mesh.points[mesh.face_nodes(faces), 2] == 0) for faces in mesh.faces.values())
    assert patch_error(mesh) < 1e-9


@pytest.mark.long
def test_a_script_is_meshed_in_its_unit(tmp_path):
    (tmp_path / "κουτί.geo").write_text(MIXED)
    mesh = read_mesh(tmp_path / "κουτί.geo", unit="cm")
    assert measure(mesh) == pytest.approx(6e-6)
    assert set(mesh.regions) == {"lower part", "upper"}


@pytest.mark.long
@pytest.mark.parametrize(("suffix", "unit"), [(".step", None), (".iges", None), (".brep", "mm"), (".step", "mm")])
def test_touching_solids_are_glued(tmp_path, in_process, suffix, unit):
    script = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 2, 3};'
    script += "" if suffix == ".iges" else "Cylinder(2) = {0.5, 1, 3, 0, 0, 1, 0.25};"
    mesh = read_mesh(written(tmp_path / f"parts{suffix}", script, order=0), unit=unit)
    assert measure(mesh) * 1e9 == pytest.approx(6 + (suffix != ".iges") * np.pi / 16, rel=1e-4)
    assert not mesh.bodies.any()
    assert len(mesh.regions) == (1 if suffix == ".iges" else 2)


@pytest.mark.long
def test_the_last_statement_of_a_script_counts(tmp_path, in_process):
    script = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 2, 3};Cylinder(2) = {5, 1, 3, 0, 0, 1, 0.5};'
    (tmp_path / "two.geo").write_text(script)
    assert len(read_mesh(tmp_path / "two.geo").regions) == 2


@pytest.mark.long
def test_a_step_file_in_metres(tmp_path, in_process):
    path = written(tmp_path / "box.stp", 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 2, 3};', order=0)
    path.write_text(path.read_text().replace(".MILLI.", "$"))
    assert measure(read_mesh(path)) == pytest.approx(6)
    with pytest.warns(HeatfieldWarning, match="overrides"):
        assert measure(read_mesh(path, unit="cm")) == pytest.approx(6e-6)


def test_vtu_from_meshio_in_another_plane(tmp_path, in_process):
    points = [[0, 5, 0], [1, 5, 0], [1, 5, 2], [0, 5, 2], [2, 5, 0]]
    cells = [("quad", [[0, 1, 2, 3]]), ("triangle", [[1, 2, 4]])]
    meshio.write(tmp_path / "flat.vtu", meshio.Mesh(points, cells, cell_data={"material": [[3], [4]]}))
    with pytest.warns(HeatfieldWarning, match="xz plane"):
        mesh = read_mesh(tmp_path / "flat.vtu")
    assert Domain.of_cells(mesh, mesh.regions[mesh.region_numbers[4]]).measure == pytest.approx(1)


@pytest.mark.parametrize("family", ["tetrahedron", "hexahedron", "wedge", "pyramid"])
def test_our_own_field_files_read_back(tmp_path, in_process, family):
    mesh_grid(heatfield.box_mesh([1, 2, 3], [2, 2, 2], family), {}).save(tmp_path / "box.vtu")
    assert measure(read_mesh(tmp_path / "box.vtu")) == pytest.approx(6)


def test_exodus_with_twenty_node_bricks_and_side_sets(tmp_path):
    corners = np.array([[0, 0, 0], [1, 0, 0], [1, 2, 0], [0, 2, 0], [0, 0, 3], [1, 0, 3], [1, 2, 3], [0, 2, 3]])
    edges = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 4), (1, 5), (2, 6), (3, 7), (4, 5), (5, 6), (6, 7), (7, 4)]
    points = np.vstack([corners, corners[edges].mean(axis=1)])
    with netcdf_file(tmp_path / "brick.exo", "w") as file:
        for name, count in {"one": 1, "three": 3, "twenty": 20}.items():
            file.createDimension(name, count)
        file.createVariable("coord", "d", ("three", "twenty"))[:] = points.T
        file.createVariable("connect1", "i", ("one", "twenty"))[:] = np.arange(1, 21)
        file.variables["connect1"].elem_type = "HEX20"
        for name, value in {"eb_prop1": 10, "ss_prop1": 30, "elem_ss1": 1, "side_ss1": 2}.items():
            file.createVariable(name, "i", ("one",))[:] = value
    mesh = read_mesh(tmp_path / "brick.exo")
    assert measure(mesh) == pytest.approx(6)
    assert np.all(mesh.points[mesh.face_nodes(mesh.faces["30"]), 0] == 1)


@pytest.mark.parametrize("suffix", [".msh", ".med", ".vtk", ".inp", ".step"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_file_cut_short_is_bad_input(tmp_path, suffix, share):
    script = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 2, 3};'
    path = written(tmp_path / f"box{suffix}", script, order=int(suffix != ".step"))
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=f"box{suffix}"):
        read_mesh(path)


def test_scripts_in_disguise_do_not_run(tmp_path, in_process):
    script = f'SystemCall "touch {tmp_path}/mark";'
    (tmp_path / "fake.msh").write_text(script)
    with pytest.raises(InputError, match="not a gmsh mesh"):
        read_mesh(tmp_path / "fake.msh")
    path = written(tmp_path / "box.msh")
    (tmp_path / "box.msh.opt").write_text(script)
    read_mesh(path)
    assert not (tmp_path / "mark").exists()


@pytest.mark.long
def test_a_hang_becomes_an_error(tmp_path, monkeypatch):
    monkeypatch.setenv("HEATFIELD_MAX_MESHING_SECONDS", "1.5")
    (tmp_path / "slow.geo").write_text("Sleep 60;\n")
    with pytest.raises(InputError, match="did not finish"):
        read_mesh(tmp_path / "slow.geo")


def test_a_part_in_the_wrong_unit_warns(tmp_path, in_process):
    with pytest.warns(HeatfieldWarning, match="1000 times too large"):
        read_mesh(written(tmp_path / "box.msh"), unit="km")
