from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import eigh

import heatfield as hf
from benchmarks import workloads as w
from heatfield.geometry.builders.boxes import box_mesh
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import with_order

# These compare with the same coarse elements, which undershoot.
pytestmark = pytest.mark.filterwarnings("ignore:.*beyond what the loads allow")
CELLS = 120
FILM = 30.0


def layered_wall():
    """A strip of unlike layers, one element each, and the modal solution of the same linear elements in 1D."""
    rng = np.random.default_rng(0)
    width = 0.2 / CELLS
    conductivities = 10 ** rng.uniform(-1.5, 1, CELLS)
    powers = 4e5 * (rng.random(CELLS) < 0.5)
    strip = box_mesh([0.2, width], [CELLS, 1], order=1)
    layers = np.argsort(strip.points[strip.blocks[0].corners, 0].mean(axis=1))
    mesh = Mesh(strip.points, strip.blocks, {f"layer{i}": layers[[i]] for i in range(CELLS)}, strip.faces)
    regions = {
        f"layer{i}": hf.Region(hf.Material(conductivities[i], 1000, 2000), power_density=powers[i])
        for i in range(CELLS)
    }
    problem = hf.HeatProblem(mesh, regions, {"west": hf.Boundary(convection=hf.Convection(FILM, 0))})

    stiffness = np.zeros((CELLS + 1, CELLS + 1))
    mass = np.zeros((CELLS + 1, CELLS + 1))
    load = np.zeros(CELLS + 1)
    stiffness[0, 0] = FILM
    for i in range(CELLS):
        stiffness[i : i + 2, i : i + 2] += conductivities[i] / width * np.array([[1, -1], [-1, 1]])
        mass[i : i + 2, i : i + 2] += 2e6 * width / 6 * np.array([[2, 1], [1, 2]])
        load[i : i + 2] += powers[i] * width / 2
    rates, modes = eigh(stiffness, mass)
    at_nodes = modes[np.round(strip.points[:, 0] / width).astype(int)]
    return problem, lambda time: at_nodes @ (-np.expm1(-rates * time) / rates * (load @ modes))


@pytest.mark.long
@pytest.mark.parametrize("tolerance", [0.02, 0.002])
def test_every_output_of_a_projected_run_meets_the_tolerance(tolerance):
    problem, exact = layered_wall()
    result = hf.solve(problem, hf.Transient(1470, 0, 30, tolerance))
    assert "subspace" in result.solver
    errors = [np.abs(result.fields.values(i) - exact(time)).max() for i, time in enumerate(result.fields.times)]
    assert max(errors) < tolerance


@pytest.mark.long
def test_a_residual_that_dies_away_before_the_first_output_is_not_overlooked():
    mesh = with_order(w.stator(0.02), 2)
    axes = w.wire_axes(mesh)[mesh.regions["winding"]]
    wound = replace(w.WINDING, axes=lambda at: np.repeat(axes, len(at) // len(axes), axis=0))
    regions = {"winding": hf.Region(wound, power=w.LOSS), "resin": hf.Region(w.RESIN)}
    problem = hf.HeatProblem(mesh, regions, {"outside": hf.Boundary(convection=hf.Convection(w.FILM, 0))})
    projected = hf.solve(problem, hf.Transient(1470, 0, 30, 0.01))
    stepped = hf.solve(problem, hf.Transient(30, 0, 30, step=5))
    assert "subspace" in projected.solver
    assert np.abs(projected.fields.values(1) - stepped.fields.values(1)).max() < 0.01
