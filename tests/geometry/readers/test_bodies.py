"""Files of several bodies that touch, overlap or cannot be glued, against closed forms."""

import itertools
import re

import numpy as np
import pytest

import heatfield as hf
from heatfield.geometry.quality import cell_measures
from heatfield.geometry.readers.cad import sewing as iges
from heatfield.geometry.readers.cad import strategy as cad
from tests.geometry.readers import mesh_writers as write
from tests.geometry.readers.mesh_writers import box_facets, saved
from tests.geometry.readers.test_cad import drawn

pytestmark = pytest.mark.filterwarnings("ignore:Some bodies overlap", "ignore:.* was healed")


def solved(file, conductivities, boundaries, **mesh):
    case = {"format": 1, "kind": "conduction", "mesh": {"file": str(file), **mesh}, "boundaries": boundaries}
    case["materials"] = {f"of{name}": {"conductivity": value} for name, value in conductivities.items()}
    case["regions"] = {f"body{name}": {"where": name, "material": f"of{name}"} for name in conductivities}
    return hf.Case(case).run()


def ends(length):
    return {"hot": {"where": {"z": 0}, "temperature": 100}, "cold": {"where": {"z": length}, "temperature": 0}}


@pytest.mark.long
def test_overlapping_solids_of_a_file_take_their_own_materials(tmp_path):
    path = drawn(tmp_path / "bars.step", lambda occ: [occ.addBox(0, 0, z, 10, 10, 20) for z in (0, 10)])
    with pytest.warns(hf.HeatfieldWarning, match="such as 1 and 2. The later takes"):
        result = solved(path, {"1": 10, "2": 40}, ends(0.03))
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx(100 * 1e-4 / (0.01 / 10 + 0.02 / 40))


def pins(occ):
    """They overlap, and are 3 µm out of line, which leaves a sliver all round when they are glued."""
    return [occ.addCylinder(z / 1e3, 0, z, 0, 0, 10, 5) for z in (0, 3)]


@pytest.mark.long
def test_bodies_that_cannot_be_glued_are_meshed_alone_and_bonded(tmp_path):
    with pytest.warns(hf.HeatfieldWarning, match="each is meshed alone"):
        result = solved(drawn(tmp_path / "pins.step", pins), {"1": 10, "2": 40}, ends(0.013))
    exact = 100 * np.pi * 0.005**2 / (0.003 / 10 + 0.01 / 40)
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx(exact, rel=0.01)
    assert [joint["kind"] for joint in result.outputs["joints"]] == ["bonded"]


@pytest.mark.long
def test_a_shaft_that_is_meshed_alone_is_bonded_all_round_its_bore(tmp_path):
    def draw(occ):
        occ.cut([(3, occ.addCylinder(30, 0, 0, 0, 0, 10, 10))], [(3, occ.addCylinder(30, 0, 0, 0, 0, 10, 4))])
        shaft = occ.addCylinder(30, 0, 0, 0, 0, 10, 4)
        occ.rotate([(3, shaft)], 30, 0, 0, 0, 0, 1, 0.1)
        pins(occ)

    with pytest.warns(hf.HeatfieldWarning, match="each is meshed alone"):
        result = solved(drawn(tmp_path / "shaft.step", draw), dict.fromkeys("1234", 10), ends(0.01 + 0.003))
    (joint,) = (each for each in result.outputs["joints"] if each["first"] == "body1")
    assert (joint["kind"], joint["area"]) == ("bonded", pytest.approx(2 * np.pi * 0.004 * 0.01, rel=2e-3))


def test_faces_that_gluing_leaves_whole_keep_their_numbers():
    top, foot, covered = np.array([[0, 0, 9, 2.0], [0, 0, 0, 2.0], [0, 0, 5, 2.0]])
    numbers = cad._face_numbers([{1: foot, 2: covered}, {1: top}], glued={7: top, 3: foot, 5: np.array([1, 0, 5, 1.5])})
    assert numbers == [{1: 3, 2: 10001}, {1: 7}]


@pytest.mark.long
def test_a_body_that_cannot_be_meshed_is_named_and_can_be_left_out(tmp_path):
    def draw(occ):
        occ.addBox(0, 0, -10, 30, 30, 10)
        corners = [occ.addPoint(x, y, 0) for x, y in [(0, 0), (20, 12), (20, 0), (0, 20)]]  # its sides cross
        loop = occ.addCurveLoop([occ.addLine(corners[index - 1], corners[index]) for index in range(4)])
        occ.extrude([(2, occ.addPlaneSurface([loop]))], 0, 0, 5)

    path = drawn(tmp_path / "knot.step", draw)
    with pytest.raises(hf.InputError, match=r"The body '2', around \(0.01, 0.01, 0.0025\) m") as refusal:
        hf.read_mesh(path)
    name = re.search(r'without = \["(.*)"\]', str(refusal.value))[1]
    assert cell_measures(hf.parts_mesh({"knot": hf.Part(file=path, without=[name])})).sum() == pytest.approx(9e-6)


def stl(path, *boxes):
    facets = [facet for low, high in boxes for facet in box_facets(np.subtract(high, low), low)]
    return saved(path, write.stl(facets, True))


@pytest.mark.long
@pytest.mark.parametrize("top", [10, 17], ids=["sharing edges", "overlapping"])
def test_the_bodies_of_an_stl_file_are_joined(tmp_path, top):
    path = stl(tmp_path / "bars.stl", ([0, 0, 0], [10, 10, top]), ([0, 0, 10], [10, 10, 30]))
    result = solved(path, {"1": 10, "2": 40}, ends(0.03), unit="mm")
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx(100 * 1e-4 / (0.01 / 10 + 0.02 / 40), rel=0.01)


@pytest.mark.long
def test_a_pin_that_is_sunk_flush_into_an_stl_block_is_no_cavity(tmp_path):
    path = stl(tmp_path / "pin.stl", ([4, 4, 5], [6, 6, 10]), ([0, 0, 0], [10, 10, 10]))
    mesh = hf.read_mesh(path, unit="mm")
    assert [1e9 * cell_measures(mesh)[mesh.regions[name]].sum() for name in "12"] == pytest.approx([20, 980])


def as_assembly(path, parts):
    """Rewrite an IGES file of loose faces, so that each run of six is a named subfigure that is placed once."""
    lines = path.read_text().splitlines()
    section = {letter: [line for line in lines if line[72] == letter] for letter in "SGDP"}
    faces = [row + 1 for row in range(0, len(section["D"]), 2) if int(section["D"][row][:8]) == 144]
    for row in range(0, len(section["D"]), 2):
        line = section["D"][row]
        if int(line[:8]) == 402:  # the groups give way to the subfigures, and become null entities
            section["D"][row] = f"{0:8}{line[8:64]}00010000{line[72:]}"
            section["D"][row + 1] = f"{0:8}{section['D'][row + 1][8:]}"

    def add(kind, parameters, status):
        number, first = len(section["D"]) + 1, len(section["P"]) + 1
        section["P"].append(f"{kind},{parameters};".ljust(64) + f"{number:8}P{first:7}")
        section["D"].append(f"{kind:8}{first:8}" + f"{0:8}" * 6 + f"{status}D{number:7}")
        section["D"].append(f"{kind:8}{0:8}{0:8}{1:8}{0:8}".ljust(72) + f"D{number + 1:7}")
        return number

    for index, name in enumerate(parts):
        members = ",".join(map(str, faces[6 * index : 6 * index + 6]))
        add(408, f"{add(308, f'0,{len(name)}H{name},6,{members}', '00020200')},0.,0.,0.,1.", "00000000")
    counts = "".join(f"{letter}{len(section[letter]):7}" for letter in "SGDP")
    path.write_text("\n".join([*itertools.chain(*section.values()), counts.ljust(72) + f"T{1:7}", ""]))
    return path


@pytest.mark.long
def test_the_parts_of_an_iges_assembly_are_sewn_one_by_one(tmp_path):
    path = drawn(tmp_path / "bars.igs", lambda occ: [occ.addBox(0, 0, 0, 10, 10, 10), occ.addBox(0, 0, 10, 10, 10, 20)])
    as_assembly(path, ["foot, short", "leg"])
    assert iges.instances(path) == [("foot, short", 6), ("leg", 6)]
    result = solved(path, {"foot, short": 10, "leg": 40}, ends(0.03))
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx(100 * 1e-4 / (0.01 / 10 + 0.02 / 40))


@pytest.mark.long
def test_copies_of_an_stl_file_stand_on_a_drawn_part(tmp_path):
    path = stl(tmp_path / "post.stl", ([5, 0, 0], [10, 10, 20]), ([50, 0, 0], [60, 10, 20]))
    post = {"file": str(path), "unit": "mm", "without": ["2"], "move": [0, 0, "10 mm"], "mirror": {"normal": "x"}}
    parts = {"base": {"box": [[-0.01, 0, 0], [0.01, 0.01, 0.01]]}, "post": post}
    case = {"format": 1, "kind": "conduction", "parts": parts, "boundaries": ends(0.03)}
    case["materials"] = {"ideal": {"conductivity": 1e7}, "metal": {"conductivity": 40}}
    case["regions"] = {"base": {"material": "ideal"}, "post": {"material": "metal", "size": "4 mm"}}
    result = hf.Case(case).run()
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx(100 * 1e-4 * 40 / 0.02, rel=2e-3)
    with pytest.raises(hf.InputError, match="neither displaces others nor is displaced"):
        hf.Case(case).with_values({"parts.post.move": [0, 0, "5 mm"]}).run()


@pytest.mark.long
def test_a_block_on_the_floor_of_a_hollow_stl_body_is_a_body_and_its_coarse_joint_warns(tmp_path):
    path = stl(tmp_path / "case.stl", ([0, 0, 0], [30, 30, 30]), ([2, 2, 2], [28, 28, 28]), ([10, 10, 2], [20, 20, 7]))
    with pytest.warns(hf.HeatfieldWarning, match="do not follow the outline"):
        result = solved(path, {"1": 0.2, "2": 30}, ends(0.03), unit="mm")
    volumes = [1e9 * result.regions[name]["volume"] for name in ("body1", "body2")]
    assert volumes == pytest.approx([30**3 - 26**3, 500])


@pytest.mark.long
def test_a_layer_between_bodies_that_are_meshed_alone_is_there_once(tmp_path):
    path = stl(tmp_path / "bars.stl", ([0, 0, 0], [10, 10, 10]), ([0, 0, 10], [10, 10, 30]))
    regions = {
        "bars": hf.Region(hf.Material(1e6), "*"),
        "film": hf.Region(hf.Material(0.2), {"z": 0.01}, thickness=2e-4),
    }
    faces = {"hot": hf.Boundary({"z": 0}, 100), "cold": hf.Boundary({"z": 0.03}, 0)}
    result = hf.solve(hf.HeatProblem(hf.read_mesh(path, unit="mm"), regions, faces, join=1e-6))
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx(100 * 1e-4 * 0.2 / 2e-4, rel=1e-3)
