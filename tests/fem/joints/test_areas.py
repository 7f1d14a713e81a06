"""Contacts have the area of the true overlap, at any mesh size."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ellipe

from heatfield import Boundary, Contact, HeatProblem, InputError, Material, Region, box_mesh, solve
from heatfield.geometry.builders.extrusion import extrude, side_by_side
from heatfield.geometry.gmsh_model import generate, gmsh_model
from heatfield.geometry.order import with_order
from heatfield.geometry.refinement.uniform import refined

IDEAL, RESISTANCE, POWER = Material(1e7), 0.5, 3.0
FAMILIES = {2: ["quadrilateral", "triangle"], 3: ["hexahedron", "tetrahedron", "wedge", "pyramid"]}


def placed(mesh, name, origin=()):
    shift = np.pad(np.array(origin, float), (0, 3 - len(origin)))
    return replace(mesh, points=mesh.points + shift, regions={name: np.arange(mesh.cell_count)}, faces={})


def joint(mesh, sink, **boundaries):
    """All the heat made in "a" crosses into "b", whose `sink` is at zero."""
    regions = {"a": Region(IDEAL, power=POWER), "b": Region(IDEAL)}
    boundaries = {"sink": Boundary(sink, 0), "rest": Boundary("*", heat_flux=0)} | boundaries
    return solve(HeatProblem(mesh, regions, boundaries, contacts={"joint": Contact("a", "b", RESISTANCE)}))


def assert_area(result, area, within=1e-9):
    assert result.outputs["contacts"]["joint"]["area"] == pytest.approx(area, rel=within)
    assert result.regions["a"]["mean"] == pytest.approx(POWER * RESISTANCE / area, rel=max(within, 1e-4))


def skin(size):
    return sum(2 * np.prod(size) / length for length in size)


def drawn(draw, size, name, order=2):
    with gmsh_model() as gmsh:
        draw(gmsh.model.occ)
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        gmsh.option.setNumber("Mesh.MeshSizeMin", size)
        return with_order(placed(generate(gmsh, gmsh.model.getDimension()), name), order)


@pytest.mark.parametrize("seed", range(12))
def test_random_blocks_meet_over_their_common_rectangle(seed):
    random, dimension = np.random.default_rng(seed), 2 + seed % 2
    sizes = random.uniform(0.3, 1.2, (2, dimension))
    origin = np.append(random.uniform(-0.25, 0.25, dimension - 1), sizes[0, -1])
    a, b = (
        box_mesh(size, random.integers(1, 5, dimension), random.choice(FAMILIES[dimension]), 1 + seed // 6)
        for size in sizes
    )
    top = {"xyz"[dimension - 1]: sizes[:, -1].sum()}
    result = joint(side_by_side([placed(a, "a"), placed(b, "b", origin)]), top)
    area = np.prod((np.minimum(sizes[0], origin + sizes[1]) - np.maximum(origin, 0))[:-1])
    assert_area(result, area)
    free = skin(sizes[0]) + skin(sizes[1]) - 2 * area - np.prod(sizes[1, :-1])
    assert result.boundaries["rest"]["area"] == pytest.approx(free)


def test_rings_meet_over_an_annulus_and_a_box_shares_the_rest():
    parts = placed(box_mesh([0.5, 0.1], [3, 1]), "a"), placed(box_mesh([0.4, 0.1], [2, 1]), "b", [0.27, 0.1])
    patch = Boundary({"box": [[0.1, 0.1], [0.3, 0.1]]}, heat_flux=0)
    result = joint(replace(side_by_side(list(parts)), axisymmetric=True), {"y": 0.2}, patch=patch)
    assert_area(result, math.pi * (0.5**2 - 0.27**2))
    flat, round_ = 0.5**2 + 0.1**2 + 0.67**2 - 0.5**2, 2 * 0.1 * (0.5 + 0.27 + 0.67)
    assert result.boundaries["rest"]["area"] == pytest.approx(math.pi * (flat + round_))


@pytest.mark.parametrize("depth", [2e-5, 3e-3])
@pytest.mark.parametrize("order", [1, 2])
def test_a_shallow_relief_passes_no_heat(depth, order):
    def outline(points):
        def draw(occ):
            corners = [occ.addPoint(x, y, 0) for x, y in points]
            lines = [occ.addLine(*pair) for pair in zip(corners, corners[1:] + corners[:1], strict=True)]
            occ.addPlaneSurface([occ.addCurveLoop(lines)])

        return draw

    # The relief has sloping sides, and the other block has chamfers: neither is a faceted curve.
    relieved = [(0, 0), (0.2, 0), (0.23, depth), (0.67, depth), (0.7, 0), (1, 0), (1, 0.3), (0, 0.3)]
    chamfered = [(0, -0.3), (1, -0.3), (1, -0.05), (0.95, 0), (0.05, 0), (0, -0.05)]
    mesh = side_by_side([drawn(outline(chamfered), 0.35, "a", order), drawn(outline(relieved), 0.13, "b", order)])
    assert_area(joint(mesh, {"y": 0.3}), 0.15 + 0.25)


def shaft_in_bore(order, dimension, sizes, clearance=0.0):
    def solid(occ, radius):
        return (
            (2, occ.addDisk(0, 0, 0, radius, radius)) if dimension == 2 else (3, occ.addCylinder(*[0] * 5, 1, radius))
        )

    def housing(occ):
        block = (2, occ.addRectangle(-2, -2, 0, 4, 4)) if dimension == 2 else (3, occ.addBox(-2, -2, 0, 4, 4, 1))
        occ.cut([block], [solid(occ, 1 + clearance)])

    return side_by_side([drawn(lambda occ: solid(occ, 1), sizes[0], "a", order), drawn(housing, sizes[1], "b", order)])


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("sizes", [(0.7, 0.4), (0.35, 0.6)])
@pytest.mark.parametrize(("order", "within"), [(1, 0.015), (2, 0.002)])
def test_a_shaft_fills_a_bore_that_is_faceted_otherwise(order, within, sizes, dimension):
    assert_area(joint(shaft_in_bore(order, dimension, sizes), {"x": 2}), 2 * math.pi, within)


def test_a_refined_linear_shaft_still_fills_its_bore():
    assert_area(joint(refined(with_order(shaft_in_bore(1, 2, (0.7, 0.4)), 2)), {"x": 2}), 2 * math.pi, 0.015)


@pytest.mark.parametrize(("order", "clearance"), [(1, 0.04), (2, 0.001)])
def test_a_clearance_is_named(order, clearance):
    with pytest.raises(InputError, match=r"do not touch: there is a gap of 0\.0"):
        joint(shaft_in_bore(order, 2, (0.5, 0.4), clearance), {"x": 2})


def test_a_shallow_step_on_a_shaft_passes_no_heat():
    def shaft(occ):
        occ.fuse([(3, occ.addCylinder(0, 0, 0, 0, 0, 0.6, 1))], [(3, occ.addCylinder(0, 0, 0.6, 0, 0, 0.4, 0.998))])

    def sleeve(occ):
        occ.cut([(3, occ.addBox(-2, -2, 0, 4, 4, 1))], [(3, occ.addCylinder(0, 0, 0, 0, 0, 1, 1))])

    mesh = side_by_side([drawn(shaft, 0.3, "a"), drawn(sleeve, 0.5, "b")])
    assert_area(joint(mesh, {"x": 2}), 2 * math.pi * 0.6, 0.002)


def test_an_ellipse_fills_its_socket():
    def socket(occ):
        occ.cut([(2, occ.addRectangle(-2, -1, 0, 4, 2))], [(2, occ.addDisk(0, 0, 0, 1.5, 0.7))])

    mesh = side_by_side([drawn(lambda occ: occ.addDisk(0, 0, 0, 1.5, 0.7), 0.225, "a"), drawn(socket, 0.15, "b")])
    assert_area(joint(mesh, {"x": 2}), 4 * 1.5 * ellipe(1 - (0.7 / 1.5) ** 2), 1e-4)


def test_a_disc_on_one_face_of_a_plate():
    plan = drawn(lambda occ: occ.addDisk(0.4, 0.55, 0, 0.2, 0.2), 0.08, "a")
    disc = placed(extrude(plan, np.array([0.3, 0.4]), [{"a": np.arange(plan.cell_count)}]), "a")
    result = joint(side_by_side([disc, placed(box_mesh([1, 1, 0.3], [1, 1, 1]), "b")]), {"z": 0})
    assert_area(result, math.pi * 0.2**2, 1e-4)
    assert result.boundaries["rest"]["area"] == pytest.approx(1 + 4 * 0.3 + 2 * math.pi * 0.2 * 0.1, rel=1e-3)


def test_the_far_sides_of_two_foils_do_not_touch():
    a, b = box_mesh([1, 1e-3], [2, 1]), box_mesh([1, 1e-3], [3, 1])
    assert_area(joint(side_by_side([placed(a, "a"), placed(b, "b", [0, 1e-3])]), {"y": 2e-3}), 1)
