"""A box takes its true share of the cells and faces that it cuts."""

import math
from dataclasses import replace

import numpy as np
import pytest

import heatfield
from heatfield import Boundary, Convection, HeatfieldWarning, HeatProblem, Material, Radiation, Region, box_mesh, solve
from heatfield.fem import partition
from heatfield.fem.assembly.terms import Terms
from heatfield.fem.model import Model
from heatfield.geometry.order import with_order

FAMILIES = ["quadrilateral", "triangle", "hexahedron", "tetrahedron", "wedge", "pyramid"]
BODY = {"body": Region(Material(3))}


def box(low, high):
    return {"box": [list(low), list(high)]}


def distorted(family, order, random):
    """The unit square or cube, its inner and its boundary nodes slid about along x."""
    dimension = 2 if family in FAMILIES[:2] else 3
    mesh = box_mesh([1] * dimension, random.integers(1, 4, dimension), family, 1)
    x, y = mesh.points[:, 0], mesh.points[:, 1]
    mesh = replace(mesh, points=mesh.points + np.outer(0.4 * x * (1 - x) * y, [1, 0, 0]))
    return with_order(mesh, order)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("family", FAMILIES)
def test_random_boxes_have_their_own_size_and_centre(family, order):
    random = np.random.default_rng([order, FAMILIES.index(family)])
    mesh = distorted(family, order, random)
    count = mesh.dimension
    low, high = np.sort(random.uniform(0, 1, (2, count)), axis=0)
    on_north = box(*np.where(np.arange(count) == 1, 1, [low, high]))
    regions = BODY | {"spot": Region(where=box(low, high), power_density=0)}
    ends = {"west": Boundary(temperature=0), "east": Boundary(temperature=1)}
    sides = {"patch": Boundary(on_north, heat_flux=0), "rest": Boundary("*", heat_flux=0)}
    result = solve(HeatProblem(mesh, regions, ends | sides))  # T = x
    volume = np.prod(high - low)
    area, centre = volume / (high - low)[1], (low[0] + high[0]) / 2
    assert [result.regions["spot"][key] for key in ("volume", "mean")] == pytest.approx([volume, centre])
    assert [result.boundaries["patch"][key] for key in ("area", "mean")] == pytest.approx([area, centre])
    assert result.boundaries["rest"]["area"] == pytest.approx(2 * count - 2 - area)
    spot = Model(HeatProblem(mesh, regions, ends), False).volumes["spot"]
    corners = spot.vertices @ mesh.points[:, 0]
    assert [corners.min(), corners.max()] == pytest.approx([low[0], high[0]])
    assert spot.weights @ (spot.interpolation @ mesh.points[:, 0]) == pytest.approx(volume * centre)


def test_loads_on_boxes_smaller_than_an_element():
    regions = {"body": Region(Material(1e6)), "chip": Region(where=box([0.1, 0.1], [0.2, 0.15]), power_density=4000)}
    boundaries = {
        "lamp": Boundary([box([0.3, 1], [0.4, 1]), box([0.35, 1], [0.5, 1])], heat_flux=100),
        "fan": Boundary(box([0.6, 1], [0.65, 1]), convection=Convection(8, 20)),
        "glow": Boundary(box([0.7, 1], [0.72, 1]), radiation=Radiation(0.9, 20)),
    }
    result = solve(HeatProblem(box_mesh([1, 1], [1, 1]), regions, boundaries))
    hot = result.regions["body"]["mean"]
    radiated = 0.02 * 0.9 * 5.670374419e-8 * ((hot + 273.15) ** 4 - 293.15**4)
    assert 0.05 * 8 * (hot - 20) + radiated == pytest.approx(4000 * 0.005 + 100 * 0.2, rel=1e-5)


def test_a_box_cuts_curved_cells_and_faces():
    half = box([0.3, -2, 0.13], [2, 2, 0.58])
    boundaries = {"base": Boundary(temperature=0), "band": Boundary(half, heat_flux=1)}
    result = solve(HeatProblem(heatfield.rod_mesh(2, 1, 0.5), BODY | {"part": Region(where=half)}, boundaries))
    angle = math.acos(0.3)
    assert result.boundaries["band"]["heat_flow"] == pytest.approx(0.45 * 2 * angle, rel=1e-3)
    assert result.regions["part"]["volume"] == pytest.approx(0.45 * (angle - 0.3 * math.sin(angle)), rel=1e-3)


def test_a_box_in_a_body_of_revolution_is_a_ring():
    mesh, ring = replace(box_mesh([1, 1], [2, 2]), axisymmetric=True), box([0.2, 0.7], [0.6, 1])
    boundaries = {"south": Boundary(temperature=0), "top": Boundary(ring, heat_flux=1)}
    result = solve(HeatProblem(mesh, BODY | {"ring": Region(where=ring, power_density=10)}, boundaries))
    assert result.boundaries["south"]["heat_flow"] == pytest.approx(-math.pi * (0.6**2 - 0.2**2) * (1 + 10 * 0.3))


@pytest.mark.parametrize(("end", "got"), [(0.6, 0.5), (0.1, 0.25)])
def test_a_fixed_temperature_says_what_area_it_got(end, got):
    boundaries = {"held": Boundary(box([0, 0], [end, 0]), 5), "rest": Boundary("*", heat_flux=1)}
    with pytest.warns(HeatfieldWarning, match=f"area of {got} m² where {end} m² was asked"):
        result = solve(HeatProblem(box_mesh([1, 1], [4, 1]), BODY, boundaries))
    assert result.boundaries["held"]["heat_flow"] == pytest.approx(got - 4)


def test_a_material_says_what_volume_it_got_unless_its_neighbour_is_alike():
    def wall(other):
        regions = {"left": Region(Material(3), box([0], [0.6]), power_density=1), "right": Region(other, "*")}
        return solve(HeatProblem(box_mesh([1, 1], [4, 1]), regions, {"west": Boundary(temperature=0)}))

    assert wall(Material(3)).regions["right"]["volume"] == pytest.approx(0.4)
    with pytest.warns(HeatfieldWarning) as caught:
        assert wall(Material(5)).boundaries["west"]["heat_flow"] == pytest.approx(-0.6)
    assert "volume of 0.5 m³ where 0.6 m³ was asked" in str(caught[0].message)


def test_the_parts_of_a_partition_share_out_the_pieces():
    regions = BODY | {"chip": Region(where=box([0.1, 0.2], [0.9, 0.4]), power=7)}
    boundaries = {"lamp": Boundary(box([0.15, 1], [0.8, 1]), heat_flux=10)}
    model = Model(HeatProblem(box_mesh([1, 1], [4, 2]), regions, boundaries), False)
    flows = []
    for cells in np.array_split(np.arange(8), 3):
        nodes = model.mesh.cell_nodes(cells)
        terms = Terms(Model(*partition._part(model, cells, nodes, model.interface)))
        flows.append(terms.rhs(0.0, np.zeros(len(nodes))).flows)
    totals = [sum(part.get(name, 0) for part in flows) for name in ("chip.power", "lamp.heat_flow")]
    assert totals == pytest.approx([7, 6.5])
