"""Rods, walls and cooling bodies against their exact solutions."""

from dataclasses import replace

import numpy as np

from heatfield import analytic
from heatfield.cases.case import load
from heatfield.fem.problem import Boundary, Contact, Convection, HeatProblem, Region
from heatfield.fem.solve import solve_heat
from heatfield.geometry.builders.boxes import box_mesh
from heatfield.geometry.mesh import Mesh
from heatfield.physics.materials import Material
from heatfield.solvers.time.stepping import Transient
from heatfield.verification.checks import ROUND_OFF, Check, Topic


def ring(inner: float, outer: float, height: float, cells: tuple[int, int], family: str | None = None) -> Mesh:
    """Return a hollow cylinder as an axisymmetric rectangle, whose west side is the bore."""
    mesh = box_mesh([outer - inner, height], cells, family)
    return replace(mesh, points=mesh.points + np.array([inner, 0, 0]), axisymmetric=True)


def walls() -> Topic:
    method = "Quadratic elements. Temperature errors are shares of the difference between the ends."
    checks = [_rod(0.0), _rod(4e6), *_heated_plate(), *_cylindrical_wall(), _layers_with_contact()]
    return Topic("Rods and walls", method, checks)


def _ends() -> dict[str, Boundary]:
    return {"west": Boundary(temperature=100), "east": Boundary(temperature=200)}


def _rod(source: float) -> Check:
    fields = load("rod", {"regions.body.power_density": source}).run().fields
    assert fields is not None
    exact = analytic.rod_temperature(
        x=fields.points[:, 2], length=0.5, first=100, last=500, source=source, conductivity=1000
    )
    error = np.abs(fields.values() - exact).max()
    return Check(f"rod, source {source:g} W/m³", 0.0, error, ROUND_OFF, scale=400)


def _heated_plate() -> list[Check]:
    plate = box_mesh([0.02, 0.05, 0.05], [3, 2, 2], "tetrahedron")
    solution = solve_heat(HeatProblem(plate, {"body": Region(Material(0.5), power_density=1e6)}, _ends()))
    exact = analytic.rod_temperature(
        x=plate.points[:, 0], length=0.02, first=100, last=200, source=1e6, conductivity=0.5
    )
    return [
        Check("heated plate", 0.0, np.abs(solution.temperatures[0] - exact).max(), ROUND_OFF, scale=100),
        Check("heated plate: heat flow", -12500 * 0.05**2, solution.boundaries["west"]["heat_flow"], ROUND_OFF),
    ]


def _cylindrical_wall() -> list[Check]:
    wall = ring(0.01, 0.03, 1.0, (12, 1))
    solution = solve_heat(HeatProblem(wall, {"body": Region(Material(15))}, _ends(), {"p": (0.02, 0)}))
    heat_flow = analytic.cylindrical_wall_heat_flow(0.01, 0.03, 100, 200, 15)
    middle = analytic.cylindrical_wall_temperature(0.02, 0.01, 0.03, 100, 200)
    return [
        Check("cylindrical wall: heat flow", heat_flow, solution.boundaries["west"]["heat_flow"], 1e-3),
        Check("cylindrical wall: middle", middle, solution.probes["p"], 1e-3, scale=100),
    ]


def _layers_with_contact() -> Check:
    layers = {"a": Region(Material(2), {"box": [[0], [0.01]]}), "b": Region(Material(10), "*")}
    wall = HeatProblem(box_mesh([0.02, 1, 1], [4, 2, 2]), layers, _ends(), contacts={"joint": Contact("a", "b", 0.004)})
    resistance = 0.01 / 2 + 0.004 + 0.01 / 10
    heat_flow = solve_heat(wall).contacts["joint"]["heat_flow"]
    return Check("two layers with contact: heat flow", -100 / resistance, heat_flow, ROUND_OFF)


def cooling_bodies() -> Topic:
    meshes = {
        "slab": box_mesh([1, 0.1, 0.1], [16, 1, 1], "tetrahedron"),
        "cylinder": ring(0, 1, 0.1, (16, 1)),
        "sphere": _hemisphere(),
    }
    film = {"east": Boundary(convection=Convection(2, 0))}
    times = [0.02, 0.1, 0.3, 1.0]
    checks = []
    for body, mesh in meshes.items():
        problem = HeatProblem(mesh, {"body": Region(Material(1, 1, 1))}, film)
        computed = np.array(solve_heat(problem, Transient(1.0, 1.0, times)).temperatures[1:])
        radial_axes = 2 if body == "sphere" else 1
        distance = np.linalg.norm(mesh.points[:, :radial_axes], axis=1)
        exact = analytic.cooling_excess(body, 2.0, np.array(times)[:, None], distance)
        checks.append(Check(f"{body}, Bi = 2", 0.0, np.abs(computed - exact).max(), 1e-3, scale=1.0))
    method = (
        "Default time tolerance. The error is the largest over all nodes at Fo = 0.02, 0.1, 0.3 and 1, against the "
        "series solution, as a share of the initial excess."
    )
    return Topic("Cooling by convection", method, checks)


def _hemisphere() -> Mesh:
    """Return half a unit sphere as an axisymmetric quadrant, whose east side is the surface."""
    square = ring(0, 1, 1, (16, 12), "triangle")
    x, y, _ = square.points.T
    radius = x + 1e-6 * (1 - x)  # a tiny hole keeps the cells at the centre from collapsing
    angle = y * np.pi / 2
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), np.zeros_like(angle)])
    return replace(square, points=points)
