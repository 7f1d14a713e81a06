"""The shape's measurements, through the film coefficients that come of them."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize_scalar

from heatfield.fem.problem import Boundary, Convection, Correlation, HeatProblem, Region
from heatfield.fem.solve import solve_once
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.selectors import Where
from heatfield.geometry.welding import welded
from heatfield.physics.materials import Material
from heatfield.verification.checks import Check, Topic
from heatfield.verification.scenes import bent, block, gathered

WALL, AIR = 70.0, 20.0
TOLERANCE = 0.05
# For a wall at 70 °C in air at 20 °C. The tests work each out again, with the libraries ht and CoolProp.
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
        "Churchill and Chu, McAdams, Popiel, Pohlhausen, Churchill and Bernstein, and Bar-Cohen and Rohsenow. This "
        "checks "
        "that the shape is read rightly, and not the laws themselves. Film coefficients are in W/(m² K)."
    )
    plate = block([0, 0, 0], [0.4, 0.3, 0.01], [2, 2, 1])
    tube = bent(
        [1, 12, 2],
        lambda u, v, w: (*((0.02 + 0.005 * u) * np.array([np.cos(2 * np.pi * v), np.sin(2 * np.pi * v)])), 0.3 * w),
    )
    natural, blown = Correlation("natural"), Correlation("forced", velocity=[3, 0, 0])
    found = [
        _mean_h(plate, "top", natural, [0, -1, 0]),
        _mean_h(plate, "top", natural),
        _mean_h(plate, "bottom", natural),
        _mean_h(welded(tube), "east", natural, [0, -1, 0]),
        _mean_h(welded(tube), "east", natural),
        _mean_h(plate, "top", blown, [0, 0, 0]),
        _mean_h(plate, "top", blown),
        _mean_h(welded(tube), "east", blown),
    ]
    checks = [Check(name, h, ours, TOLERANCE) for (name, h), ours in zip(PUBLISHED.items(), found, strict=True)]
    best = minimize_scalar(lambda gap: -_per_width(gap), bounds=(0.003, 0.015), options={"xatol": 5e-5}).x
    return Topic(
        "Convection from the shape", method, [*checks, Check("Best gap between fins, m", BEST_GAP, float(best), 0.15)]
    )


def _mean_h(mesh: Mesh, where: Where, correlation: Correlation, gravity: Sequence[float] | None = None) -> float:
    faces = {"held": Boundary(where, temperature=WALL), "air": Boundary(where, convection=Convection(correlation, AIR))}
    problem = HeatProblem(mesh, {"all": Region(Material(1.0), "*")}, faces, gravity=gravity)
    air = solve_once(problem).boundaries["air"]
    return -air["heat_flow"] / air["area"] / (WALL - AIR)


def _per_width(gap: float) -> float:
    """What the channel between two fins 0.2 mm thick gives off, over the width that it takes."""
    fins = {name: block([x, 0, 0], [x + 2e-4, 0.05, 0.1], [1, 1, 2]) for name, x in (("a", 0.0), ("b", gap + 2e-4))}
    return _mean_h(gathered(fins), ["a.east", "b.west"], Correlation("natural")) / (gap + 2e-4)
