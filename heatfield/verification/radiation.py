"""View factors and enclosures against exact and published figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.fem.model import Model
from heatfield.fem.problem import Boundary, HeatProblem, Radiation, Region
from heatfield.fem.solve import HeatSolution, solve_heat
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.selectors import Where
from heatfield.geometry.welding import welded
from heatfield.physics.constants import STEFAN_BOLTZMANN, ZERO_CELSIUS
from heatfield.physics.materials import Material
from heatfield.verification.checks import ROUND_OFF, Check, Topic
from heatfield.verification.scenes import bent, block, gathered, sheet

TOLERANCE = 2e-3
VIEW_TOLERANCE = 5e-5  # of the whole view, as docs/theory.md states


def view_factors() -> Topic:
    method = (
        "With the default number of rays. The squares are shells in 3D, and the discs and cylinders are bodies of "
        "revolution. Shapiro's figures are from NISTIR 6925, and the rest are closed forms. An error is the "
        "difference between the two view factors."
    )

    def square(height: float, side: float = 1.0) -> Mesh:
        """Return a horizontal square, centred over the unit square."""
        return sheet([4, 4], lambda u, v: (0.5 + side * (u - 0.5), 0.5 + side * (v - 0.5), height))

    floor = {"region": "floor", "facing": "+z"}
    roof = {"region": "roof", "facing": "-z"}
    opposed = _view_factors(gathered({"floor": square(0), "roof": square(1)}), {"floor": floor, "roof": roof})

    corner = welded(gathered({"floor": square(0), "wall": sheet([4, 4], lambda u, v: (0, u, v))}))
    perpendicular = _view_factors(corner, {"floor": floor, "wall": {"region": "wall", "facing": "+x"}})

    shaded = gathered({"floor": square(0), "roof": square(1), "sheet": square(0.75, 0.5)})
    shapiro = _view_factors(shaded, {"floor": floor, "roof": roof, "sheet": {"region": "sheet", "facing": "-z"}})

    discs = {"a": block([0, -0.1], [1, 0], [8, 1]), "b": block([0, 1], [1, 1.1], [8, 1])}
    coaxial = _view_factors(gathered(discs, axisymmetric=True), {"a": "a.north", "b": "b.south"})

    tubes = {"in": block([0.5, 0], [1, 10], [1, 10]), "out": block([3, 0], [3.5, 10], [1, 10])}
    nested = _view_factors(gathered(tubes, axisymmetric=True), {"in": "in.east", "out": "out.west"})

    rows = [
        ("Opposed squares", 0.1998248957, opposed["floor"]["roof"]),
        ("Squares at right angles", 0.2000437761, perpendicular["floor"]["wall"]),
        ("Coaxial discs", 0.3819660113, coaxial["a"]["b"]),
        ("ANSYS VM227, outer cylinder to inner", 0.288242, nested["out"]["in"]),
        ("ANSYS VM227, outer cylinder to itself", 0.502584, nested["out"]["out"]),
        ("Shapiro, floor to roof", 0.11562061, shapiro["floor"]["roof"]),
        ("Shapiro, roof to floor", 0.11562061, shapiro["roof"]["floor"]),
        ("Shapiro, floor to sheet", 0.08420429, shapiro["floor"]["sheet"]),
        ("Shapiro, sheet to floor", 4 * 0.08420429, shapiro["sheet"]["floor"]),
    ]
    return Topic("View factors", method, [Check(*row, VIEW_TOLERANCE, scale=1.0) for row in rows])


def _view_factors(mesh: Mesh, members: Mapping[str, Where]) -> dict[str, dict[str, float]]:
    """Return the view factors between the members, by the name of the emitter and then of the receiver."""
    black_body = Radiation(1.0, 0.0, enclosure="all")
    boundaries = {name: Boundary(where, radiation=black_body) for name, where in {**members, "rest": "*"}.items()}
    regions = {"all": Region(Material(1.0), "*", thickness=1e-9 if mesh.has_shells else None)}
    return Model(HeatProblem(mesh, regions, boundaries), False).enclosures[0].view_factors()


def enclosures() -> Topic:
    method = (
        "Temperatures are absolute. The cylinders, the flask and VM228 have closed forms. The figures for the duct and "
        "for VM147 were computed with many zones to a wall; ANSYS's own 904 K takes one."
    )
    solutions: list[HeatSolution] = []
    checks = [*_tubes(solutions), *_flask(solutions), *_duct(solutions), *_frustum(solutions)]
    worst = max(solution.balance.error for solution in solutions)
    checks.append(Check("Largest energy error of these", 0.0, worst, ROUND_OFF, scale=1.0))
    return Topic("Enclosures", method, checks)


def _wall(where: Where, emissivity: float, kelvin: float | None = None, **more: Any) -> Boundary:
    """Return a wall of the enclosure, with a Dirichlet condition if `kelvin` is given."""
    temperature = None if kelvin is None else kelvin - ZERO_CELSIUS
    return Boundary(where, temperature, radiation=Radiation(emissivity, enclosure="all"), **more)


def _solve_into(solutions: list[HeatSolution], mesh: Mesh, conductivity: float, **boundaries: Boundary) -> HeatSolution:
    """Solve a steady problem, and append the solution to `solutions` for the check of energy."""
    solutions.append(solve_heat(HeatProblem(mesh, {"all": Region(Material(conductivity), "*")}, boundaries)))
    return solutions[-1]


def _radiative_flux(solution: HeatSolution, name: str) -> float:
    """Return the mean net flux that leaves a boundary by radiation, in W/m²."""
    fluxes = solution.model.densities(0.0, solution.temperatures[-1], np.empty(0))
    load, flux = next((load, flux) for load, flux in fluxes if load.name == f"{name}.heat_flow" and load.radiant)
    return -float(np.average(flux, weights=load.domain.weights))


def _tubes(solutions: list[HeatSolution]) -> list[Check]:
    def tube(inner: float, outer: float) -> Mesh:
        def annulus(u: Array, v: Array) -> tuple[Array, Array]:
            radius = inner + u * (outer - inner)
            angle = 2 * np.pi * v
            return radius * np.cos(angle), radius * np.sin(angle)

        return welded(bent([4, 32], annulus))

    mesh = gathered({"in": tube(0.5, 1), "out": tube(4, 5)})
    grey = _solve_into(solutions, mesh, 1.0, hot=_wall("in.east", 0.3, 800), cold=_wall("out.west", 0.6, 300))
    exact = STEFAN_BOLTZMANN * (800**4 - 300**4) / (1 / 0.3 + (1 / 0.6 - 1) / 4)
    # VM228 has its own Stefan–Boltzmann constant, so the conductivity is scaled to match.
    conductivity = STEFAN_BOLTZMANN / 1.19e-11
    ends = {"bore": Boundary("in.west", 1000 - ZERO_CELSIUS), "skin": Boundary("out.east", 100 - ZERO_CELSIUS)}
    black = _solve_into(solutions, mesh, conductivity, hot=_wall("in.east", 1), cold=_wall("out.west", 1), **ends)
    hot, cold = (black.boundaries[name]["mean"] + ZERO_CELSIUS for name in ("hot", "cold"))
    return [
        Check("Concentric cylinders, W/m²", exact, _radiative_flux(grey, "hot"), TOLERANCE),
        Check("ANSYS VM228, drop in the inner tube", 1000 - 992.013, 1000 - hot, TOLERANCE),
        Check("ANSYS VM228, drop in the outer tube", 2.571, cold - 100, TOLERANCE),
    ]


def _flask(solutions: list[HeatSolution]) -> list[Check]:
    def ball(inner: float) -> Mesh:
        return bent([1, 40], lambda u, v: (inner + 0.002 * u) * np.array([np.sin(np.pi * v), -np.cos(np.pi * v)]))

    mesh = gathered({"in": ball(0.99), "out": ball(1.0)}, axisymmetric=True)
    flask = _solve_into(solutions, mesh, 1.0, hot=_wall("in.east", 0.02, 373), cold=_wall("out.west", 0.02, 293))
    exact = STEFAN_BOLTZMANN * (373**4 - 293**4) / (1 / 0.02 + 0.992**2 * (1 / 0.02 - 1))
    return [Check("Vacuum flask of spheres, ε = 0.02, W/m²", exact, _radiative_flux(flask, "hot"), TOLERANCE)]


def _duct(solutions: list[HeatSolution]) -> list[Check]:
    walls = {
        "floor": block([0, -0.1], [3, 0], [40, 1]),
        "roof": block([0, 3], [3, 3.1], [40, 1]),
        "left": block([-0.1, 0], [0, 3], [1, 40]),
        "right": block([3, 0], [3.1, 3], [1, 40]),
    }
    floor_and_roof = {"floor": _wall("floor.north", 0.5, 600), "roof": _wall("roof.south", 0.5, 1400)}
    sides = _wall(["left.east", "right.west"], 0.5, 1700)
    duct = _solve_into(solutions, gathered(walls), 1.0, sides=sides, **floor_and_roof)
    targets = {"floor": -158_542, "roof": -36_096, "sides": 97_319}
    return [
        Check(f"Square duct, {name}, W/m²", target, _radiative_flux(duct, name), TOLERANCE)
        for name, target in targets.items()
    ]


def _frustum(solutions: list[HeatSolution]) -> list[Check]:
    walls = {
        "base": block([0, -0.001], [0.075, 0], [30, 1]),
        "top": block([0, 0.075], [0.05, 0.076], [30, 1]),
        "side": bent([1, 30], lambda u, v: (0.075 - 0.025 * v + 0.001 * u, 0.075 * v)),
    }
    faces = {
        "base": _wall("base.north", 0.6, heat_flux=6000),
        "side": _wall("side.west", 0.8),
        "top": _wall("top.south", 0.5, 550),
    }
    frustum = _solve_into(solutions, gathered(walls, axisymmetric=True), 1e-4, **faces)
    base = frustum.boundaries["base"]["mean"] + ZERO_CELSIUS
    return [Check("ANSYS VM147, the base's mean", 910.96, base, TOLERANCE)]
