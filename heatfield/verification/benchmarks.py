"""Public benchmarks, with their targets as vendors' manuals and open test suites quote them."""

from dataclasses import replace

import numpy as np

from heatfield.fem.problem import Boundary, Convection, HeatProblem, Radiation, Region
from heatfield.fem.solve import solve_heat
from heatfield.geometry.builders.boxes import box_mesh
from heatfield.physics.constants import ZERO_CELSIUS
from heatfield.physics.materials import Material
from heatfield.solvers.time.stepping import Transient
from heatfield.verification.checks import Check, Topic
from heatfield.verification.exact import ring

TOLERANCE = 1e-3


def benchmarks() -> Topic:
    method = (
        "Quadratic elements. Temperatures are in the benchmark's own scale, and errors are shares of the target, "
        "except for ISO 10211, which allows 0.1 K and 0.1 W/m. The NAFEMS booklets and the standard were not read."
    )
    return Topic("Public benchmarks", method, [*_nafems(), *_ansys_vm102(), *_ansys_vm113(), *_thermal_bridge()])


def _nafems() -> list[Check]:
    bar = box_mesh([0.1, 0.01, 0.01], [20, 1, 1])
    ends = {
        "west": Boundary(temperature=1000 - ZERO_CELSIUS),
        "east": Boundary(radiation=Radiation(0.98, 300 - ZERO_CELSIUS)),
    }
    t2 = solve_heat(HeatProblem(bar, {"body": Region(Material(55.563))}, ends, {"p": (0.1, 0, 0)}))

    ends = {"west": Boundary(temperature=0), "east": Boundary(temperature="100*sin(pi*t/40)")}
    steel = Material(35, 7200, 440.5)
    t3 = solve_heat(HeatProblem(bar, {"body": Region(steel)}, ends, {"p": (0.08, 0, 0)}), Transient(32, 0))

    sides = {"south": Boundary(temperature=100), "film": Boundary(["east", "north"], convection=Convection(750, 0))}
    plate = box_mesh([0.6, 1.0], [30, 50], "triangle")
    t4 = solve_heat(HeatProblem(plate, {"body": Region(Material(52))}, sides, {"p": (0.6, 0.2)}))

    sides = {
        "heated": Boundary({"box": [[0.02, 0.04], [0.02, 0.10]]}, heat_flux=5e5),
        "cold": Boundary(["east", "north", "south"], temperature=0),
    }
    cylinder = ring(0.02, 0.1, 0.14, (16, 28))
    axisymmetric = solve_heat(HeatProblem(cylinder, {"body": Region(Material(52))}, sides, {"p": (0.04, 0.04)}))
    return [
        Check("NAFEMS T2, radiating bar", 927.0, t2.probes["p"] + ZERO_CELSIUS, TOLERANCE),
        Check("NAFEMS T3, transient bar", 36.60, t3.probes["p"], TOLERANCE),
        Check("NAFEMS T4, convecting plate", 18.25, t4.probes["p"], TOLERANCE),
        Check("NAFEMS axisymmetric", 332.97, axisymmetric.probes["p"] + ZERO_CELSIUS, TOLERANCE),
    ]


def _ansys_vm102() -> list[Check]:
    """Check a pipe whose conductivity depends on temperature, in the benchmark's feet and °F."""
    targets = (79.190, 59.490, 40.206, 20.665)
    probes = {f"{i}/5": ((1 + i / 5) / 24, 0.0) for i in range(1, 5)}
    ends = {"west": Boundary(temperature=100), "east": Boundary(temperature=0)}
    pipe = ring(1 / 24, 1 / 12, 0.01, (10, 1))
    solution = solve_heat(HeatProblem(pipe, {"body": Region(Material("50 + 0.5*T"))}, ends, probes))
    return [
        Check(f"ANSYS VM102, k(T), {name} out", target, solution.probes[name], TOLERANCE)
        for name, target in zip(probes, targets, strict=True)
    ]


def _ansys_vm113() -> list[Check]:
    """Check a quarter of an orthotropic bar that is quenched, in the benchmark's feet, hours and °F."""
    regions = {"body": Region(Material((20, 3.6036), 400, 0.009009))}
    film = {"film": Boundary(["east", "north"], convection=Convection(240, 100))}
    probes = {"centre": (0, 0), "corner": (2 / 12, 1 / 12)}
    problem = HeatProblem(box_mesh([2 / 12, 1 / 12], [12, 12]), regions, film, probes)
    solution = solve_heat(problem, Transient(3 / 3600, 500, output=3 / 3600))
    return [
        Check(f"ANSYS VM113, orthotropic, {name}", target, solution.probes[name], TOLERANCE)
        for name, target in (("centre", 462.2), ("corner", 151.0))
    ]


def _thermal_bridge() -> list[Check]:
    """Check case 2 of ISO 10211. Lengths are written in millimetres."""
    # The mesh has five cells between each two of these lines, along x and along y.
    lines = (0, 1.5, 5, 15, 25, 60, 160, 500), (0, 1.5, 28, 35, 36.5, 41.5, 47.5)
    bands = [len(positions) - 1 for positions in lines]
    mesh = box_mesh(bands, [5 * count for count in bands])
    stretched = [np.interp(mesh.points[:, axis], range(len(at)), at) for axis, at in enumerate(lines)]
    mesh = replace(mesh, points=np.column_stack([*stretched, mesh.points[:, 2]]) / 1000)

    def box(x0: float, y0: float, x1: float, y1: float) -> dict[str, list[list[float]]]:
        return {"box": [[x0 / 1000, y0 / 1000], [x1 / 1000, y1 / 1000]]}

    regions = {
        "concrete": Region(Material(1.15), box(0, 41.5, 500, 47.5)),
        "wood": Region(Material(0.12), box(0, 36.5, 15, 41.5)),
        "aluminium": Region(Material(230), [box(0, 0, 500, 1.5), box(0, 0, 1.5, 36.5), box(0, 35, 15, 36.5)]),
        "insulation": Region(Material(0.029), "*"),
    }
    films = {
        "north": Boundary(convection=Convection(1 / 0.06, 0)),
        "south": Boundary(convection=Convection(1 / 0.11, 20)),
    }
    targets = {(0, 47.5): 7.1, (500, 47.5): 0.8, (0, 41.5): 7.9, (15, 41.5): 6.3, (500, 41.5): 0.8}
    targets |= {(0, 36.5): 16.4, (15, 36.5): 16.3, (0, 0): 16.8, (500, 0): 18.3}
    probes = {str((x, y)): (x / 1000, y / 1000) for x, y in targets}
    solution = solve_heat(HeatProblem(mesh, regions, films, probes))
    checks = [
        Check(f"ISO 10211 case 2, at {point} mm", target, solution.probes[str(point)], 0.1, scale=1.0)
        for point, target in targets.items()
    ]
    heat_flow = solution.boundaries["south"]["heat_flow"]
    return [*checks, Check("ISO 10211 case 2, heat flow", 9.5, heat_flow, 0.1, scale=1.0)]
