"""Rotating discs against their similarity solutions."""

import math
from typing import Any

import numpy as np
from scipy.integrate import solve_bvp
from scipy.interpolate import CubicSpline

from heatfield.arrays import Array
from heatfield.inputs.functions import as_function
from heatfield.verification.checks import Check
from heatfield.verification.laminar.posing import clustered, solved

PRANDTL = 0.71
TOLERANCE = 0.01
RADIAN_PER_SECOND = 30 / math.pi  # in rpm
# By Ωs²/ν: the swirl at mid-gap over Ωr, and the rotor's Nusselt number.
ENCLOSED = {10: (0.44461, 1.09161), 100: (0.24580, 3.18775), 1000: (0.31467, 9.74487)}


def free_disc(radius: float = 200.0) -> list[Check]:
    """Check the free disc of von Kármán (1921), with lengths in units of √(ν/Ω).

    Only the inner half is read, since a real disc has an edge.
    """
    disc = {"speed": RADIAN_PER_SECOND, "temperature": 1}
    room = {"where": ["north", "east"], "pressure": 0, "temperature": 0}
    result = solved(
        viscosity=1,
        prandtl=PRANDTL,
        grid={"size": [radius, 30], "cells": [40, 64], "grading": [1, 30], "axisymmetric": True},
        boundaries={"inner": {"where": {"box": [[0, 0], [radius / 2, 0]]}, **disc}, "south": disc, "room": room},
    )
    inner = result.outputs["walls"]["inner"]
    return [
        Check("free disc, film coefficient", 0.32586, inner["h"] * PRANDTL, TOLERANCE),
        Check("free disc, moment", 1.93498, inner["torque"] / (radius / 2) ** 4 * 2, TOLERANCE),
    ]


def _similarity_profiles(reynolds: float) -> tuple[CubicSpline, ...]:
    """Return the axial velocity, the angular velocity and the temperature, across a unit gap from the rotor."""
    heights = np.array(clustered(400))
    # The unknowns are w and three derivatives, and then the angular velocity and the temperature with one each.
    guess = np.zeros((8, len(heights)))
    guess[[4, 6]] = 1 - heights
    guess[[5, 7]] = -1

    def boundary_residuals(rotor: Array, stator: Array) -> Array:
        return np.array([rotor[0], rotor[1], stator[0], stator[1], rotor[4] - 1, stator[4], rotor[6] - 1, stator[6]])

    # Continuation in the Reynolds number keeps to one of the solution's several branches.
    for step in np.geomspace(1, reynolds, 25):

        def derivatives(_: Array, state: Array, re: float = step) -> Array:
            """A digit in a name is the order of a derivative."""
            w, w1, w2, w3, omega, omega1, _, theta1 = state
            w4 = re * (w * w3 + 4 * omega * omega1)
            omega2 = re * (w * omega1 - w1 * omega)
            theta2 = re * PRANDTL * w * theta1
            return np.array([w1, w2, w3, w4, omega1, omega2, theta1, theta2])

        solution = solve_bvp(derivatives, boundary_residuals, heights, guess, tol=1e-4, max_nodes=20_000)
        guess = solution.sol(heights)
    return tuple(CubicSpline(heights, guess[row]) for row in (0, 4, 6))


def rotor_and_stator(reynolds: int, radius: float = 0.5) -> list[Check]:
    """Check a rotor facing a stator. The discs are infinite, so the rim gets the similarity profiles."""
    axial, angular, temperature = _similarity_profiles(reynolds)
    rotor = {"speed": RADIAN_PER_SECOND, "temperature": 1}
    rim: dict[str, Any] = {
        "velocity": [as_function(lambda y: -radius / 2 * axial(y, 1)), as_function(lambda y: axial(y))],
        "speed": as_function(lambda y: RADIAN_PER_SECOND * angular(y)),
        "temperature": as_function(lambda y: temperature(y)),
    }
    result = solved(
        viscosity=1 / reynolds,
        prandtl=PRANDTL,
        grid={"edges": [np.linspace(0, radius, 17).tolist(), clustered(120)], "axisymmetric": True},
        boundaries={
            "inner": {"where": {"box": [[0, 0], [radius / 2, 0]]}, **rotor},
            "south": rotor,
            "north": {"temperature": 0},
            "east": rim,
        },
        probes={"middle": [radius / 4, 0.5]},
    )
    inner = result.boundaries["inner"]  # only the rotor's inner half is read
    swirl, nusselt = ENCLOSED[reynolds]
    label = f"rotor and stator, Ωs²/ν = {reynolds}"
    return [
        Check(f"{label}, swirl", swirl, result.outputs["velocities"]["middle"][2] * 4 / radius, TOLERANCE),
        Check(f"{label}, Nu", nusselt, inner["heat_flow"] / inner["area"] * reynolds * PRANDTL, TOLERANCE),
    ]
