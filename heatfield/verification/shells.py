"""Shells against fins' closed forms, a spherical harmonic, and a solid model."""

import numpy as np

from heatfield import analytic
from heatfield.fem.problem import Boundary, Convection, HeatProblem, Region
from heatfield.fem.solve import solve_heat
from heatfield.geometry.builders.assemblies import parts_mesh
from heatfield.geometry.builders.solids import Part
from heatfield.geometry.mesh import Mesh
from heatfield.physics.materials import Material
from heatfield.verification.checks import Check, Topic
from heatfield.verification.scenes import sheet, sphere_shell

TOLERANCE = 1e-3


def shells() -> Topic:
    method = (
        "The fins are 1 mm thick, and cooled on both sides. On the sphere the exact field is xy + z, and the error is "
        "its root mean square. The box is 300 × 200 × 150 mm of 0.8 mm steel, heated over its floor, and the "
        "reference is a solid model. A shell's sides have the area of its middle, which here is 0.7 % less than the "
        "outside."
    )
    return Topic("Shells", method, [*_fins(), _sphere(1), _sphere(2), *_box()])


def _fins() -> list[Check]:
    def efficiency(mesh: Mesh) -> float:
        faces = {"west": Boundary(temperature=1), "body": Boundary(convection=Convection(50, 0))}
        problem = HeatProblem(mesh, {"body": Region(Material(40), thickness=1e-3)}, faces)
        sides = solve_heat(problem).boundaries["body"]
        return -sides["heat_flow"] / (50 * sides["area"])

    m = (2 * 50 / (40 * 1e-3)) ** 0.5  # the fin parameter, √(2h/kt)
    rolled = sheet([12, 1], lambda u, v: (0.02 * np.sin(2 * u), 0.01 * v, 0.02 * np.cos(2 * u)))
    ring = sheet([12, 4], lambda u, v: (0.0, *((0.01 + 0.03 * u) * np.array([np.cos(v), np.sin(v)]))))
    straight = float(analytic.fin_efficiency("rectangular", m * 0.04))
    annular = float(analytic.annular_fin_efficiency(m * 0.03, 4))
    return [
        Check("Straight fin, rolled through 115°", straight, efficiency(rolled), TOLERANCE),
        Check("Annular fin", annular, efficiency(ring), TOLERANCE),
    ]


def _sphere(order: int) -> Check:
    def error(cells: int) -> float:
        # A harmonic of degree n decays as n(n + 1), and the film adds 1.
        region = Region(Material(1e3), "*", power_density="1e3*(7*x*y + 3*z)", thickness=1e-3)
        problem = HeatProblem(
            sphere_shell(cells, order=order),
            {"all": region},
            {"air": Boundary({"side": "outside"}, convection=Convection(1, 0))},
        )
        solution = solve_heat(problem)
        domain = solution.model.volumes["all"]
        x, y, z = domain.positions.T
        errors = domain.sample(solution.temperatures[0]) - x * y - z
        return float(np.sqrt(np.average(errors**2, weights=domain.weights)))

    return Check.of_order(f"Sphere, elements of order {order}", order + 1, error(8), error(16))


def _box() -> list[Check]:
    def rises(parts: dict[str, Part], thickness: float | None) -> dict[str, float]:
        faces = {
            "floor": Boundary({"side": "inside", "facing": "+z"}, power=10),
            "air": Boundary({"side": "outside"}, convection=Convection(10, 0)),
        }
        problem = HeatProblem(parts_mesh(parts, size=0.03), {"box": Region("steel", thickness=thickness)}, faces)
        return solve_heat(problem).regions["box"]

    outer = np.array([0.3, 0.2, 0.15])
    solid = {
        "box": Part(box=[[0, 0, 0], outer.tolist()]),
        "void": Part(box=[[8e-4] * 3, (outer - 8e-4).tolist()], cut=True),
    }
    middle = {"box": Part(box=[[4e-4] * 3, (outer - 4e-4).tolist()], shell=True)}
    as_solid = rises(solid, None)
    as_shell = rises(middle, 8e-4)
    return [Check(f"Sheet-metal box, {key} rise", as_solid[key], as_shell[key], 1e-2) for key in ("max", "mean")]
