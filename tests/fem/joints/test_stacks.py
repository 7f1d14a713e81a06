"""Walls on skins, foils on films, rods on plates and pins in holes, against resistances in series."""

import itertools

import numpy as np
import pytest

import heatfield as hf
from tests.geometry.readers import mesh_writers as write

FILM = 5e-5 / 0.12  # m² K/W
MATERIALS = {"film": {"conductivity": 0.12}, "ideal": {"conductivity": 1e6}, "board": {"conductivity": 0.3}}
COLD = {"cold": {"where": {"y": 0}, "temperature": 0}}


def run(**tables):
    return hf.Case({"format": 1, "kind": "conduction", "materials": MATERIALS, "boundaries": COLD} | tables).run()


def on_a_film(top, thickness, depth=(), **more):
    """A shell that makes 1 W, on a plate with an insulating skin."""
    zero = [0] * len(depth)
    parts = {
        "plate": {"box": [[0, 0, *zero], [0.06, 0.002, *depth]]},
        "top": {"box": [top[0] + zero, [*top[1], *depth]]},
    }
    regions = {
        "plate": {"material": "ideal"},
        "top": {"material": "ideal", "power": 1, "thickness": thickness},
        "skin": {"material": "film", "thickness": 5e-5, "where": {"y": 0.002}},
    }
    return run(**{"parts": parts, "regions": regions} | more)


@pytest.mark.long
@pytest.mark.parametrize("depth", [(), (0.04,)], ids=["plane", "3D"])
@pytest.mark.parametrize("paste", [0, 1e-4])
def test_a_wall_on_an_insulating_skin_meets_its_resistance(depth, paste):
    contacts = {"paste": {"between": ["top", "skin"], "resistance": paste}} if paste else {}
    result = on_a_film([[0.03, 0.002], [0.03, 0.02]], 1e-3, depth, contacts=contacts)
    area = 1e-3 * np.prod(depth)
    assert result.regions["top"]["max"] == pytest.approx((FILM + paste) / area, rel=1e-3)
    (joint,) = (joint for joint in result.outputs["joints"] if "top" in (joint["first"], joint["second"]))
    assert (joint["area"], abs(joint["heat_flow"])) == pytest.approx((area, 1), rel=1e-3)


def test_a_contact_between_a_wall_and_a_conducting_skin_is_not_bypassed():
    regions = {
        "plate": {"material": "board"},
        "top": {"material": "ideal", "power": 1, "thickness": 1e-3},
        "skin": {"material": "pure-copper", "thickness": 1e-2, "where": {"y": 0.002}},
    }
    wall = [[0.03, 0.002], [0.03, 0.02]]
    paste = {"paste": {"between": ["top", "skin"], "resistance": 1e-3}}
    bonded = on_a_film(wall, 1e-3, regions=regions)
    pasted = on_a_film(wall, 1e-3, regions=regions, contacts=paste)
    assert pasted.regions["top"]["max"] - bonded.regions["top"]["max"] == pytest.approx(1e-3 / 1e-3, rel=1e-3)


def test_a_foil_that_replaces_a_film_warns_and_the_remedy_works():
    foil = [[0.01, 0.002], [0.03, 0.002]]
    with pytest.warns(hf.HeatfieldWarning, match="regions.top replaces regions.skin"):
        on_a_film(foil, 1e-4)
    regions = {"plate": {"material": "ideal"}, "top": {"material": "ideal", "power": 1, "thickness": 1e-4}}
    contacts = {"film": {"between": ["top", "plate"], "thickness": 5e-5, "material": "film"}}
    result = on_a_film(foil, 1e-4, regions=regions, contacts=contacts)
    assert result.regions["top"]["max"] == pytest.approx(FILM / 0.02, rel=1e-3)


@pytest.mark.long
@pytest.mark.parametrize("size", [0.02, 0.002, 0.0005])
@pytest.mark.parametrize("is_round", [False, True], ids=["on a plate", "on a rod"])
def test_a_rod_that_only_rests_on_a_body_passes_no_heat_at_any_size(size, is_round):
    under = {"sphere": {"centre": [0.03, -0.003], "radius": 0.005}} if is_round else {"box": [[0, 0], [0.06, 0.002]]}
    with pytest.warns(hf.HeatfieldWarning, match="along a line|not joined"):
        result = run(
            mesh={"size": size},
            parts={"under": under, "rod": {"sphere": {"centre": [0.03, 0.007], "radius": 0.005}}},
            regions={"under": {"material": "ideal"}, "rod": {"material": "ideal", "power": 1}},
            boundaries={"air": {"where": "*", "convection": {"h": 10, "ambient": 0}}},
        )
    assert result.regions["rod"]["max"] == pytest.approx(1 / (10 * 2 * np.pi * 0.005), rel=1e-3)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The mesh's volume differs")
def test_a_faceted_pin_is_bonded_on_its_flat_end_and_its_side_warns(tmp_path):
    angles = np.linspace(0, 2 * np.pi, 17)
    rim = np.column_stack([5 * np.cos(angles), 0 * angles + 2, 5 * np.sin(angles)])
    rim[-1] = rim[0]
    up = np.array([0, 10, 0])
    facets = []
    for one, other in itertools.pairwise(rim):
        facets += [[one, other, other + up], [one, other + up, one + up]]
        facets += [[[0, 2, 0], other, one], [[0, 12, 0], one + up, other + up]]
    path = write.saved(tmp_path / "pin.stl", write.stl(np.array(facets), True))
    parts = {
        "block": {"cylinder": {"start": [0, 0, 0], "end": [0, 0.012, 0], "radius": 0.01}},
        "hole": {"cylinder": {"start": [0, 0.002, 0], "end": [0, 0.012, 0], "radius": 0.005}, "cut": True},
        "pin": {"file": str(path), "unit": "mm"},
    }
    with pytest.warns(hf.HeatfieldWarning, match="cannot tell a fit from a clearance"):
        result = run(parts=parts, regions={"block": {"material": "ideal"}, "pin": {"material": "ideal", "power": 1}})
    (joint,) = result.outputs["joints"]
    assert (joint["kind"], joint["area"]) == ("bonded", pytest.approx(8 * 25e-6 * np.sin(np.pi / 8), rel=0.01))


def test_a_layer_that_would_store_much_heat_warns():
    with pytest.warns(hf.HeatfieldWarning, match="would store 200% as much as regions.top"):
        run(
            parts={"plate": {"box": [[0, 0], [0.1, 0.1]]}, "top": {"box": [[0, 0.1], [0.1, 0.101]]}},
            regions={"plate": {"material": "steel"}, "top": {"material": "steel", "power": 1}},
            contacts={"pad": {"between": ["top", "plate"], "thickness": 0.002, "material": "steel"}},
            boundaries={},
            time={"end": 1000},
        )


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.* each is meshed alone", "ignore:Some bodies overlap")
@pytest.mark.parametrize("clearance", [2e-5, 5e-5])
def test_a_contact_does_not_bridge_a_sliding_fit(clearance):
    foot = [0.02, 0.02, 0.001]
    parts = {
        "block": {"box": [[0, 0, 0], [0.04, 0.04, 0.005]]},
        "hole": {"cylinder": {"start": foot, "end": [0.02, 0.02, 0.005], "radius": 0.005 + clearance}, "cut": True},
        "pin": {"cylinder": {"start": foot, "end": [0.02, 0.02, 0.009], "radius": 0.005}},
    }
    regions = {"block": {"material": "ideal"}, "pin": {"material": "ideal", "power": 1}}
    result = run(parts=parts, regions=regions, contacts={"paste": {"between": ["pin", "block"], "resistance": 1e-3}})
    assert result.regions["pin"]["max"] == pytest.approx(1e-3 / (np.pi * 0.005**2), rel=0.01)


def test_no_joint_across_a_skin_is_refused_and_not_ignored():
    parts = {"plate": {"box": [[0, 0], [0.06, 0.002]]}, "top": {"box": [[0.01, 0.002], [0.03, 0.004]]}}
    regions = {
        "plate": {"material": "ideal"},
        "top": {"material": "ideal", "power": 1},
        "skin": {"material": "copper", "thickness": 3.5e-5, "where": {"y": 0.002}},
    }
    with pytest.raises(hf.InputError, match="put the contact on that"):
        run(parts=parts, regions=regions, contacts={"apart": {"between": ["top", "plate"], "kind": "none"}})
