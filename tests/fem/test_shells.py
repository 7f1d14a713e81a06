import numpy as np
import pytest

import heatfield as hf
from heatfield import HeatfieldWarning, InputError
from heatfield.geometry.refinement.uniform import refined
from heatfield.geometry.welding import welded
from heatfield.verification.scenes import block, cube_shell, gathered, sheet

METAL = hf.Material(50, 8000, 500)


def solve(mesh, regions, boundaries, time=None, **more):
    return hf.solve(hf.HeatProblem(mesh, regions, boundaries, **more), time)


@pytest.mark.parametrize("seed", range(4))
def test_a_strip_conducts_alike_however_it_is_turned(seed):
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    mesh = sheet([5, 2], lambda u, v: turn @ np.array([0.2 * u, 0.05 * v, 0 * u]) + 3, order=1 + seed % 2)
    ends = {"west": hf.Boundary(temperature=100), "east": hf.Boundary(heat_flux=-1e4)}
    probes = {"skin": turn @ [0.1, 0.02, 0.001] + 3}
    result = solve(mesh, {"body": hf.Region(METAL, thickness=0.002)}, ends, probes=probes)
    assert result.boundaries["west"]["heat_flow"] == pytest.approx(1e4 * 0.05 * 0.002)
    assert result.probes["skin"] == pytest.approx(100 - 1e4 * 0.1 / 50)
    assert result.regions["body"]["volume"] == pytest.approx(0.2 * 0.05 * 0.002)


def test_a_plane_mesh_with_a_thickness_cools_on_both_sides():
    film = {"body": hf.Boundary(convection=hf.Convection(20, 0))}
    result = solve(
        hf.box_mesh([0.1, 0.1], [2, 2]), {"body": hf.Region(METAL, thickness="1 mm")}, film, hf.Transient(100, 80)
    )
    assert result.regions["body"]["mean"] == pytest.approx(80 * np.exp(-2 * 20 * 100 / (4e6 * 1e-3)), abs=0.01)


def test_three_sheets_share_their_joint():
    arms = {
        "a": sheet([4, 1], lambda u, v: (-0.1 * u, 0.1 * v, 0)),
        "b": sheet([4, 1], lambda u, v: (0.1 * u, 0.1 * v, 0)),
        "c": sheet([4, 1], lambda u, v: (0, 0.1 * v, 0.1 * u)),
    }
    regions = {name: hf.Region(METAL, thickness=t) for name, t in zip(arms, (1e-3, 2e-3, 3e-3), strict=True)}
    ends = {name: hf.Boundary(f"{name}.east", temperature=T) for name, T in zip(arms, (60, 30, 0), strict=True)}
    result = solve(
        refined(welded(gathered(arms))),
        regions,
        ends | {"rest": hf.Boundary("*", heat_flux=0)},
        probes={"joint": [0, 0.05, 0]},
    )
    assert result.probes["joint"] == pytest.approx((60 + 2 * 30) / 6)
    assert result.boundaries["rest"]["area"] == pytest.approx(6 * 0.01 + 2 * 0.1 * 6e-3)


def test_a_skin_conducts_beside_its_solid_and_takes_over_its_faces():
    regions = {"body": hf.Region(hf.Material(1.0)), "foil": hf.Region(hf.Material(400.0), "top", thickness=35e-6)}
    ends = {
        "hot": hf.Boundary({"x": 0}, temperature=1),
        "cold": hf.Boundary({"x": 0.1}, temperature=0),
        "top": hf.Boundary(heat_flux=0),
    }
    result = solve(hf.box_mesh([0.1, 0.05, 0.002], [4, 2, 1]), regions, ends)
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx((0.002 + 400 * 35e-6) * 0.05 / 0.1)
    assert result.boundaries["top"]["area"] == pytest.approx(0.005)


def test_a_box_takes_its_true_share_of_a_shell():
    spot = {"box": [[0.013, 0.021, -1], [0.047, 0.058, 1]]}
    regions = {"body": hf.Region(METAL, thickness=1e-3), "spot": hf.Region(where=spot, power_density=1e6)}
    faces = {
        "lamp": hf.Boundary(spot | {"facing": "+z"}, heat_flux=1e3),
        "rim": hf.Boundary({"y": 0, "box": [[0.01], [0.07]]}, convection=hf.Convection(1e4, 0)),
    }
    result = solve(hf.box_mesh([0.1, 0.1], [3, 3]), regions, faces)
    assert result.boundaries["rim"]["area"] == pytest.approx(0.06e-3, rel=1e-5)
    assert result.boundaries["rim"]["heat_flow"] == pytest.approx(-2e3 * 0.034 * 0.037, rel=1e-5)


def test_a_contact_reaches_a_shell_that_is_drawn_at_its_middle():
    mesh = gathered(
        {
            "chip": block([0, 0, 1e-3], [0.1, 0.1, 0.01], [3, 3, 1]),
            "wall": sheet([2, 2], lambda u, v: (0.1 * u, 0.1 * v, 0)),
        }
    )
    regions = {"chip": hf.Region(hf.Material(1e6), power=10), "wall": hf.Region(METAL, thickness=2e-3)}
    film = {"wall": hf.Boundary({"region": "wall", "facing": "-z"}, convection=hf.Convection(100, 0))}
    result = solve(mesh, regions, film, contacts={"pad": hf.Contact("chip", "wall", thickness="1 mm", conductivity=2)})
    assert result.regions["chip"]["mean"] == pytest.approx(1000 * (1 / 100 + 5e-4 + 1e-3 / 50), rel=1e-5)


def test_a_shell_that_insulates_warns():
    faces = {
        "in": hf.Boundary({"side": "inside"}, heat_flux=100),
        "out": hf.Boundary({"side": "outside"}, convection=hf.Convection(10, 20)),
    }
    with pytest.warns(HeatfieldWarning, match="would take about 25 K"):
        solve(cube_shell(1), {"foam": hf.Region(hf.Material(0.04), "*", thickness=0.01)}, faces)


@pytest.mark.parametrize(
    ("mesh", "region", "words"),
    [
        (cube_shell(1), hf.Region(METAL, "*"), "have no thickness"),
        (hf.box_mesh([1, 1, 1], [1, 1, 1]), hf.Region(METAL, "body", thickness=1e-3), "is a solid"),
        (hf.box_mesh([1, 1], [1, 1]), hf.Region(METAL, "west", thickness=1e-3), "no shell elements and no faces"),
    ],
)
def test_a_thickness_in_the_wrong_place_is_refused(mesh, region, words):
    with pytest.raises(InputError, match=words):
        solve(mesh, {"part": region}, {"all": hf.Boundary("*", temperature=0)})


POINTS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1), (2, 0, 1), (2, 1, 1)]
DECKS = {
    "fin.inp": "*NODE\n"
    + "".join(f"{i}, {x}, {y}, {z}\n" for i, (x, y, z) in enumerate(POINTS, 1))
    + "*ELEMENT, TYPE=C3D8, ELSET=block\n1, 1, 2, 3, 4, 5, 6, 7, 8\n*ELEMENT, TYPE=S4, ELSET=fin\n2, 6, 9, 10, 7\n"
    + "*SURFACE, NAME=upper\nfin, SPOS\n*SURFACE, NAME=tip\nfin, E2\n"
    + "*SHELL SECTION, ELSET=fin, MATERIAL=steel\n0.004\n",
    "fin.bdf": "".join(f"GRID,{i},,{x}.,{y}.,{z}.\n" for i, (x, y, z) in enumerate(POINTS, 1))
    + "CHEXA,1,1,1,2,3,4,5,6\n,7,8\nCQUAD4,2,7,6,9,10,7\nPSHELL,7,1,4.-3\n",
}


@pytest.mark.filterwarnings("ignore:Only the mesh is read")
@pytest.mark.parametrize("name", DECKS)
def test_a_deck_joins_its_shells_to_its_solids(name, command, tmp_path):
    (tmp_path / name).write_text(DECKS[name])
    assert 'thickness = "0.004 m"' in command("inspect", name, "--no-pictures")[1]
    fin, tip = ("fin", "tip") if name.endswith("inp") else (7, {"x": 2})
    regions = {"block": hf.Region(hf.Material(1e9), "*"), "fin": hf.Region(METAL, fin, thickness=0.004)}
    faces = {"base": hf.Boundary({"z": 0}, temperature=0), "tip": hf.Boundary(tip, temperature=10)}
    mesh = hf.read_mesh(name, shells=True)
    assert solve(mesh, regions, faces).boundaries["tip"]["heat_flow"] == pytest.approx(50 * 0.004 * 10)
    if name.endswith("inp"):
        up = solve(
            mesh,
            regions,
            {
                "base": faces["base"],
                "upper": hf.Boundary(heat_flux=1),
                "rest": hf.Boundary("*", heat_flux=0),
                "z": hf.Boundary({"region": "fin", "facing": "-z"}, heat_flux=0),
            },
        )
        assert up.boundaries["rest"]["area"] == pytest.approx(5 + 3 * 0.004)


@pytest.mark.long
def test_surfaces_come_from_scripts_and_from_stl_files(tmp_path):
    (tmp_path / "can.geo").write_text(
        'SetFactory("OpenCASCADE"); Circle(1) = {0, 0, 0, 0.05}; e[] = Extrude {0, 0, 0.2} { Curve{1}; };'
        'Physical Surface("can") = {e[1]}; Physical Curve("rim") = {1};'
    )
    facets = [[(0, 0, 0), (1, 0, 0), (1, 1, 1)], [(0, 0, 0), (1, 1, 1), (0, 1, 1)]]
    loops = ("".join(f"vertex {x} {y} {z}\n" for x, y, z in corners) for corners in facets)
    text = "".join(f"facet normal 0 0 0\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    (tmp_path / "ramp.stl").write_text(f"solid can\n{text}endsolid\n")
    for name, hot, cold, shape_factor in [
        ("can.geo", "rim", {"z": 0.2}, np.pi / 2),
        ("ramp.stl", {"z": 0}, {"z": 1}, 0.5**0.5),
    ]:
        mesh = hf.read_mesh(tmp_path / name, shells=True, size=0.02 if "can" in name else 0.3)
        ends = {"hot": hf.Boundary(hot, temperature=1), "cold": hf.Boundary(cold, temperature=0)}
        flow = solve(mesh, {"can": hf.Region(METAL, thickness=1e-3)}, ends).boundaries["hot"]["heat_flow"]
        assert flow == pytest.approx(50e-3 * shape_factor, rel=1e-3)


def test_a_probe_is_read_where_it_is_among_elements_narrower_than_the_sheet_is_thick():
    regions = {"body": hf.Region(METAL, thickness=0.01)}
    faces = {"west": hf.Boundary(temperature=0), "east": hf.Boundary(temperature=100)}
    result = hf.solve(
        hf.HeatProblem(hf.box_mesh([0.1, 0.02], [40, 8], "triangle"), regions, faces, {"p": [0.0512, 0.007, 0.002]})
    )
    assert result.probes["p"] == pytest.approx(51.2)
