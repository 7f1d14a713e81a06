"""Finite volumes against worked problems, exact solutions and benchmarks."""

import itertools
from dataclasses import replace
from typing import Any, cast

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.case import load
from heatfield.errors import collected_warnings
from heatfield.fvm import Grid, Side, TransportProblem
from heatfield.fvm.solve import solve_transport
from heatfield.geometry.builders.boxes import SIDES
from heatfield.solvers.time.stepping import Transient
from heatfield.verification.checks import ROUND_OFF, Check, Topic

# Length, Γ, source, velocity, scheme, the two end values, and the five cell values.
_WORKED = {
    "rod": (0.5, 1000, 0, 0, "central", (100, 500), (140, 220, 300, 380, 460)),
    "heated plate": (0.02, 0.5, 1e6, 0, "central", (100, 200), (150, 218, 254, 258, 230)),
    "u = 0.1, central": (
        1,
        0.1,
        0,
        0.1,
        "central",
        (1, 0),
        (0.94210996, 0.80060097, 0.62764554, 0.41625556, 0.15789004),
    ),
    "u = 0.1, hybrid": (1, 0.1, 0, 0.1, "hybrid", (1, 0), (0.94118127, 0.79740215, 0.62167212, 0.40689096, 0.14438066)),
    "u = 2.5, central": (1, 0.1, 0, 2.5, "central", (1, 0), (1.0356305, 0.86935484, 1.25733138, 0.35205279, 2.4643695)),
    "u = 2.5, hybrid": (1, 0.1, 0, 2.5, "hybrid", (1, 0), (1, 1, 1, 1, 0.71428571)),
}


def worked_problems() -> Topic:
    checks = []
    for name, (length, diffusivity, source, speed, scheme, ends, expected) in _WORKED.items():
        errors = []
        for (dimension, axis), sense in itertools.product(((1, 0), (2, 1), (3, 0), (3, 1), (3, 2)), (1, -1)):
            grid = Grid.regular([length] * dimension, [5 if i == axis else 2 for i in range(dimension)])
            sides = {side: Side(value=value) for side, value in zip(SIDES[axis][::sense], ends, strict=True)}
            velocity = [sense * speed * (i == axis) for i in range(dimension)]
            with collected_warnings():  # central at u = 2.5 is meant to oscillate
                found = solve_transport(
                    TransportProblem(
                        grid=grid,
                        diffusivity=diffusivity,
                        boundaries=sides,
                        velocity=velocity,
                        density=1,
                        source=source,
                        scheme=cast(Any, scheme),
                    )
                ).values[0]
            errors.append(np.abs(np.moveaxis(found.reshape(grid.shape), axis, -1)[..., ::sense] - expected).max())
        checks.append(Check(f"five cells, {name}", 0.0, max(errors), 5e-9, 1.0))
    method = "The largest difference from the textbook's cell values, along each axis of 1D to 3D grids and both ways."
    return Topic("Finite volumes: worked problems", method, checks)


def schemes() -> Topic:
    checks = []
    for speed, grading in ((0.1, 1.0), (2.5, 1.0), (-30.0, 0.1)):
        grid = Grid.regular([1], [7], grading=[grading])
        problem = TransportProblem(
            grid, 0.1, {"west": Side(value=1), "east": Side(value=0)}, [speed], scheme="exponential"
        )
        exact = 1 - np.expm1(10 * speed * grid.centres[0]) / np.expm1(10 * speed)
        checks.append(
            Check(
                f"exponential, u = {speed}",
                0.0,
                np.abs(solve_transport(problem).values[0] - exact).max(),
                ROUND_OFF * 1e-3,
                1.0,
            )
        )
    for scheme, order in (("upwind", 1), ("central", 2), ("quick", 2), ("van-leer", 2)):
        checks.append(Check.of_order(f"{scheme}: order", order, _smooth_error(scheme, 64), _smooth_error(scheme, 128)))
    cell = TransportProblem(Grid.regular([1], [1]), 0, {}, source="cos(t) - phi")
    for scheme, order in (("euler", 1), ("second-order", 2)):
        time = Transient(1, 0.5, 1, scheme=cast(Any, scheme))
        errors = [
            solve_transport(cell, replace(time, step=s)).values[-1][0] - (np.cos(1) + np.sin(1)) / 2
            for s in (0.04, 0.02)
        ]
        checks.append(Check.of_order(f"time scheme {scheme}: order", order, errors[0], errors[1]))
    method = (
        "The exponential scheme in 1D, the last case on a graded grid. Orders are those of the mean error of the "
        "manufactured solution exp(x + y/2), in an oblique flow on graded grids of 64² and 128² cells."
    )
    return Topic("Finite volumes: schemes", method, checks)


def _smooth_error(scheme: str, cells: int) -> float:
    def exact(x: Array, y: Array) -> Array:
        return np.exp(x + y / 2)

    grid = Grid.regular([1, 1], [cells, cells], grading=[2, 0.7])
    source = f"{1 - 0.6 / 2 - 0.2 * 1.25} * exp(x + y / 2)"
    found = solve_transport(
        TransportProblem(
            grid=grid,
            diffusivity=0.2,
            boundaries={"all": Side("*", exact)},
            velocity=[1, -0.6],
            density=1,
            source=source,
            scheme=cast(Any, scheme),
        )
    ).values[0]
    places = grid.places()
    return float(np.abs(found - exact(places["x"], places["y"]).ravel()) @ grid.volumes.ravel())


def flows() -> Topic:
    results = {
        name: load(name).run()
        for name in ("smith-hutton", "smith-hutton-sharp", "heated-channel", "rotating-pulse", "oblique-step")
    }
    checks = [
        Check(f"Smith–Hutton, ρ/Γ = {ratio}", 0.0, results[name].outputs["profile_error"]["van-leer"], 0.02, 1.0)
        for name, ratio in (("smith-hutton", "10"), ("smith-hutton-sharp", "1e6"))
    ]
    checks.append(Check("isothermal plates: Nusselt number", 7.54, results["heated-channel"].outputs["nusselt"], 0.005))
    pulse = results["rotating-pulse"]
    checks.append(Check("rotating pulse: profile", 0.0, pulse.outputs["profile_error"]["quick"], 0.02, 1.0))
    checks.append(
        Check("oblique step: van Leer's overshoot", 0.0, results["oblique-step"].outputs["overshoot"], 1e-6, 1.0)
    )
    plots = [replace(result.plots[-1], name=name, title=name) for name, result in results.items()]
    method = (
        "The shipped cases. Smith–Hutton has van Leer's scheme on 160 × 80 cells, and its error is the largest "
        "difference from the nine published outlet values."
    )
    return Topic("Finite volumes: flows", method, checks, plots)
