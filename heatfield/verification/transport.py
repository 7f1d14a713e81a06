"""Finite volumes against worked problems, exact solutions and benchmarks."""

from dataclasses import dataclass, replace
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


@dataclass(frozen=True)
class _FiveCells:
    """A textbook's problem in one dimension, with the values of its five cells and those at its two `ends`."""

    expected: tuple[float, ...]
    speed: float = 0
    scheme: str = "central"
    length: float = 1
    diffusivity: float = 0.1
    source: float = 0
    ends: tuple[float, float] = (1, 0)


_WORKED = {
    "rod": _FiveCells((140, 220, 300, 380, 460), length=0.5, diffusivity=1000, ends=(100, 500)),
    "heated plate": _FiveCells((150, 218, 254, 258, 230), length=0.02, diffusivity=0.5, source=1e6, ends=(100, 200)),
    "u = 0.1, central": _FiveCells((0.94210996, 0.80060097, 0.62764554, 0.41625556, 0.15789004), speed=0.1),
    "u = 0.1, hybrid": _FiveCells(
        (0.94118127, 0.79740215, 0.62167212, 0.40689096, 0.14438066), speed=0.1, scheme="hybrid"
    ),
    "u = 2.5, central": _FiveCells((1.0356305, 0.86935484, 1.25733138, 0.35205279, 2.4643695), speed=2.5),
    "u = 2.5, hybrid": _FiveCells((1, 1, 1, 1, 0.71428571), speed=2.5, scheme="hybrid"),
}


def worked_problems() -> Topic:
    checks = []
    for name, worked in _WORKED.items():
        errors = [
            _worked_error(worked, dimension, axis, direction)
            for dimension, axis in ((1, 0), (2, 1), (3, 0), (3, 1), (3, 2))
            for direction in (1, -1)
        ]
        checks.append(Check(f"five cells, {name}", 0.0, max(errors), 5e-9, scale=1.0))
    method = "The largest difference from the textbook's cell values, along each axis of 1D to 3D grids and both ways."
    return Topic("Finite volumes: worked problems", method, checks)


def _worked_error(worked: _FiveCells, dimension: int, axis: int, direction: int) -> float:
    """Return the largest error with the problem laid along one axis of a grid, in the direction +1 or −1."""
    grid = Grid.regular([worked.length] * dimension, [5 if i == axis else 2 for i in range(dimension)])
    sides = {side: Side(value=value) for side, value in zip(SIDES[axis][::direction], worked.ends, strict=True)}
    velocity = [direction * worked.speed if i == axis else 0 for i in range(dimension)]
    with collected_warnings():  # central at u = 2.5 is meant to oscillate
        problem = TransportProblem(
            grid=grid,
            diffusivity=worked.diffusivity,
            boundaries=sides,
            velocity=velocity,
            density=1,
            source=worked.source,
            scheme=cast(Any, worked.scheme),
        )
        values = solve_transport(problem).values[0].reshape(grid.shape)
    along_axis = np.moveaxis(values, axis, -1)[..., ::direction]
    return np.abs(along_axis - worked.expected).max()


def schemes() -> Topic:
    checks = []
    for speed, grading in ((0.1, 1.0), (2.5, 1.0), (-30.0, 0.1)):
        grid = Grid.regular([1], [7], grading=[grading])
        ends = {"west": Side(value=1), "east": Side(value=0)}
        problem = TransportProblem(grid, 0.1, ends, [speed], scheme="exponential")
        exact = 1 - np.expm1(10 * speed * grid.centres[0]) / np.expm1(10 * speed)
        error = np.abs(solve_transport(problem).values[0] - exact).max()
        checks.append(Check(f"exponential, u = {speed}", 0.0, error, ROUND_OFF * 1e-3, scale=1.0))

    for scheme, order in (("upwind", 1), ("central", 2), ("quick", 2), ("van-leer", 2)):
        coarse = _manufactured_error(scheme, 64)
        fine = _manufactured_error(scheme, 128)
        checks.append(Check.of_order(f"{scheme}: order", order, coarse, fine))

    one_cell = TransportProblem(Grid.regular([1], [1]), 0, {}, source="cos(t) - phi")
    exact_end = (np.cos(1) + np.sin(1)) / 2
    for scheme, order in (("euler", 1), ("second-order", 2)):
        time = Transient(1, 0.5, 1, scheme=cast(Any, scheme))
        solutions = [solve_transport(one_cell, replace(time, step=step)) for step in (0.04, 0.02)]
        coarse, fine = (solution.values[-1][0] - exact_end for solution in solutions)
        checks.append(Check.of_order(f"time scheme {scheme}: order", order, coarse, fine))
    method = (
        "The exponential scheme in 1D, the last case on a graded grid. Orders are those of the mean error of the "
        "manufactured solution exp(x + y/2), in an oblique flow on graded grids of 64² and 128² cells."
    )
    return Topic("Finite volumes: schemes", method, checks)


def _manufactured_error(scheme: str, cells: int) -> float:
    """Return the L1 error of a manufactured solution, on a graded grid with this many cells each way."""

    def exact(x: Array, y: Array) -> Array:
        return np.exp(x + y / 2)

    grid = Grid.regular([1, 1], [cells, cells], grading=[2, 0.7])
    problem = TransportProblem(
        grid=grid,
        diffusivity=0.2,
        boundaries={"all": Side("*", exact)},
        velocity=[1, -0.6],
        density=1,
        source=f"{1 - 0.6 / 2 - 0.2 * 1.25} * exp(x + y / 2)",  # u·∇φ − Γ∇²φ
        scheme=cast(Any, scheme),
    )
    values = solve_transport(problem).values[0]
    places = grid.places()
    return float(np.abs(values - exact(places["x"], places["y"]).ravel()) @ grid.volumes.ravel())


def flows() -> Topic:
    names = ("smith-hutton", "smith-hutton-sharp", "heated-channel", "rotating-pulse", "oblique-step")
    results = {name: load(name).run() for name in names}
    outputs = {name: result.outputs for name, result in results.items()}
    checks = [
        Check(f"Smith–Hutton, ρ/Γ = {ratio}", 0.0, outputs[name]["profile_error"]["van-leer"], 0.02, scale=1.0)
        for name, ratio in (("smith-hutton", "10"), ("smith-hutton-sharp", "1e6"))
    ]
    checks += [
        Check("isothermal plates: Nusselt number", 7.54, outputs["heated-channel"]["nusselt"], 0.005),
        Check("rotating pulse: profile", 0.0, outputs["rotating-pulse"]["profile_error"]["quick"], 0.02, scale=1.0),
        Check("oblique step: van Leer's overshoot", 0.0, outputs["oblique-step"]["overshoot"], 1e-6, scale=1.0),
    ]
    plots = [replace(result.plots[-1], name=name, title=name) for name, result in results.items()]
    method = (
        "The shipped cases. Smith–Hutton has van Leer's scheme on 160 × 80 cells, and its error is the largest "
        "difference from the nine published outlet values."
    )
    return Topic("Finite volumes: flows", method, checks, plots)
