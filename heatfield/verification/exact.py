"""Rods, walls and cooling bodies."""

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
    """A hollow cylinder as an axisymmetric rectangle: west is its bore and east its outside."""
    mesh = box_mesh([outer - inner, height], cells, family)
    return replace(mesh, points=mesh.points + np.array([inner, 0, 0]), axisymmetric=True)


def walls() -> Topic:
    checks = []
    for source in (0.0, 4e6):
        fields = load("rod", {"regions.body.power_density": source}).run().fields
        assert fields is not None
        exact = analytic.rod_temperature(
            x=fields.points[:, 2], length=0.5, first=100, last=500, source=source, conductivity=1000
        )
        checks.append(Check(f"rod, source {source:g} W/m³", 0.0, np.abs(fields.values() - exact).max(), ROUND_OFF, 400))

    ends = {"west": Boundary(temperature=100), "east": Boundary(temperature=200)}
    plate = box_mesh([0.02, 0.05, 0.05], [3, 2, 2], "tetrahedron")
    solution = solve_heat(HeatProblem(plate, {"body": Region(Material(0.5), power_density=1e6)}, ends))
    exact = analytic.rod_temperature(
        x=plate.points[:, 0], length=0.02, first=100, last=200, source=1e6, conductivity=0.5
    )
    checks.append(Check("heated plate", 0.0, np.abs(solution.temperatures[0] - exact).max(), ROUND_OFF, 100))
    checks.append(
        Check("heated plate: heat flow", -12500 * 0.05**2, solution.boundaries["west"]["heat_flow"], ROUND_OFF)
    )

    solution = solve_heat(
        HeatProblem(ring(0.01, 0.03, 1.0, (12, 1)), {"body": Region(Material(15))}, ends, {"p": (0.02, 0)})
    )
    flow = analytic.cylindrical_wall_heat_flow(0.01, 0.03, 100, 200, 15)
    checks.append(Check("cylindrical wall: heat flow", flow, solution.boundaries["west"]["heat_flow"], 1e-3))
    checks.append(
        Check(
            "cylindrical wall: middle",
            analytic.cylindrical_wall_temperature(0.02, 0.01, 0.03, 100, 200),
            solution.probes["p"],
            1e-3,
            100,
        )
    )

    layers = {"a": Region(Material(2), {"box": [[0], [0.01]]}), "b": Region(Material(10), "*")}
    wall = HeatProblem(box_mesh([0.02, 1, 1], [4, 2, 2]), layers, ends, contacts={"joint": Contact("a", "b", 0.004)})
    series = -100 / (0.01 / 2 + 0.004 + 0.01 / 10)
    checks.append(
        Check("two layers with contact: heat flow", series, solve_heat(wall).contacts["joint"]["heat_flow"], ROUND_OFF)
    )
    return Topic(
        "Rods and walls",
        "Quadratic elements. Temperature errors are shares of the difference between the ends.",
        checks,
    )


def cooling_bodies() -> Topic:
    slab, wedge = box_mesh([1, 0.1, 0.1], [16, 1, 1], "tetrahedron"), ring(0, 1, 1, (16, 12), "triangle")
    radius, angle = wedge.points[:, 0] + 1e-6 * (1 - wedge.points[:, 0]), wedge.points[:, 1] * np.pi / 2
    sphere = replace(wedge, points=np.column_stack([radius * np.cos(angle), radius * np.sin(angle), 0 * angle]))
    checks = []
    for body, mesh in (("slab", slab), ("cylinder", ring(0, 1, 0.1, (16, 1))), ("sphere", sphere)):
        problem = HeatProblem(
            mesh, {"body": Region(Material(1, 1, 1))}, {"east": Boundary(convection=Convection(2, 0))}
        )
        times = [0.02, 0.1, 0.3, 1.0]
        found = np.array(solve_heat(problem, Transient(1.0, 1.0, times)).temperatures[1:])
        distance = np.linalg.norm(mesh.points[:, : 2 if body == "sphere" else 1], axis=1)
        exact = analytic.cooling_excess(body, 2.0, np.array(times)[:, None], distance)
        checks.append(Check(f"{body}, Bi = 2", 0.0, np.abs(found - exact).max(), 1e-3, 1.0))
    method = (
        "Default time tolerance. The error is the largest over all nodes at Fo = 0.02, 0.1, 0.3 and 1, against the "
        "series solution, as a share of the initial excess."
    )
    return Topic("Cooling by convection", method, checks)
