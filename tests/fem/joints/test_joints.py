"""Each kind of joint against a closed form."""

import json
import math
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq

import heatfield as hf
from heatfield import HeatfieldWarning, InputError
from heatfield.fem import partition
from heatfield.fem.assembly.terms import Terms
from heatfield.fem.model import Model
from heatfield.geometry.welding import welded
from heatfield.verification.scenes import block, gathered, sheet

IDEAL = {"conductivity": 1e6, "density": 1000, "specific_heat": 1000}
AREA = 0.02 * 0.02


def run(parts, regions, boundaries, **more):
    materials = {"ideal": IDEAL} | more.pop("materials", {})
    tables = {"parts": parts, "regions": regions, "boundaries": boundaries, "materials": materials}
    return hf.Case({"format": 1, "kind": "conduction", "mesh": {"size": 0.02}} | tables | more).run()


def chip_over_sink(gap, contact=None, **more):
    """2 W, from an ideal chip that is `gap` above an ideal sink at 20 °C."""
    parts = {
        "sink": {"box": [[0, 0, 0], [0.06, 0.06, 0.005]]},
        "chip": {"box": [[0.02, 0.02, 0.005 + gap], [0.04, 0.04, 0.008]]},
    }
    regions = {"sink": {"material": "ideal"}, "chip": {"material": "ideal", "power": 2}}
    boundaries = {"cold": {"where": {"z": 0}, "temperature": 20}} | more.pop("boundaries", {})
    contacts = {"paste": {"between": ["chip", "sink"]} | contact} if contact else {}
    return run(parts, regions, boundaries, contacts=contacts, **more)


def joint(result, first, second):
    (found,) = (each for each in result.outputs["joints"] if {each["first"], each["second"]} == {first, second})
    return found | {"heat_flow": found["heat_flow"] * (1 if found["first"] == first else -1)}


def rise(result, region="chip"):
    return result.regions[region]["mean"] - 20


@pytest.mark.long
@pytest.mark.parametrize("gap", [0, 1e-4])
@pytest.mark.parametrize(
    ("contact", "resistance"),
    [
        ({"resistance": "0.5 K/W"}, 0.5),
        ({"resistance": "2 cm^2 K/W"}, 2e-4 / AREA),
        ({"thickness": "0.1 mm", "conductivity": 2, "resistance": "1 K/W"}, 1 + 5e-5 / AREA),
    ],
)
def test_a_contact_has_its_resistance_whether_or_not_it_spans_a_gap(gap, contact, resistance):
    result = chip_over_sink(gap, contact, boundaries={"rest": {"where": "*", "heat_flux": 0}})
    assert rise(result) == pytest.approx(2 * resistance, rel=1e-3)
    found = joint(result, "chip", "sink")
    assert (found["kind"], found["contact"]) == ("contact", "paste")
    assert (found["area"], found["gap"], found["heat_flow"]) == pytest.approx((AREA, gap, 2))
    sides = 4 * 0.06 * 0.005 + 4 * 0.02 * (0.003 - gap)
    assert result.boundaries["rest"]["area"] == pytest.approx(0.06**2 + sides)  # no air reaches into the gap


@pytest.mark.long
@pytest.mark.parametrize(("gap", "contact"), [(2e-4, {}), (0, {"thickness": 2e-4})])
def test_a_gap_of_air_conducts_as_air_does_at_its_mean_temperature(gap, contact):
    def surplus(kelvins):
        return PropsSI("L", "T", 293.15 + kelvins / 2, "P", 101325, "Air") * AREA * kelvins / 2e-4 - 2

    assert rise(chip_over_sink(gap, {"kind": "air"} | contact)) == pytest.approx(brentq(surplus, 1, 100), rel=2e-3)


@pytest.mark.long
def test_a_contact_varies_with_its_mean_temperature():
    # 2 W = A ΔT (100 + 5 (20 + ΔT/2))
    exact = max(np.roots([2.5, 200, -2 / AREA]))
    assert rise(chip_over_sink(0, {"resistance": "1/(100 + 5*T)"})) == pytest.approx(exact, rel=1e-4)
    timed = chip_over_sink(0, {"resistance": "1/(100 + 5*T)"}, time={"end": 300, "initial": 20})
    assert rise(timed) == pytest.approx(exact, rel=1e-3)


@pytest.mark.long
def test_bodies_that_are_near_are_pointed_out_until_their_joint_is_stated():
    air = {"air": {"where": {"region": "chip"}, "convection": {"h": 100, "ambient": 20}}}
    with pytest.warns(HeatfieldWarning, match=r"sink and chip are 0.1 mm apart near \(0.0[2-4]\d*, 0.0[2-4]\d*, 0.005"):
        assert joint(chip_over_sink(1e-4, boundaries=air), "chip", "sink")["kind"] == "none"
    for gap in (0, 1e-4):
        result = chip_over_sink(gap, {"kind": "none"}, boundaries=air)
        assert rise(result) == pytest.approx(2 / 100 / (AREA + 0.08 * (0.003 - gap)), rel=1e-3)


@pytest.mark.long
@pytest.mark.parametrize(
    ("gap", "more"),
    [(1e-6, {}), (1e-4, {"mesh": {"join": "0.2 mm", "size": 0.02}}), (1e-4, {"contact": {"kind": "bonded"}})],
)
def test_bodies_are_bonded_across_a_gap(gap, more):
    result = chip_over_sink(gap, **more)
    found = joint(result, "chip", "sink")
    assert found["kind"] == "bonded" and rise(result) < 1e-3
    assert (found["area"], found["gap"], found["heat_flow"]) == pytest.approx((AREA, gap, 2), rel=1e-4)


@pytest.mark.long
def test_a_gap_that_is_wider_than_the_layer_is_refused_until_it_is_stated():
    layer = {"thickness": 1e-4, "conductivity": 1}
    with pytest.raises(InputError, match=r"there is a gap of 0\.0004 m"):
        chip_over_sink(4e-4, layer)
    assert rise(chip_over_sink(4e-4, layer | {"gap": 5e-4})) == pytest.approx(2 * 1e-4 / AREA, rel=1e-3)


@pytest.mark.long
@pytest.mark.parametrize(
    ("contact", "words"),
    [
        ({"kind": "bonded", "resistance": 1e-4}, "takes no resistance"),
        ({"kind": "air", "thickness": 1e-4, "conductivity": 1}, "no conductivity"),
        ({"kind": "air"}, "needs its thickness"),
        ({"resistance": "-1 K/W"}, "resistance"),
    ],
)
def test_a_joint_that_makes_no_sense_is_refused(contact, words):
    with pytest.raises(InputError, match=words):
        chip_over_sink(0, contact)


@pytest.mark.parametrize("seed", range(4))
def test_meshes_that_do_not_match_are_bonded_to_a_thousandth_of_the_rise(seed):
    counts = np.random.default_rng(seed).integers(2, 6, (2, 2))
    mesh = gathered(
        {"a": block([0, 0, 0], [1, 1, 1], [*counts[0], 3]), "b": block([0, 0, 1], [1, 1, 2], [*counts[1], 3])}
    )
    regions = {"a": hf.Region(hf.Material(1.0)), "b": hf.Region(hf.Material(2.0))}
    ends = {"cold": hf.Boundary({"z": 0}, temperature=0), "hot": hf.Boundary({"z": 2}, heat_flux=1)}
    result = hf.solve(hf.HeatProblem(mesh, regions, ends, join=0))
    assert 0 <= result.regions["b"]["max"] / 1.5 - 1 < 1e-3


def stacked(layer, contacts=None, space=0.0):
    parts = {"a": {"box": [[0, 0, 0], [0.02, 0.02, 0.005]]}, "b": {"box": [[0, 0, 0.005 + space], [0.02, 0.02, 0.01]]}}
    if space:
        parts["layer"] = {"box": [[0, 0, 0.005 + space / 2], [0.02, 0.02, 0.005 + space / 2]]}
    regions = {"a": {"material": "ideal"}, "b": {"material": "ideal", "power": 2}, "layer": layer}
    materials = {"board": {"conductivity": [30, 30, 0.3]}, "rubber": {"conductivity": "0.1 + 0.002*T"}}
    return run(
        parts, regions, {"cold": {"where": {"z": 0}, "temperature": 20}}, materials=materials, contacts=contacts or {}
    )


@pytest.mark.long
def test_a_shell_between_solids_resists_with_its_conductivity_across():
    result = stacked({"where": {"z": 0.005}, "material": "board", "thickness": 1e-3})
    assert rise(result, "b") == pytest.approx(2 * 1e-3 / 0.3 / AREA, rel=1e-4)
    assert joint(result, "b", "layer")["heat_flow"] == pytest.approx(2)
    # ∫k dT = q t
    exact = max(np.roots([0.001, 0.14, -2 / AREA * 1e-3]))
    varying = stacked({"where": {"z": 0.005}, "material": "rubber", "thickness": 1e-3})
    assert rise(varying, "b") == pytest.approx(exact, rel=1e-4)


@pytest.mark.long
def test_a_shell_between_contacts_adds_its_own_resistance():
    contacts = {name: {"between": [name, "layer"], "resistance": 1e-4} for name in "ab"}
    contacts = {f"under_{name}": own for name, own in contacts.items()}
    result = stacked({"material": "board", "thickness": 1e-3}, contacts, space=1e-3)
    assert rise(result, "b") == pytest.approx(2 * (2e-4 + 1e-3 / 0.3) / AREA, rel=1e-4)


def test_a_skin_insulates_its_solid():
    regions = {
        "body": hf.Region(hf.Material(1e6), power=1),
        "foam": hf.Region(hf.Material(0.04), "top", thickness=0.002),
    }
    film = {"top": hf.Boundary(convection=hf.Convection(10, 0))}
    result = hf.solve(hf.HeatProblem(hf.box_mesh([0.1, 0.1, 0.01], [2, 2, 1]), regions, film))
    assert result.regions["body"]["mean"] == pytest.approx((0.002 / 0.04 + 1 / 10) / 0.01, rel=1e-5)
    assert result.boundaries["top"]["mean"] == pytest.approx(1 / 10 / 0.01)


def test_heat_that_crosses_a_small_part_of_a_free_shell_warns():
    spot = hf.Boundary({"box": [[0.09, 0.09, -1], [0.11, 0.11, 1]], "facing": "+z"}, power=3)
    faces = {"spot": spot, "air": hf.Boundary({"facing": "-z"}, convection=hf.Convection(10, 20))}
    board = {"body": hf.Region(hf.Material((30, 30, 0.3)), thickness=0.0016)}
    with pytest.warns(HeatfieldWarning, match=r"would take about 2\d K near \(0.\d+, 0.\d+, 0\)"):
        hf.solve(hf.HeatProblem(hf.box_mesh([0.2, 0.2], [8, 8]), board, faces))


@pytest.mark.parametrize("resistance", [0, 1e-4])
def test_a_shell_s_edge_joins_another_s_face(resistance):
    mesh = gathered(
        {
            "plate": sheet([7, 2], lambda u, v: (0.1 * u, 0.02 * v, 0)),
            "rib": sheet([3, 3], lambda u, v: (0.05, 0.02 * v, 0.0005 + 0.05 * u)),
        }
    )
    regions = {"plate": hf.Region(hf.Material(1e7), thickness=1e-3), "rib": hf.Region(hf.Material(200), thickness=1e-3)}
    ends = {"hot": hf.Boundary({"x": 0}, temperature=100), "cold": hf.Boundary({"z": 0.0505}, temperature=0)}
    contacts = {"weld": hf.Contact("plate", "rib", resistance)} if resistance else {}
    found = joint(hf.solve(hf.HeatProblem(mesh, regions, ends, contacts=contacts, join=0)), "plate", "rib")
    assert (found["area"], found["heat_flow"]) == pytest.approx(
        (2e-5, 100 * 2e-5 / (resistance + 0.05 / 200)), rel=1e-3
    )


@pytest.mark.long
def test_no_heat_passes_where_parts_touch_along_a_line():
    parts = {"rod": {"sphere": {"centre": [0, 0.01], "radius": 0.01}}, "bed": {"box": [[-0.02, -0.005], [0.02, 0]]}}
    regions = {"rod": {"material": "ideal", "power": 20}, "bed": {"material": "ideal"}}
    faces = {
        "air": {"where": {"region": "rod"}, "convection": {"h": 10, "ambient": 20}},
        "cold": {"where": {"y": -0.005}, "temperature": 20},
    }
    with pytest.warns(HeatfieldWarning, match=r"touch only at a point or along a line, near \(0, 0, 0\)"):
        result = run(parts, regions, faces, mesh={})
    assert rise(result, "rod") == pytest.approx(20 / (10 * math.pi * 0.02), rel=1e-3)


@pytest.mark.long
def test_a_third_body_does_not_weld_a_contact_shut():
    parts = {
        "pot": {"box": [[0, 0, 0.003], [0.03, 0.03, 0.01]]},
        "plate": {"box": [[0, 0, 0], [0.03, 0.03, 0.003]]},
        "chip": {"box": [[0.01, 0.01, 0.003], [0.02, 0.02, 0.005]]},
    }
    regions = {"pot": {"material": "foam"}, "plate": {"material": "ideal"}, "chip": {"material": "ideal", "power": 5}}
    regions["paint"] = {"where": {"facing": "+z"}, "material": "foam", "thickness": 1e-5}
    result = run(
        parts,
        regions,
        {"cold": {"where": {"z": 0}, "temperature": 20}},
        materials={"foam": {"conductivity": 1e-4}},
        contacts={"pad": {"between": ["chip", "plate"], "resistance": 1e-3}},
    )
    assert rise(result) == pytest.approx(5 * 1e-3 / 1e-4, rel=1e-3)


@pytest.mark.long
@pytest.mark.parametrize(
    ("axisymmetric", "where", "film"),
    [
        (True, {"x": 0.004}, {"correlation": "duct", "fluid": "water", "flow": "5 l/min", "direction": "+y"}),
        (False, "*", {"correlation": "forced", "velocity": [0, 5]}),
        (False, "*", {"correlation": "natural"}),
    ],
)
def test_the_air_does_not_see_a_contact(axisymmetric, where, film):
    parts = {"a": {"box": [[0.004, 0], [0.012, 0.05]]}, "b": {"box": [[0.004, 0.05], [0.012, 0.1]]}}
    regions = {name: {"material": "copper", "power": 20} for name in parts}
    wall = {"wall": {"where": where, "convection": {"h": film, "ambient": 20}}}
    whole, split = (
        run(parts, regions, wall, mesh={"axisymmetric": axisymmetric}, contacts=contacts)
        for contacts in ({}, {"joint": {"between": ["a", "b"], "resistance": 1e-8}})
    )
    assert rise(split, "a") == pytest.approx(rise(whole, "a"), rel=1e-3)


def test_faces_that_share_their_corners_but_do_not_match_stay_joined():

    parts = {"a": block([0, 0, 0], [1, 1, 1], [2, 2, 2]), "b": hf.box_mesh([1, 1, 1], [2, 2, 2], "tetrahedron")}
    parts["b"].points[:, 2] += 1
    regions = {name: hf.Region(hf.Material(1.0)) for name in parts}
    ends = {"cold": hf.Boundary({"z": 0}, temperature=0), "hot": hf.Boundary({"z": 2}, temperature=2)}
    result = hf.solve(hf.HeatProblem(welded(gathered(parts)), regions, ends))
    assert joint(result, "b", "a")["heat_flow"] == pytest.approx(1, rel=0.02)


@pytest.mark.long
def test_joints_from_the_command_line(tmp_path):
    (tmp_path / "pair.geo").write_text(
        'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 60, 60, 5}; Box(2) = {20, 20, 5.1, 20, 20, 3};'
        'Physical Volume("sink") = {1}; Physical Volume("chip") = {2};'
    )
    (tmp_path / "pair.toml").write_text(
        'format = 1\nkind = "conduction"\nmesh = { file = "pair.geo", unit = "mm", size = "20 mm" }\n'
        'regions.sink.material = "copper"\nregions.chip = { material = "copper", power = 2 }\n'
        'contacts.paste = { between = ["chip", "sink"], resistance = "0.5 K/W" }\n'
        "boundaries.cold = { where = { z = 0 }, temperature = 20 }\n"
    )

    def printed(*arguments):
        command = [sys.executable, "-m", "heatfield", *arguments, "--no-pictures"]
        return " ".join(
            subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout.split()
        )

    assert "none: 0.1 mm apart at" in printed("inspect", "pair.geo", "--unit", "mm", "--size", "20 mm")
    assert "chip to sink contact (paste), across 0.1 mm 2.00" in printed("run", "pair.toml", "-o", "out")
    (found,) = json.loads((tmp_path / "out/summary.json").read_text())["outputs"]["joints"]
    assert (found["area"], found["heat_flow"]) == pytest.approx((AREA, 2))


@pytest.mark.long
def test_the_ranks_of_a_partition_share_out_the_joints(monkeypatch):
    parts = {"pot": hf.Part(box=[[0, 0], [0.03, 0.01]]), "plate": hf.Part(box=[[0, 0], [0.03, 0.003]])}
    parts["chip"] = hf.Part(box=[[0.01, 0.003], [0.02, 0.005]])
    regions = {"pot": hf.Region("silicone"), "plate": hf.Region("copper"), "chip": hf.Region("alumina")}
    contacts = {"pad": hf.Contact("chip", "plate", 1e-3)}
    model = Model(hf.HeatProblem(hf.parts_mesh(parts, order=1), regions, contacts=contacts), False)
    monkeypatch.setattr(partition, "DistributedTerms", lambda _, size, nodes, makers: zip(nodes, makers, strict=True))
    field = np.random.default_rng(0).normal(size=len(model.mesh.points))
    total = np.zeros_like(field)
    for nodes, make in partition.distributed_terms(model, SimpleNamespace(size=3)):
        total[nodes] += make().rhs(0.0, field[nodes]).net
    assert total == pytest.approx(Terms(model).rhs(0.0, field).net)


@pytest.mark.long
@pytest.mark.parametrize("where", [{"z": 0.005}, {"box": [[-1, -1, 0.004999], [1, 1, 0.005001]]}])
def test_a_plane_does_not_reach_under_a_contact_that_spans_a_gap(where):
    result = chip_over_sink(2e-4, {"resistance": 1e-3}, boundaries={"top": {"where": where, "heat_flux": 0}})
    assert result.boundaries["top"]["area"] == pytest.approx(0.06**2 - AREA, rel=2e-3)


@pytest.mark.long
def test_one_copy_has_a_joint_of_its_own():
    parts = {
        "sink": {"box": [[0, 0], [0.06, 0.005]]},
        "chip": {"box": [[0, 0.005], [0.01, 0.008]], "repeat": {"count": 3, "step": [0.02, 0]}},
    }
    regions = {"sink": {"material": "ideal"}, "chip": {"material": "ideal", "power": 300}}
    contacts = {
        "paste": {"between": ["chip", "sink"], "resistance": 1e-4},
        "dry": {"between": ["sink", "chip[2]"], "overall": 0.5},
    }
    result = run(parts, regions, {"cold": {"where": {"y": 0}, "temperature": 0}}, contacts=contacts)
    assert [each["mean"] for each in result.outputs["copies"].values()] == pytest.approx([1, 50, 1], rel=1e-3)


@pytest.mark.long
@pytest.mark.parametrize("gap", [0, 1e-4])
def test_air_takes_the_relief_that_a_contact_leaves(gap):
    parts = {
        "sink": {"box": [[0, 0], [0.06, 0.005]]},
        "chip": {"box": [[0, 0.005 + gap], [0.05, 0.02]]},
        "relief": {"box": [[0.01, 0.005 + gap / 2], [0.05, 0.0054]], "cut": True},
    }
    regions = {"sink": {"material": "ideal"}, "chip": {"material": "ideal", "power": 10}}
    sides = {"between": ["chip", "sink"]}
    contacts = {"air": sides | {"kind": "air"}, "paste": sides | {"resistance": 1e-3}}
    cold = {"cold": {"where": {"y": 0}, "temperature": 20}}
    air = PropsSI("L", "T", 293.55, "P", 101325, "Air") * 0.04 / 4e-4
    assert rise(run(parts, regions, cold, contacts=contacts)) == pytest.approx(10 / (0.01 / 1e-3 + air), rel=1e-3)
    with pytest.raises(InputError, match="between the same bodies"):
        run(parts, regions, cold, contacts=contacts | {"air": sides | {"kind": "none"}})


@pytest.mark.long
@pytest.mark.parametrize("order", [1, 2])
def test_a_clearance_is_not_bonded_because_facets_cross(order):
    parts = {
        "housing": {"box": [[-0.01, -0.01], [0.01, 0.01]]},
        "bore": {"sphere": {"centre": [0, 0], "radius": 0.00505}, "cut": True, "turn": {"angle": 7}},
        "shaft": {"sphere": {"centre": [0, 0], "radius": 0.005}},
    }
    regions = {"housing": {"material": "ideal"}, "shaft": {"material": "ideal"}}
    with pytest.warns(HeatfieldWarning, match="but are not joined"):
        result = run(parts, regions, {"all": {"where": "*", "temperature": 20}}, mesh={"order": order, "size": 0.004})
    assert joint(result, "shaft", "housing")["kind"] == "none"
    if order == 1:
        contacts = {"clearance": {"between": ["shaft", "housing"], "kind": "air"}}
        with pytest.raises(InputError, match="use quadratic elements"):
            run(parts, regions, {}, mesh={"order": order, "size": 0.004}, contacts=contacts)


@pytest.mark.long
def test_a_thick_lining_in_a_bore_warns():
    parts = {
        "block": {"box": [[-0.005, -0.005, 0], [0.005, 0.005, 0.004]]},
        "bore": {"cylinder": {"start": [0, 0, 0], "end": [0, 0, 0.004], "radius": 0.002}, "cut": True},
    }
    regions = {"block": {"material": "ideal"}, "lining": {"where": "bore", "material": "abs", "thickness": 5e-4}}
    with pytest.warns(HeatfieldWarning, match=r"wrong by about 2\d%"):
        run(parts, regions, {"bore": {"temperature": 20}})


def stacked_cells(**contact):
    parts = {"cell": {"box": [[0, 0], [0.01, 0.02]], "repeat": {"count": 3, "step": [0.01, 0]}}}
    ends = {"hot": {"where": {"x": 0}, "temperature": 200}, "cold": {"where": {"x": 0.03}, "temperature": 0}}
    case = {"format": 1, "kind": "conduction", "parts": parts, "boundaries": ends}
    case["materials"] = {"metal": {"conductivity": 10}, "glue": {"conductivity": 0.5, "highest": 120}}
    case["regions"] = {"cell": {"material": "metal"}}
    return hf.Case(case | {"contacts": {"pads": {"between": ["cell", "cell"], **contact}}}).run()


@pytest.mark.long
def test_a_contact_lies_between_the_copies_of_one_part():
    result, flow = stacked_cells(resistance=1e-3), 200 * 0.02 / (0.03 / 10 + 2e-3)
    assert result.boundaries["hot"]["heat_flow"] == pytest.approx(flow)
    assert result.outputs["joints"][0]["heat_flow"] == pytest.approx(2 * flow)


@pytest.mark.long
def test_a_layer_warns_above_the_highest_temperature_of_its_material():
    with pytest.warns(hf.HeatfieldWarning, match="pads reaches about 160 °C"):
        stacked_cells(thickness=5e-4, material="glue")


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*outside the range")
@pytest.mark.parametrize(
    "wetted",
    [
        {"where": "bore", "h": {"correlation": "duct", "fluid": "water", "flow": "0.05 l/min", "direction": "+x"}},
        {"where": {"z": 0.01}, "h": {"correlation": "forced", "velocity": [3, 0, 0]}},
    ],
    ids=["duct", "plate"],
)
def test_the_air_sees_one_surface_across_a_gap_that_a_contact_spans(wetted):
    def mean(gap):
        parts = {"a": {"box": [[0, 0, 0], [0.05, 0.02, 0.01]]}, "b": {"box": [[0.05 + gap, 0, 0], [0.1, 0.02, 0.01]]}}
        parts["bore"] = {
            "cylinder": {"start": [0, 0.01, 0.005], "end": [0.1, 0.01, 0.005], "radius": 0.003},
            "cut": True,
        }
        regions = {name: {"material": "ideal", "power": 2} for name in "ab"}
        cooled = {"wet": {"where": wetted["where"], "convection": {"h": wetted["h"], "ambient": 20}}}
        return rise(run(parts, regions, cooled, contacts={"seal": {"between": ["a", "b"], "resistance": 1e-4}}), "b")

    assert mean(1e-4) == pytest.approx(mean(0), rel=0.005)


@pytest.mark.long
@pytest.mark.usefixtures("few_rays")
def test_a_lid_that_is_joined_across_a_gap_seals_its_cavity():
    def chip(gap):
        parts = {"cup": {"box": [[0, 0, 0], [0.05, 0.05, 0.03 - gap]]}}
        parts["air"] = {"box": [[0.004, 0.004, 0.004], [0.046, 0.046, 0.03]], "cut": True}
        parts["lid"] = {"box": [[0, 0, 0.03], [0.05, 0.05, 0.034]]}
        parts["chip"] = {"box": [[0.02, 0.02, 0.01], [0.03, 0.03, 0.015]]}
        regions = {"cup": {"material": "painted-steel"}, "lid": {"material": "painted-steel"}}
        regions["chip"] = {"material": "alumina", "power": 0.5}
        faces = {"in": {"cavity": True}, "out": {"where": {"side": "outside"}, "convection": {"h": 10, "ambient": 20}}}
        return rise(run(parts, regions, faces, contacts={"seal": {"between": ["cup", "lid"], "resistance": 1e-4}}))

    assert chip(1e-4) == pytest.approx(chip(0), rel=0.005)


def sandwich(**more):
    """2 W cross an 8 µm film of k = 0.1, which is drawn at the middle of the gap between two blocks."""
    parts = {"low": {"box": [[0, 0, 0], [0.02, 0.02, 0.005]]}, "high": {"box": [[0, 0, 0.005008], [0.02, 0.02, 0.01]]}}
    parts["film"] = {"box": [[0, 0, 0.005004], [more.pop("width", 0.02), 0.02, 0.005004]]}
    regions = {"low": {"material": "ideal"}, "high": {"material": "ideal", "power": 2}}
    regions["film"] = {"material": "film", "thickness": 8e-6}
    cold = {"cold": {"where": {"z": 0}, "temperature": 20}}
    return rise(
        run(parts, regions, cold, materials={"film": {"conductivity": 0.1}}, mesh={"size": 0.007}, **more), "high"
    )


@pytest.mark.long
def test_no_joint_passes_through_a_third_body():
    assert sandwich() == pytest.approx(2 * 8e-5 / AREA, rel=1e-3)
    paste = {"paste": {"between": ["low", "high"], "resistance": 1e-5}}
    assert sandwich(width=0.017, contacts=paste) == pytest.approx(2 / AREA / (0.85 / 8e-5 + 0.15 / 1e-5), rel=2e-3)
    with pytest.raises(hf.InputError, match="another body lies between them"):
        sandwich(contacts=paste)


def layered(parts, layer, conductivity, cooled):
    """The rise of 1 W that crosses a layer of 0.2 mm, to the `cooled` faces."""
    regions = {name: {"material": "ideal"} for name in parts} | {
        "layer": {"material": "layer", "thickness": 2e-4} | layer
    }
    regions["high"] |= {"power": 1}
    cold = {"cold": {"where": cooled, "temperature": 20}}
    return rise(run(parts, regions, cold, materials={"layer": conductivity}, mesh={"size": 0.004}), "high")


@pytest.mark.long
def test_the_axes_of_a_layer_turn_with_its_part():
    parts = {"low": {"box": [[0, 0, -0.005], [0.02, 0.02, 0]]}, "high": {"box": [[0, 0, 0], [0.02, 0.02, 0.005]]}}
    parts["layer"] = {"box": [[0, 0, -0.02], [0.02, 0, 0]], "turn": {"angle": 90, "axis": "x"}}
    found = layered(parts, {}, {"conductivity": [400, 0.2, 400]}, {"z": -0.005})
    assert found == pytest.approx(2e-4 / 0.2 / AREA, rel=1e-3)


@pytest.mark.long
def test_a_wrap_with_cylindrical_axes_resists_along_the_radius_of_its_rod():
    parts = {"high": {"cylinder": {"start": [0, 0, 0], "end": [0.02, 0, 0], "radius": 0.005}}}
    material = {"conductivity": [0.2, 400, 400], "axes": "cylindrical"}
    found = layered(parts, {"where": {"near": [0.01, 0.006, 0]}}, material, {"region": "layer"})
    assert found == pytest.approx(2e-4 / 0.2 / (2 * np.pi * 0.005 * 0.02), rel=2e-3)


@pytest.mark.long
@pytest.mark.parametrize("cold", [{"temperature": 20}, {"convection": {"h": 1000, "ambient": 20}}])
def test_heat_that_is_made_in_a_thick_skin_warns(cold):
    regions = {
        "block": {"material": "ideal"},
        "mat": {"material": "mat", "where": {"z": 0}, "thickness": 1e-3, "power": 2},
    }
    parts, faces = {"block": {"box": [[0, 0, 0], [0.02, 0.02, 0.005]]}}, {"cold": {"where": {"z": 0}} | cold}
    with pytest.warns(HeatfieldWarning, match="would take about 1[23] K"):  # qt/2k is 12.5 K
        run(parts, regions, faces, materials={"mat": {"conductivity": 0.2}})


@pytest.mark.long
def test_a_boundary_that_names_a_shell_does_not_cool_what_is_buried():
    parts = {
        "clamp": {"box": [[0, 0, -0.005], [0.03, 0.02, 0.005]]},
        "bar": {"box": [[0.001, 0.001, 0], [0.04, 0.019, 0]]},
    }
    regions = {"clamp": {"material": "ideal"}, "bar": {"material": "ideal", "thickness": 1e-3, "power": 1}}
    result = run(parts, regions, {"bar": {"convection": {"h": 50, "ambient": 20}}})
    assert rise(result, "bar") == pytest.approx(1 / (50 * 2 * 0.01 * 0.018), rel=1e-3)


@pytest.mark.long
def test_a_cut_may_take_a_whole_copy():
    parts = {"chip": {"box": [[0.01, 0, 0], [0.03, 0.02, 0.01]], "mirror": {"normal": "x"}}}
    parts["half"] = {"box": [[-1, -1, -1], [0, 1, 1]], "cut": True}
    result = run(parts, {"chip": {"material": "ideal"}}, {"cold": {"where": {"z": 0}, "temperature": 20}})
    assert result.regions["chip"]["volume"] == pytest.approx(AREA * 0.01)
