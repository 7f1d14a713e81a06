"""A patch test and a manufactured solution for every element, and the order of the time stepper."""

from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.fem.assembly.domain import Domain
from heatfield.fem.problem import Boundary, HeatProblem, Region
from heatfield.fem.solve import solve_heat
from heatfield.geometry.builders.boxes import box_mesh
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import with_order
from heatfield.geometry.shapes import shape
from heatfield.physics.materials import Material
from heatfield.solvers.time.stepping import Transient
from heatfield.verification.checks import ROUND_OFF, Check, Topic

FAMILIES = ("triangle", "quadrilateral", "tetrahedron", "hexahedron", "wedge", "pyramid")


def patch_error(mesh: Mesh) -> float:
    """Return the largest error with a linear field as the Dirichlet condition, as a share of the field's range."""
    origin = mesh.points[0]

    def linear(x: Any, y: Any, z: Any) -> Any:
        return 50 + (3 * (x - origin[0]) - 2 * (y - origin[1]) + 5 * (z - origin[2])) / mesh.size

    problem = HeatProblem(mesh, {"body": Region(Material((1, 2, 3)), "*")}, {"all": Boundary("*", linear)})
    exact = linear(*mesh.points.T)
    return float(np.abs(solve_heat(problem).temperatures[0] - exact).max() / np.ptp(exact))


def elements() -> Topic:
    checks = []
    for family in FAMILIES:
        dimension = shape(family, 1).dimension
        unit_box = [1] * dimension
        regular = box_mesh(unit_box, [3] * dimension, family, 1)
        points = regular.points.copy()
        points[:, :dimension] += np.random.default_rng(1).uniform(-0.04, 0.04, (len(points), dimension))
        distorted = replace(regular, points=points)
        for order in (1, 2):
            name = shape(family, order).name
            error = patch_error(with_order(distorted, order))
            checks.append(Check(f"{name}: patch test", 0.0, error, ROUND_OFF, scale=1.0))
            cells = 16 if dimension == 2 else 8 // order
            coarse = _manufactured_error(box_mesh(unit_box, [cells] * dimension, family, order))
            fine = _manufactured_error(box_mesh(unit_box, [2 * cells] * dimension, family, order))
            checks.append(Check.of_order(f"{name}: order", order + 1, coarse, fine))
    method = (
        "Patch tests hold a linear field on randomly distorted elements. Orders are those of the L2 error of "
        "sin(2x + y)·cos z on two curved meshes; in time, of x²·sin t at two fixed steps."
    )
    return Topic("Elements and time stepping", method, [*checks, _time_order()])


def _manufactured_error(mesh: Mesh) -> float:
    """Return the L2 error of a manufactured solution, on a curved copy of the mesh."""

    def exact(x: Any, y: Any, z: Any) -> Any:
        return np.sin(2 * x + y) * np.cos(z)

    curved = mesh.points.copy()
    curved[:, : mesh.dimension] += 0.1 * np.sin(2 * np.roll(mesh.points[:, : mesh.dimension], -1, axis=1))
    mesh = replace(mesh, points=curved)
    region = Region(Material(1), power_density=lambda x, y, z: (3 + mesh.dimension) * exact(x, y, z))
    field = solve_heat(HeatProblem(mesh, {"body": region}, {"all": Boundary("*", exact)})).temperatures[0]
    body = Domain.of_cells(mesh, mesh.regions["body"])
    return float(np.sqrt(body.weights @ (body.sample(field) - exact(*body.positions.T)) ** 2))


def _time_order() -> Check:
    # Quadratic in space, so that the whole error is the stepper's.
    body = Region(Material(0.001, 1, 1), power_density="cos(t) * x^2 - 0.002 * sin(t)")
    mesh = box_mesh([1, 1, 1], [1, 1, 1], "tetrahedron")
    problem = HeatProblem(mesh, {"body": body}, {"east": Boundary(heat_flux="0.002 * sin(t)")}, {"p": (1, 1, 1)})
    errors = [solve_heat(problem, Transient(2, 0, 2, step=step)).probes["p"] - np.sin(2) for step in (0.05, 0.025)]
    return Check.of_order("time stepping: order", 3, errors[0], errors[1])
