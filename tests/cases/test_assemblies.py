"""Parts, selectors and cavities, as a case file reaches them."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from ht import insulation

import heatfield as hf
from heatfield import HeatfieldWarning, InputError
from heatfield.geometry.quality import cell_measures
from heatfield.physics.materials import BUILT_IN, CATALOGUE, SOURCES
from heatfield.verification.scenes import block, gathered


@pytest.fixture(scope="module")
def jar():
    """A hollow box with a bore through its floor's slab, and a ball half sunk in that slab."""
    parts = {
        "box": hf.Part(box=[[0, 0, 0], [0.1, 0.1, 0.1]]),
        "void": hf.Part(box=[[0.01, 0.01, 0.04], [0.09, 0.09, 0.09]], cut=True),
        "bore": hf.Part(
            cylinder=[[0, 0.02, 0.015], [0.1, 0.02, 0.015]], radius=0.005, cut=True, count=2, step=[0, 0.06, 0]
        ),
        "ball": hf.Part(sphere=[0.05, 0.05, 0.04], radius=0.01),
    }
    return hf.parts_mesh(parts, size=0.03, sizes={"ball": "3 mm"})


def area(mesh, where, **more):
    faces = {"it": hf.Boundary(where, heat_flux=0), "all": hf.Boundary({"z": 0}, temperature=0)}
    regions = {name: hf.Region("steel") for name in mesh.regions}
    return hf.solve(hf.HeatProblem(mesh, regions, faces, **more)).boundaries["it"]["area"]


@pytest.mark.long
def test_later_parts_displace_earlier_ones(jar):
    volumes = {name: cell_measures(jar)[cells] for name, cells in jar.regions.items()}
    ball = 4 / 3 * np.pi * 1e-6
    assert volumes["ball"].sum() == pytest.approx(ball, rel=1e-3)
    assert volumes["box"].sum() == pytest.approx(1e-3 - 0.08**2 * 0.05 - 2 * np.pi * 25e-7 - ball / 2, rel=1e-4)
    assert volumes["ball"].max() < 0.003**3 < volumes["box"].max() / 10


@pytest.mark.long
@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("bore", 2 * np.pi * 1e-3),
        ({"region": "ball"}, 2 * np.pi * 1e-4),
        ({"side": "inside", "region": "box"}, 2 * 0.08**2 + 4 * 0.004 - np.pi * 1e-4),
        ({"side": "outside", "facing": [0, 0, 1], "z": 0.1}, 0.01),
        ({"near": ["50 mm", "25 mm", "15 mm"]}, np.pi * 1e-3),
        ({"near": [0.05, 0.05, 0.094]}, 0.08**2),
        ({"side": "inside", "facing": "-z", "box": [[0, 0, 0], [0.033, 1, 1]]}, 0.023 * 0.08),
    ],
)
def test_selectors_say_what_a_face_is(jar, where, expected):
    assert area(jar, where) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({"near": [0, 0, 0.05]}, "equally near"),
        ({"near": [50, 50, 90]}, "in metres"),
        ({"side": "in"}, "inside"),
        ("ball", "region = "),
    ],
)
def test_a_doubtful_selector_is_refused(jar, where, words):
    with pytest.raises(InputError, match=words):
        area(jar, where)


@pytest.mark.long
def test_a_lid_on_a_contact_seals_a_void():
    cup = hf.parts_mesh(
        {"cup": hf.Part(box=[[0, 0, 0], [1, 1, 1]]), "void": hf.Part(box=[[0.1] * 3, [0.9, 0.9, 2]], cut=True)},
        size=0.6,
    )
    mesh = gathered({"cup": cup, "lid": block([-0.2, -0.2, 1], [1.2, 1.2, 1.1], [2, 3, 1])})
    seal = {"contacts": {"seal": hf.Contact("cup", "lid", 1e-3)}}
    assert area(mesh, {"side": "inside"}, **seal) == pytest.approx(2 * 0.64 + 4 * 0.72)
    assert area(mesh, [{"side": "outside", "facing": "-z"}], **seal) == pytest.approx(1.4**2)
    with pytest.raises(InputError, match="no sealed void"):
        area(cup, {"side": "inside"})


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*outside the range")
def test_a_box_with_a_pinhole_is_not_taken_for_open_air():
    parts = {
        "box": hf.Part(box=[[0, 0, 0], [0.4, 0.4, 0.4]], shell=True),
        "hole": hf.Part(box=[[0.19, 0.19, 0.39], [0.21, 0.21, 0.41]], cut=True),
    }
    air = {"air": hf.Boundary("*", convection=hf.Convection(hf.Correlation("natural"), 20))}
    problem = hf.HeatProblem(
        hf.parts_mesh(parts, size=0.2), {"box": hf.Region("steel", power=200, thickness=1e-3)}, air
    )
    with pytest.warns(HeatfieldWarning, match="all but shut in"):
        hf.solve(problem)


@pytest.mark.long
def test_the_sealed_box_needs_no_film_coefficient(tmp_path):
    text = (Path(hf.__file__).parent / "cases/conduction/shipped/sealed-box.toml").read_text(encoding="utf-8")
    assert len(text.splitlines()) < 50
    arguments = [
        sys.executable,
        "-m",
        "heatfield",
        "run",
        "sealed-box",
        "--no-pictures",
        "--set",
        "mesh.order=1",
        "-o",
        "out",
    ]
    printed = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=True)
    summary = json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))
    assert "Churchill" in printed.stdout and "Warning" not in printed.stderr
    assert summary["boundaries"]["room"]["heat_flow"] == pytest.approx(-9) and summary["energy_error"] < 1e-6
    # By hand: 9 W leave 0.083 m² with about 4.4 W/(m² K) by convection and 5.7 by radiation.
    assert summary["regions"]["case"]["mean"] == pytest.approx(25 + 9 / (0.0832 * 10.1), abs=0.5)
    assert summary["regions"]["case"]["max"] < summary["nodes"]["inside"] < summary["regions"]["cpu"]["min"]


@pytest.mark.long
@pytest.mark.usefixtures("few_rays")
@pytest.mark.filterwarnings("ignore:.*outside the range")
@pytest.mark.filterwarnings("ignore:part_3 and part_4 are 0.1 mm apart")
def test_the_starter_case_outlasts_a_revision(command):
    script = (
        'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 0.3, 0.3, 0.2}; Box(2) = {0.01, 0.01, 0.01, 0.28, 0.28, 0.18};'
        "BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;}; Box(4) = {0.1, 0.1, %g, 0.1, 0.1, 0.1};"
        "BooleanFragments{Volume{3, 4}; Delete;}{} Mesh.MeshSizeMin = 0.1;"
    )
    Path("box.geo").write_text(script % 0.01)
    printed = command("inspect", "box.geo", "--no-pictures")[1]
    assert "Body" in printed and "0.01311 m³" in printed
    starter = printed[printed.index("format = 1") :]
    assert len(tomllib.loads(starter)["regions"]) == 2
    Path("box.toml").write_text(starter)
    for height, inner_area in ((0.01, 0.3984), (0.0101, 0.4184)):
        Path("box.geo").write_text(script % height)
        result = hf.load("box.toml", {"mesh.order": 1}).run()
        assert (result.boundaries["air"]["area"], result.boundaries["inside"]["area"]) == pytest.approx(
            (0.42, inner_area)
        )


def test_materials_agree_with_their_sources(command):
    assert len(BUILT_IN) >= 50 and {row["source"] for row in CATALOGUE.values()} == set(SOURCES)
    known = {(k, rho, cp) for rho, k, cp in insulation.building_materials.values()}
    known |= {(k, rho, cp) for rho, cp, k, *_ in insulation.ASHRAE.values()}
    for name, solid in BUILT_IN.items():
        if CATALOGUE[name]["source"] in ("EN 12524", "ASHRAE"):
            assert (solid.conductivity, solid.density, solid.specific_heat) in known, name
    assert "stainless-316" in command("list")[1]


@pytest.mark.filterwarnings("ignore:The field is worked out for steel")
def test_a_generator_keeps_its_painted_surfaces():
    values = {"model": "network", "time": None, "rotor.material": "aluminium"}
    usual, painted = (
        hf.load("generator-600w", values | more).run() for more in ({}, {"materials.aluminium.emissivity": 0.85})
    )
    assert usual.nodes == painted.nodes


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"a": {"box": [[0, 0, 0], [1, 1, 0]]}}, "no volume"),
        ({"a": {"box": [[0, 0], [1, 1]]}, "b": {"sphere": {"centre": [0, 0, 0], "radius": 1}}}, "two coordinates"),
        ({"a": {"box": [[0, 0], [1, 1]]}, "b": {"box": [[-1, -1], [2, 2]]}}, "leaves nothing of parts.a"),
    ],
)
def test_impossible_parts_are_refused(parts, words):
    with pytest.raises(InputError, match=words):
        hf.Case({"format": 1, "kind": "conduction", "parts": parts, "regions": {"a": {"material": "steel"}}}).run()


def run(**tables):
    return hf.Case({"format": 1, "kind": "conduction", **tables}).run()


CHIP = {"board": {"box": [[0, 0, 0], [0.06, 0.06, 0.002]]}, "chip": {"box": [[0.02, 0.02, 0.002], [0.04, 0.04, 0.004]]}}


@pytest.mark.long
@pytest.mark.parametrize(("where", "under"), [({"region": "board", "facing": "+z"}, "board"), ({"z": 0.002}, "foil")])
def test_a_skin_does_not_bridge_a_contact(where, under):
    regions = {"board": {"material": "aluminium"}, "chip": {"material": "copper", "power": 2}}
    regions["foil"] = {"where": where, "material": "copper", "thickness": "70 um"}
    result = run(
        parts=CHIP,
        mesh={"size": 0.02},
        regions=regions,
        contacts={"pad": {"between": ["chip", under], "thickness": "1 mm", "conductivity": 0.2}},
        boundaries={"air": {"where": {"region": "board"}, "convection": {"h": 20, "ambient": 20}}},
    )
    assert result.outputs["contacts"]["pad"]["heat_flow"] == pytest.approx(2)
    assert result.boundaries["air"]["area"] == pytest.approx(2 * 0.0036 - 0.0004 + 4 * 0.06 * 0.002)


@pytest.mark.long
@pytest.mark.usefixtures("few_rays")
@pytest.mark.parametrize(("gap", "hot", "nusselt"), [(0.05, "+y", 1.0), (0.016, "-y", 2.21), (0.003, "+x", 1.0)])
@pytest.mark.filterwarnings("ignore:The mesh is far too coarse")  # in the corners
def test_a_layer_of_air_conducts_and_overturns(gap, hot, nusselt):
    """Across 20 K at a mean of 30 °C, Hollands gives 2.21 for 16 mm."""
    lower = np.array([0, 0])
    upper = np.array([1, gap] if "y" in hot else [gap, 1])
    parts = {
        "wall": {"box": [(lower - 1e-3).tolist(), (upper + 1e-3).tolist()]},
        "void": {"box": [[0, 0], upper.tolist()], "cut": True},
    }
    cold = hot.translate(str.maketrans("+-", "-+"))
    faces = {
        name: {"where": {"side": "outside", "facing": way}, "temperature": T}
        for name, way, T in (("hot", hot, 40), ("cold", cold, 20))
    }
    faces["void"] = {"cavity": True, "radiation": {"emissivity": 0}}
    materials = {"sheet": {"conductivity": 10}}
    result = run(
        parts=parts, mesh={"size": 0.05}, materials=materials, regions={"wall": {"material": "sheet"}}, boundaries=faces
    )
    through_the_edges = 2 * 10 * 1e-3 * 20 / gap
    assert result.boundaries["hot"]["heat_flow"] - through_the_edges == pytest.approx(
        nusselt * 0.0266 * 20 / gap, rel=0.15
    )


@pytest.mark.long
def test_the_gap_between_shells_is_less_their_thickness():
    def mean_h(pitch, thickness):
        fins = {"fins": {"box": [[0, 0, 0], [0, 0.03, 0.1]], "repeat": {"count": 2, "step": [pitch, 0, 0]}}}
        air = {"where": {"facing": "+x", "x": 0}, "convection": {"h": "natural", "ambient": 20}}
        faces = {"air": air, "held": {"where": "fins", "temperature": 70}}
        result = run(parts=fins, regions={"fins": {"material": "copper", "thickness": thickness}}, boundaries=faces)
        return result.outputs["correlations"]["air"]["mean_h"]

    assert mean_h(0.005, 0.002) == pytest.approx(mean_h(0.0031, 1e-4))


@pytest.mark.long
def test_a_shell_tube_carries_a_flow_and_wide_ports_warn():
    def bore(start, end, radius, **more):
        return {"cylinder": {"start": [start, 0, 0], "end": [end, 0, 0], "radius": radius}, **more}

    film = {"h": {"correlation": "duct", "fluid": "water", "flow": "3 l/min"}, "ambient": 20}
    tube = {"tube": bore(-0.01, 0.11, 0.005), "a": bore(-0.02, 0, 0.01, cut=True), "b": bore(0.1, 0.12, 0.01, cut=True)}
    regions = {"tube": {"material": "copper", "power": 100, "thickness": 1e-4}}
    found = run(parts=tube, regions=regions, boundaries={"in": {"where": {"near": [0.05, 0, 0]}, "convection": film}})
    assert found.outputs["correlations"]["in"]["diameter"] == pytest.approx(0.01, rel=1e-3)
    ports = {
        "tube": bore(0, 0.1, 0.01),
        "a": bore(0, 0.1, 0.0025, cut=True),
        "b": bore(0, 0.01, 0.006, cut=True, repeat={"count": 2, "step": [0.09, 0, 0]}),
    }
    with pytest.warns(HeatfieldWarning, match="mean perimeter"):
        run(
            parts=ports,
            mesh={"order": 1},
            regions={"tube": {"material": "copper", "power": 100}},
            boundaries={"in": {"where": ["a", "b"], "convection": film}},
        )


@pytest.mark.slow
def test_the_tutorials_changes_to_the_sealed_box_do_what_it_says():
    def chip(values):
        return hf.load("sealed-box", values).run().regions["cpu"]["max"]

    gain = chip({}) - chip({"gravity": [0, -1, 0]})
    assert 0 < gain < 1
    assert chip({"regions.case.material": "stainless-304"}) == pytest.approx(96, abs=0.5)
