"""What each mesh format states is used, reported as ignored, or refused."""

import subprocess
import sys

import h5py
import meshio
import numpy as np
import pytest
from scipy.io import netcdf_file

import heatfield
from heatfield import Boundary, HeatfieldWarning, HeatProblem, InputError, Material, Region, read_mesh
from heatfield.geometry.gmsh_model import gmsh_model
from heatfield.geometry.quality import orientations
from heatfield.geometry.readers import files
from tests.geometry.readers import mesh_writers as write
from tests.geometry.readers.mesh_writers import CORNERS, area, bounds, box_facets, card, saved, volume

CUBE = dict(enumerate(CORNERS.astype(float).tolist(), start=1))
GRIDS = "".join(card("small", "GRID", number, "", *point) for number, point in CUBE.items())
HEXA = card("small", "CHEXA", 1, 1, *CUBE)
NODES = "*NODE\n" + "".join(f"{n}, {x}, {y}, {z}\n" for n, (x, y, z) in CUBE.items())
BRICK = NODES + "*ELEMENT, TYPE=DC3D8\n1, 1, 2, 3, 4, 5, 6, 7, 8\n"
TETRAHEDRA = [[0, 1, 2, 6], [0, 2, 3, 6], [0, 3, 7, 6], [0, 7, 4, 6], [0, 4, 5, 6], [0, 5, 1, 6]]


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Save a file and read it, without the child process."""
    monkeypatch.setattr(files, "isolated", lambda function, *arguments, timeout: function(*arguments))

    def read(name, content=None, **options):
        return read_mesh(tmp_path / name if content is None else saved(tmp_path / name, content), **options)

    return read


@pytest.mark.parametrize("suffix", [".unv", ".bdf"])
def test_linear_and_quadratic_cells_together(read, suffix):
    """A 20-node brick on an 8-node one conducts k A ΔT / L."""
    points = CUBE | {n + 4: [x, y, 2.0] for n, (x, y, z) in CUBE.items() if z}

    def middles(*pairs):
        for a, b in pairs:
            points[100 * a + b] = np.mean([points[a], points[b]], axis=0).tolist()
        return [100 * a + b for a, b in pairs]

    low, top = middles((5, 6), (6, 7), (7, 8), (8, 5)), middles((9, 10), (10, 11), (11, 12), (12, 9))
    upright = middles((5, 9), (6, 10), (7, 11), (8, 12))
    if suffix == ".unv":
        rings = [
            np.column_stack([range(first, first + 4), own]).ravel().tolist() for first, own in ((5, low), (9, top))
        ]
        text = write.unv_mesh(points, [(1, 115, list(CUBE)), (2, 116, rings[0] + upright + rings[1])])
    else:
        text = "".join(card("small", "GRID", n, "", *point) for n, point in points.items())
        text += HEXA + card("small", "CHEXA", 2, 1, *range(5, 13), *low, *upright, *top)
    ends = {"cold": Boundary({"z": 0}, temperature=0), "hot": Boundary({"z": 2}, temperature=10)}
    problem = HeatProblem(read(f"two{suffix}", text), {"all": Region(Material(50), "*")}, ends)
    assert heatfield.solve(problem).boundaries["hot"]["heat_flow"] == pytest.approx(50 * 10 / 2)


@pytest.mark.parametrize("dataset", [2435, 2452, 2467, 2477])
def test_unv_groups(read, dataset):
    mesh = read("row.unv", write.unv(write.row(0), dataset))
    assert (list(mesh.regions), list(mesh.faces)) == (["stack"], ["floor"])
    assert mesh.region_numbers == {3: "stack", 1: "stack"}  # 1 is the number of their material
    assert mesh.face_numbers[5] == "floor"


def test_a_unv_unit_is_used_unless_overridden(read):
    units = write.dataset(164, "         5  mm (milli-newton)         2\n 1.0D+03 1.0D+03 1.0D+00\n 2.7315D+02\n")
    text = units + write.unv_mesh(CUBE, [(1, 115, list(CUBE))])
    assert volume(read("cube.unv", text)) * 1e9 == pytest.approx(1)
    assert volume(read("cube.unv", unit="mm")) * 1e9 == pytest.approx(1)
    with pytest.warns(HeatfieldWarning, match="unit of 0.001 m, but mesh.unit overrides"):
        assert volume(read("cube.unv", unit="cm")) * 1e6 == pytest.approx(1)


def test_nastran_coordinate_systems(read):
    text = "CORD2R,1,,10.,0.,0.,10.,0.,1.\n,10.,1.,0.\n"  # at x = 10, and turned a quarter about z
    text += "CORD2C,2,1,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\nCORD1S,3,1,9,2\n"
    text += "GRID,1,,0.,0.,0.\nGRID,2,2,2.,90.,0.\nGRID,3,0,0.,3.,0.\nGRID,4,3,4.,60.,180.\nGRID,9,0,0.,0.,1.\n"
    mesh = read("turned.bdf", text + "CTETRA,1,1,1,2,3,4\n", order=1)
    expected = [[-2 * np.sqrt(3), 0, 2], [0, 0, 0], [0, 3, 0], [8, 0, 0]]
    assert np.array(sorted(mesh.points.round(12).tolist())) == pytest.approx(np.array(expected))
    with pytest.raises(InputError, match="system 2 is used, but no CORD"):
        read("turned.bdf", text.replace("CORD2C,2", "CORD2C,7") + "CTETRA,1,1,1,2,3,4\n")


def test_nastran_default_system(read):
    text = GRIDS + HEXA + "GRDSET,,4\nCORD2R,4,,5.,0.,0.,5.,0.,1.\n,6.,0.,0.\n"
    assert read("moved.bdf", text).points.min(axis=0) == pytest.approx([5, 0, 0])


def test_nastran_includes_reals_and_the_last_line(read, tmp_path):
    (tmp_path / "grids").mkdir()
    saved(tmp_path / "grids" / "Top.inc", "GRID,4,,0.,0.,+0.2\n")
    text = "GRID,1\nGRID\t2\t\t3.-1\nGRID,3,,0.,.04D+1\nINCLUDE 'grids/\n  Top.inc'\nCTETRA,1,1,1,2,3,4"
    assert read("deck.bdf", text).points.max(axis=0) == pytest.approx([0.3, 0.4, 0.2])
    with pytest.raises(InputError, match=r"line 4.*does not exist"):
        read("deck.bdf", text.replace("Top", "Other"))


def test_nastran_omitted_midside_nodes(read):
    """One edge bulges by h = 0.3, which adds a parabola's 2h/3, tapering to nothing across the brick."""
    text = GRIDS + "GRID,9,,.5,-.3,0.\n" + card("small", "CHEXA", 1, 1, *CUBE, 9, "", 0)
    assert volume(read("bulge.dat", text)) == pytest.approx(1 + 2 / 3 * 0.3 / 2)


def test_nastran_shells_are_faces_or_reported(read):
    text = GRIDS + HEXA + "GRID,9,,3.,0.,0.\nCQUAD4,2,7,5,6,7,8\nCTRIA3,3,8,2,9,3\nMAT4,1,50.\n"
    with pytest.warns(HeatfieldWarning) as caught:
        mesh = read("fin.bdf", text)
    assert bounds(mesh, "7") == [0, 0, 1, 1, 1, 1]
    said = " ".join(str(warning.message) for warning in caught)
    assert all(words in said for words in ("1 shell element(s) are left out", "ignored: 8.", "ignored: MAT4."))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("CIHEX1,2,1,1,2,3,4,5,6", "not supported"),
        ("GRID 9 0 1. 2. 3.", "out of place"),
        ("GRID,8,,5.,5.,5.", "already defined"),
        ("=,*1,=", "generate others"),
        ("CTETRA,2,1,1,2,3", "lacks a corner"),
        ("CHEXA,2,1,1,2,3,4,5,6,+A\n+B,7,8", "continues another card"),
    ],
)
def test_nastran_refusals_name_the_line(read, line, words):
    with pytest.raises(InputError, match=f"line 11.*{words}"):
        read("cube.bdf", GRIDS + HEXA + line)


@pytest.mark.long
def test_an_abaqus_set_of_the_assembly_is_not_the_part_s(read):
    text = f"*Part, name=P\n{BRICK}*Nset, nset=Set-1, generate\n1, 8\n*Surface, name=Skin\n1, S2\n*End Part\n"
    text += "*Assembly\n*Instance, name=P-1, part=P\n*End Instance\n*Nset, nset=Set-1, instance=P-1\n1, 2, 3, 4\n"
    mesh = read("cube.inp", text + "*Surface, name=Skin\nP-1.1, S3\n*End Assembly\n")
    assert bounds(mesh, "Set-1") == [0, 0, 0, 1, 1, 0]
    assert area(mesh, "P-1.Set-1") == pytest.approx(6)
    assert (bounds(mesh, "Skin"), bounds(mesh, "P-1.Skin")) == ([0, 0, 0, 1, 0, 1], [0, 0, 1, 1, 1, 1])


def test_abaqus_parts_without_instances(read):
    part = f"*Part, name=Lone\n{BRICK}*End Part\n"
    assert volume(read("cube.inp", part), "Lone") == pytest.approx(1)
    with pytest.warns(HeatfieldWarning, match="no instance, and are left out: Spare"):
        read("cube.inp", part + part.replace("Lone", "Spare") + "*Instance, name=A, part=Lone\n*End Instance\n")


def test_surplus_numbers_of_an_abaqus_element(read):
    assert volume(read("cube.inp", BRICK.replace("7, 8\n", "7, 8, 0, 0,\n"))) == pytest.approx(1)
    with pytest.warns(HeatfieldWarning, match="further numbers"):
        read("cube.inp", BRICK.replace("7, 8\n", "7, 8, 3\n"))


@pytest.mark.parametrize(("kind", "side"), [("S4", "S3"), ("S4R", "E1"), ("CPS4", "S1")])
def test_the_first_edge_of_an_abaqus_quadrilateral(read, kind, side):
    text = f"{NODES}*ELEMENT, TYPE={kind}\n1, 1, 2, 3, 4\n*SURFACE, NAME=south\n1, {side}\n"
    assert bounds(read("plate.inp", text), "south") == [0, 0, 0, 1, 0, 0]


def test_the_flat_side_of_an_abaqus_shell(read):
    shell = "*ELEMENT, TYPE=S4\n2, 5, 6, 7, 8\n*SURFACE, NAME=top\n2, SPOS\n"
    assert bounds(read("lid.inp", BRICK + shell), "top") == [0, 0, 1, 1, 1, 1]
    with pytest.warns(HeatfieldWarning, match="flat side"):
        mesh = read("plate.inp", NODES + shell)
    assert (list(mesh.regions), list(mesh.faces)) == (["top"], [])


def exodus(path, points, kind, nodes, side):
    with netcdf_file(path, "w") as file:
        for name, count in {"one": 1, "axes": points.shape[1], "points": len(points), "width": len(nodes)}.items():
            file.createDimension(name, count)
        file.createVariable("coord", "d", ("axes", "points"))[:] = points.T
        file.createVariable("connect1", "i", ("one", "width"))[:] = nodes
        file.variables["connect1"].elem_type = kind
        for name, value in {"eb_prop1": 1, "ss_prop1": 7, "elem_ss1": 1, "side_ss1": side}.items():
            file.createVariable(name, "i", ("one",))[:] = value


@pytest.mark.parametrize(
    ("kind", "axes", "side"), [("SHELL4", 2, 3), ("SHELL4", 3, 3), ("QUAD4", 3, 1), ("TRI3", 2, 1), ("TRISHELL3", 2, 3)]
)
def test_the_first_edge_of_an_exodus_element(read, tmp_path, kind, axes, side):
    exodus(tmp_path / "plate.exo", CORNERS[:4, :axes], kind, range(1, int(kind[-1]) + 1), side)
    assert bounds(read("plate.exo"), "7") == [0, 0, 0, 1, 0, 0]


def test_every_array_of_a_legacy_vtk_file(read):
    text = (
        "# vtk DataFile Version 3.0\ntwo\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 float\n0 0 0 1 0 0 1 1 0 0 3 0\n"
    )
    text += "CELLS 2 8\n3 0 1 2\n3 0 2 3\nCELL_TYPES 2\n5 5\nCELL_DATA 2\n"
    for name, values in {"quality": "0.5 0.7", "material": "4 9"}.items():
        text += f"SCALARS {name} float 1\nLOOKUP_TABLE default\n{values}\n"
    with pytest.warns(HeatfieldWarning, match="fields are ignored: quality"):
        mesh = read("two.vtk", text)
    assert volume(mesh, mesh.region_numbers[9]) == pytest.approx(1.5)


@pytest.mark.parametrize("wedge", [[1, 8, 2, 5, 9, 6], [1, 2, 8, 5, 6, 9]])
def test_wedges_either_way_round(read, tmp_path, wedge):
    points = np.vstack([CORNERS, [[2, 0, 0], [2, 0, 1]]]).astype(float)
    meshio.write(tmp_path / "two.vtu", meshio.Mesh(points, [("hexahedron", [range(8)]), ("wedge", [wedge])]))
    assert orientations(read("two.vtu")).tolist() == [1, 1]


@pytest.mark.parametrize(
    ("nodes", "family", "content"),
    [("12335555", "tetrahedron", 1 / 6), ("12345555", "pyramid", 1 / 3), ("12335677", "wedge", 1 / 2)],
)
def test_collapsed_ansys_bricks_in_a_unit(read, nodes, family, content):
    mesh = read("one.cdb", "/UNITS,CGS\n" + write.ansys_mesh(CUBE, [list(map(int, nodes))]))
    assert [block.shape.family for block in mesh.blocks] == [family]
    assert volume(mesh, mesh.region_numbers[3]) * 1e6 == pytest.approx(content)


@pytest.mark.parametrize(
    ("points", "faces", "content"),
    [
        (CORNERS, "124 125 145 245", 1 / 6),
        (CORNERS, "125 235 1234 345 415", 1 / 3),
        (CORNERS, "1265 123 2376 567 1375", 1 / 2),
        (CORNERS[:4, :2], "21 23 31", 1 / 2),
        (CORNERS[:4, :2], "12 34 23 41", 1),
    ],
)
def test_fluent_cells_from_their_faces(read, points, faces, content):
    zone = 4, "skin", 3, [[*map(int, face), 0, 1] for face in faces.split()]
    mesh = read("one.msh", write.fluent_mesh(points.astype(float).tolist(), [zone], 1))
    assert volume(mesh, "stack") == pytest.approx(content)
    assert (orientations(mesh).tolist(), len(mesh.faces["skin"])) == ([1], len(faces.split()))


@pytest.mark.long
@pytest.mark.parametrize("binary", [False, True])
def test_an_stl_box_with_a_cavity_and_a_neighbour(read, binary):
    facets = box_facets([3, 3, 3]) + box_facets([1, 1, 1], (1, 1, 1)) + box_facets([1, 2, 1], (4, 0, 0))
    facets[5] = facets[5][::-1]
    mesh = read("boxes.stl", write.stl(facets, binary), unit="cm", size=0.01)
    assert sorted(volume(mesh, name) * 1e6 for name in mesh.regions) == pytest.approx([2, 26])
    assert area(mesh, "1") == pytest.approx(9e-4)
    assert mesh.cell_count > 100


def test_an_open_stl_surface_is_refused(read):
    with pytest.raises(InputError, match="not closed: 3 edges"):
        read("open.stl", write.stl(box_facets([1, 1, 1])[1:]))


def through_meshio(path, **options):
    meshio.write(path, meshio.Mesh(CORNERS * [1.0, 2, 3], [("tetra", TETRAHEDRA)], **options))


def through_gmsh(path):
    with gmsh_model() as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 1, 2, 3)
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeMin", 2)
        gmsh.model.mesh.generate(3)
        gmsh.write(str(path))


def test_groups_through_meshio(read, tmp_path):
    through_meshio(tmp_path / "box.mesh", cell_data={"medit:ref": [np.array([4, 4, 9, 9, 9, 9])]})
    through_meshio(tmp_path / "box.xdmf", cell_data={"material": [np.array([4, 4, 9, 9, 9, 9])]})
    assert volume(read("box.mesh"), "4") == pytest.approx(2)
    assert volume(read("box.xdmf"), "material_9") == pytest.approx(4)
    with pytest.raises(InputError, match="meshio cannot read"):
        read("box.xdmf", "<Xdmf")


def test_an_xdmf_mesh_with_a_grid_of_tags(read):
    def item(values):
        size, body = (" ".join(map(str, each)) for each in (np.shape(values), np.ravel(values)))
        return f'<DataItem Dimensions="{size}" NumberType="Int" Format="XML">{body}</DataItem>'

    cells = np.sort(TETRAHEDRA)  # as FEniCS lists them, so that half are mirrored
    text = f'<Grid><Topology TopologyType="Tetrahedron">{item(cells)}</Topology>'
    text += f"<Geometry>{item(CORNERS)}</Geometry></Grid>"
    text += f'<Grid><Topology TopologyType="Triangle">{item([[0, 1, 2], [0, 2, 3]])}</Topology>'
    text += f'<Attribute Name="tags" Center="Cell">{item([8, 8])}</Attribute></Grid>'
    mesh = read("cube.xdmf", f'<Xdmf Version="3.0"><Domain>{text}</Domain></Xdmf>')
    assert bounds(mesh, mesh.face_numbers[8]) == [0, 0, 0, 1, 1, 0]
    assert orientations(mesh).tolist() == [1] * 6


def test_a_folded_mesh_is_not_renumbered(read):
    text = GRIDS + "CTETRA,1,1,1,2,4,5\nCTETRA,2,1,1,4,2,6\n"  # both lie above the face that they share
    assert sorted(orientations(read("folded.bdf", text))) == [-1, 1]


def test_a_netgen_name_of_several_numbers(read, tmp_path):
    through_meshio(tmp_path / "box.vol", cell_data={"netgen:index": [np.array([1, 2, 2, 3, 3, 3])]})
    text = (tmp_path / "box.vol").read_text().replace("endmesh", "materials\n3\n1 steel\n2 air\n3 steel\n\nendmesh")
    mesh = read("box.vol", text)
    assert [volume(mesh, name) for name in ("steel", "air", "3")] == pytest.approx([4, 2, 3])


def test_a_tetgen_file_without_data_is_refused(read, tmp_path):
    through_meshio(tmp_path / "box.node")
    with pytest.raises(InputError, match="missing or empty"):
        read("box.node", "# nothing more\n")


def test_repeated_elements_are_reported(read):
    with pytest.warns(HeatfieldWarning, match="1 element.* the same corners"):
        assert volume(read("twice.bdf", GRIDS + HEXA + card("small", "CHEXA", 2, 1, *CUBE))) == pytest.approx(1)


def test_the_unit_of_a_med_file(read, tmp_path):
    through_gmsh(tmp_path / "box.med")
    with h5py.File(tmp_path / "box.med", "r+") as file:
        for mesh in file["ENS_MAA"].values():
            mesh.attrs["UNI"] = np.bytes_("mm".ljust(16) * 3)
    assert volume(read("box.med")) * 1e9 == pytest.approx(6)


BOX = write.Row({n: [x, 2 * y, 3 * z] for n, (x, y, z) in CUBE.items()}, [list(CUBE)], [1, 2, 3])
WRITERS = {
    **dict.fromkeys(["box.msh", "box.med", "box.su2"], through_gmsh),
    **dict.fromkeys(["box.vtk", "box.vtu", "box.xdmf", "box.mesh", "box.vol", "box.avs", "box.f3grid"], through_meshio),
    **dict.fromkeys(["box.node", "box.b8.ugrid", "box.xml"], through_meshio),
    "box.exo": lambda path: exodus(path, CORNERS * [1, 2, 3], "HEX8", list(CUBE), 1),
    "box.bdf": lambda path: saved(path, write.nastran(BOX)),
    "box.unv": lambda path: saved(path, write.unv(BOX)),
    "box.inp": lambda path: saved(path, write.abaqus(BOX)),
    "box.cdb": lambda path: saved(path, write.ansys(BOX)),
    "fluent.msh": lambda path: saved(path, write.fluent(BOX)),
    "box.stl": lambda path: saved(path, write.stl(box_facets([1, 2, 3]))),
}


@pytest.mark.long
@pytest.mark.parametrize("name", WRITERS)
def test_the_command_in_a_fresh_process(tmp_path, name):
    WRITERS[name](tmp_path / name)
    command = [sys.executable, "-m", "heatfield", "inspect", name, "--no-pictures"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", timeout=120)
    assert done.returncode == 0, done.stderr
    assert "1 × 2 × 3 m" in done.stdout
    assert "Volume, m³ 6 " in " ".join(done.stdout.replace("│", " ").split())
