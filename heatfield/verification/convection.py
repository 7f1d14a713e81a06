"""Film coefficients that are found from a body's shape, against the published correlations worked out by hand."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize_scalar

from heatfield.arrays import Array
from heatfield.fem.problem import Boundary, Convection, Correlation, HeatProblem, Region
from heatfield.fem.solve import solve_once
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.selectors import Where
from heatfield.geometry.welding import welded
from heatfield.physics.materials import Material
from heatfield.verification.checks import Check, Topic
from heatfield.verification.scenes import bent, block, gathered

WALL = 70.0  # °C
AIR = 20.0  # °C
TOLERANCE = 0.05
# Film coefficients in W/(m² K). The tests work each out again, with the libraries ht and CoolProp.
PUBLISHED = {
    "Upright plate, 0.3 m high": 5.568,
    "Level plate, 0.4 × 0.3 m, hot side up": 6.755,
    "Level plate, 0.4 × 0.3 m, hot side down": 3.377,
    "Level cylinder, 50 mm": 6.427,
    "Upright cylinder, 50 mm, 0.3 m high": 6.138,
    "Plate, 0.4 m along 3 m/s, without buoyancy": 10.73,
    "The same, hot side up, with buoyancy": 11.30,
    "Cylinder, 50 mm, across 3 m/s": 27.25,
}
BEST_GAP = 0.00625  # m: 2.714 L/Ra^¼, for fins 0.1 m high


def convection() -> Topic:
    method = (
        "The wall is at 70 °C and the air at 20 °C. Each reference is the published law, with lengths put in by hand: "
        "Churchill and Chu, McAdams, Popiel, Pohlhausen, Churchill and Bernstein, and Bar-Cohen and Rohsenow. "
        "This checks that the shape is read rightly, and not the laws themselves. Film coefficients are in W/(m² K)."
    )

    def tube_wall(u: Array, v: Array, w: Array) -> tuple[Array, Array, Array]:
        radius = 0.02 + 0.005 * u
        angle = 2 * np.pi * v
        return radius * np.cos(angle), radius * np.sin(angle), 0.3 * w

    plate = block([0, 0, 0], [0.4, 0.3, 0.01], [2, 2, 1])
    tube = bent([1, 12, 2], tube_wall)
    natural = Correlation("natural")
    forced = Correlation("forced", velocity=[3, 0, 0])
    # These are in the order of PUBLISHED.
    computed = [
        _mean_h(plate, "top", natural, gravity=[0, -1, 0]),
        _mean_h(plate, "top", natural),
        _mean_h(plate, "bottom", natural),
        _mean_h(welded(tube), "east", natural, gravity=[0, -1, 0]),
        _mean_h(welded(tube), "east", natural),
        _mean_h(plate, "top", forced, gravity=[0, 0, 0]),
        _mean_h(plate, "top", forced),
        _mean_h(welded(tube), "east", forced),
    ]
    checks = [
        Check(name, published, h, TOLERANCE) for (name, published), h in zip(PUBLISHED.items(), computed, strict=True)
    ]
    best = minimize_scalar(lambda gap: -_h_per_pitch(gap), bounds=(0.003, 0.015), options={"xatol": 5e-5})
    checks.append(Check("Best gap between fins, m", BEST_GAP, float(best.x), 0.15))
    return Topic("Convection from the shape", method, checks)


def _mean_h(mesh: Mesh, where: Where, correlation: Correlation, gravity: Sequence[float] | None = None) -> float:
    faces = {"wall": Boundary(where, temperature=WALL), "air": Boundary(where, convection=Convection(correlation, AIR))}
    problem = HeatProblem(mesh, {"all": Region(Material(1.0), "*")}, faces, gravity=gravity)
    air = solve_once(problem).boundaries["air"]
    return -air["heat_flow"] / air["area"] / (WALL - AIR)


def _h_per_pitch(gap: float) -> float:
    """Return the film coefficient between two fins over their pitch. A heat sink's output is proportional to it."""
    thickness = 2e-4
    pitch = gap + thickness
    fins = {name: block([x, 0, 0], [x + thickness, 0.05, 0.1], [1, 1, 2]) for name, x in (("a", 0.0), ("b", pitch))}
    return _mean_h(gathered(fins), ["a.east", "b.west"], Correlation("natural")) / pitch
