"""A piece with planes of symmetry, against closed forms and against the whole."""

import numpy as np
import pytest

import heatfield as hf
from heatfield import Boundary, HeatProblem, InputError, Part, Region

SIGMA, KELVIN = 5.670374419e-8, 273.15
CONDUCTOR = hf.Material(1e4, 1, 1, 0.6)


def mirror(where):
    return Boundary(where, symmetry=True)


def radiating(region, temperature, **where):
    return Boundary({"region": region, **where}, temperature, radiation=hf.Radiation(enclosure="all"))


def exchange(parts, mirrors, **meshing):
    """The W that the part "hot", at 200 °C, radiates to the part "cold", at 20 °C."""
    mesh = hf.parts_mesh(parts, **meshing)
    faces = {"mirrors": mirror(mirrors), "hot": radiating("hot", temperature=200)}
    faces["cold"] = radiating("cold", temperature=20, side="inside")
    regions = {name: Region(CONDUCTOR) for name in ("hot", "cold")}
    return hf.solve(HeatProblem(mesh, regions, faces)).outputs["enclosures"]["all"]["heat_flows"]["cold"]


def grey_flux(area_ratio):
    return SIGMA * ((200 + KELVIN) ** 4 - (20 + KELVIN) ** 4) / (1 / 0.6 + area_ratio * (1 / 0.6 - 1))


def rings(*cuts):
    parts = {"cold": Part(sphere=[0, 0], radius=0.11), "gap": Part(sphere=[0, 0], radius=0.1, cut=True)}
    parts["hot"] = Part(sphere=[0, 0], radius=0.05)
    return parts | {f"cut{number}": each for number, each in enumerate(cuts)}


BELOW = Part(box=[[-1, -1], [1, 0]], cut=True)


@pytest.mark.long
def test_half_of_two_concentric_spheres():
    left = Part(box=[[-1, -1], [0, 1]], cut=True)
    watts = exchange(rings(BELOW, left), {"y": 0}, axisymmetric=True)
    assert watts == pytest.approx(2 * np.pi * 0.05**2 * grey_flux(0.25), rel=2e-3)


@pytest.mark.long
def test_a_wedge_of_two_concentric_cylinders():
    beyond = Part(box=[[-1, 0], [1, 1]], cut=True, turn={"angle": 60})
    watts = exchange(rings(BELOW, beyond), [{"y": 0}, "cut1"])
    assert watts == pytest.approx(np.pi / 3 * 0.05 * grey_flux(0.5), rel=2e-3)


@pytest.mark.long
@pytest.mark.usefixtures("few_rays")
def test_parallel_planes_make_plates_without_end():
    parts = {
        "cold": Part(box=[[0, 0, 0.01], [0.01, 0.02, 0.04]]),
        "gap": Part(box=[[0, 0, 0.01], [0.01, 0.02, 0.03]], cut=True),
        "hot": Part(box=[[0, 0, 0], [0.01, 0.02, 0.01]]),
    }
    watts = exchange(parts, [{"x": 0}, {"x": 0.01}, {"y": 0}, {"y": 0.02}, {"z": 0}], size=0.01)
    assert watts == pytest.approx(0.01 * 0.02 * grey_flux(1), rel=1e-3)


@pytest.mark.long
def test_a_plane_in_the_air_shows_a_strip_its_own_image():
    """By Hottel's crossed strings, a strip sees √2 − 1 of one that is as far off as it is wide."""
    mesh = hf.box_mesh([0.1, 0.01], [8, 1])
    face = Boundary("north", 200, radiation=hf.Radiation(1.0, ambient=20, enclosure="all"))
    result = hf.solve(HeatProblem(mesh, {"body": Region(CONDUCTOR)}, {"face": face, "middle": mirror({"y": 0.06})}))
    black = 0.1 * SIGMA * ((200 + KELVIN) ** 4 - (20 + KELVIN) ** 4)
    assert result.outputs["enclosures"]["all"]["heat_flows"]["face"] == pytest.approx(
        -black * (2 - np.sqrt(2)), rel=2e-3
    )


def sealed_box(low):
    """From `low` times its half-width in x and y: −1 for the whole, and 0 for a quarter."""

    def box(x, y, bottom, top, **more):
        return Part(box=[[low * x, low * y, bottom], [x, y, top]], **more)

    parts = {"case": box(0.04, 0.03, 0, 0.04), "air": box(0.037, 0.027, 0.003, 0.037, cut=True)}
    parts["module"] = box(0.015, 0.01, 0.012, 0.022)  # afloat, so that all its heat crosses the cavity
    regions = {"case": Region(hf.Material(2, 1, 1, 0.9)), "module": Region("alumina", power=(1 - low) ** 2 / 2)}
    outside = Boundary({"side": "outside"}, convection=hf.Convection(hf.Correlation("natural"), 20))
    faces = {"inside": Boundary(cavity=True), "room": outside}
    if not low:
        faces["cuts"] = mirror([{"x": 0}, {"y": 0}])
    return hf.solve(HeatProblem(hf.parts_mesh(parts, size=0.008), regions, faces))


@pytest.mark.long
@pytest.mark.usefixtures("few_rays")
@pytest.mark.filterwarnings("ignore:.*outside:heatfield.errors.HeatfieldWarning")
def test_a_quarter_of_a_sealed_box_in_still_air_is_as_hot_as_the_whole():
    whole, quarter = sealed_box(-1), sealed_box(0)
    assert quarter.regions["module"]["max"] - 20 == pytest.approx(whole.regions["module"]["max"] - 20, rel=0.005)
    assert quarter.nodes["inside"] - 20 == pytest.approx(whole.nodes["inside"] - 20, rel=0.005)


@pytest.mark.parametrize(
    ("faces", "words"),
    [
        ({"cut": mirror({"x": 0.5})}, "on one side"),
        ({"cut": mirror("*")}, "as a plane"),
        ({"cut": mirror("west"), "west": Boundary(heat_flux=1)}, "lies on a plane of symmetry"),
    ],
)
def test_what_is_no_symmetry_is_refused(faces, words):
    problem = HeatProblem(hf.box_mesh([1, 1], [2, 2]), {"body": Region(CONDUCTOR)}, faces)
    with pytest.raises(InputError, match=words):
        hf.solve(problem)


@pytest.mark.long
def test_a_wedge_must_make_a_whole():
    beyond = Part(box=[[-1, 0], [1, 1]], cut=True, turn={"angle": 70})
    with pytest.raises(InputError, match="meet at 70°"):
        exchange(rings(BELOW, beyond), [{"y": 0}, "cut1"])


@pytest.mark.long
def test_half_a_box_of_sheet_metal_still_seals_its_inside():
    parts = {
        "box": Part(box=[[-0.1, 0, 0], [0.1, 0.1, 0.1]], shell=True),
        "far": Part(box=[[-1, -1, -1], [0, 1, 1]], cut=True),
    }
    regions = {"box": Region(CONDUCTOR, power=5, thickness=1e-3)}
    faces = {"cut": mirror({"x": 0}), "air": Boundary({"side": "outside"}, convection=hf.Convection(10, 0))}
    result = hf.solve(HeatProblem(hf.parts_mesh(parts), regions, faces))
    assert result.regions["box"]["mean"] == pytest.approx(5 / (10 * 5 * 0.01))


@pytest.mark.long
def test_a_row_of_fins_is_the_same_whether_the_planes_cut_its_fins_or_its_gaps():
    def hottest(*fins):
        parts = {"base": Part(box=[[0, 0, 0], [0.008, 0.05, 0.003]])}
        parts |= {f"fin{low}": Part(box=[[low, 0, 0.003], [high, 0.05, 0.018]]) for low, high in fins}
        air = Boundary("*", convection=hf.Convection(hf.Correlation("natural"), 0))
        faces = {"cuts": mirror([{"x": 0}, {"x": 0.008}]), "source": Boundary({"z": 0}, power=0.3), "air": air}
        return hf.solve(HeatProblem(hf.parts_mesh(parts), {"all": Region(CONDUCTOR, "*")}, faces)).regions["all"]["max"]

    assert hottest((0.003, 0.005)) == pytest.approx(hottest((0, 0.001), (0.007, 0.008)), rel=2e-3)


@pytest.mark.long
def test_a_shell_in_the_plane_has_half_its_thickness():
    regions = {"fin": Region(hf.Material(200), thickness=5e-4)}
    mesh = hf.parts_mesh({"foot": Part(box=[[0, -0.01], [0.01, 0]]), "fin": Part(box=[[0, 0], [0, 0.05]], shell=True)})
    regions["foot"] = Region(hf.Material(1e7))
    faces = {"root": Boundary({"y": -0.01}, 100), "air": Boundary("fin", convection=hf.Convection(25, 0))}
    result = hf.solve(HeatProblem(mesh, regions, faces | {"cut": mirror({"x": 0})}))
    reach = 0.05 * np.sqrt(2 * 25 / 200 / 5e-4)
    assert result.boundaries["root"]["heat_flow"] == pytest.approx(0.05 * 25 * 100 * np.tanh(reach) / reach, rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*outside the range")
def test_air_that_rises_across_the_plane_warns():
    air = Boundary("north", convection=hf.Convection(hf.Correlation("natural"), 20))
    problem = HeatProblem(
        hf.box_mesh([0.1, 0.01], [4, 1]), {"body": Region(CONDUCTOR, power=30)}, {"air": air, "cut": mirror("south")}
    )
    with pytest.warns(hf.HeatfieldWarning, match="across a plane of symmetry"):
        hf.solve(problem)
