"""Turning discs against their similarity solutions."""

import math
from typing import Any

import numpy as np
from scipy.integrate import solve_bvp
from scipy.interpolate import CubicSpline

from heatfield.arrays import Array
from heatfield.inputs.functions import as_function
from heatfield.verification.checks import Check
from heatfield.verification.laminar.posing import clustered, solved

PRANDTL, WITHIN = 0.71, 0.01
ONE_RADIAN = 30 / math.pi  # a second, in rpm
# By Ωs²/ν: the swirl at mid-gap over Ωr, and the rotor's Nusselt number.
ENCLOSED = {10: (0.44461, 1.09161), 100: (0.24580, 3.18775), 1000: (0.31467, 9.74487)}


def free_disc(radius: float = 200.0) -> list[Check]:
    """Von Kármán's, with lengths in √(ν/Ω). Only the inner half is read, since a real disc has an edge."""
    disc, room = {"speed": ONE_RADIAN, "temperature": 1}, {"where": ["north", "east"], "pressure": 0, "temperature": 0}
    result = solved(
        viscosity=1,
        prandtl=PRANDTL,
        grid={"size": [radius, 30], "cells": [40, 64], "grading": [1, 30], "axisymmetric": True},
        boundaries={"inner": {"where": {"box": [[0, 0], [radius / 2, 0]]}, **disc}, "south": disc, "room": room},
    )
    inner = result.outputs["walls"]["inner"]
    return [
        Check("free disc, film coefficient", 0.32586, inner["h"] * PRANDTL, WITHIN),
        Check("free disc, moment", 1.93498, inner["torque"] / (radius / 2) ** 4 * 2, WITHIN),
    ]


def _similar(reynolds: float) -> tuple[CubicSpline, ...]:
    """Across the gap from the rotor: the axial velocity, the angular velocity and the temperature."""
    heights = np.array(clustered(400))
    guess = np.zeros((8, len(heights)))
    guess[4], guess[5], guess[6], guess[7] = 1 - heights, -1, 1 - heights, -1

    def ends(low: Array, high: Array) -> Array:
        return np.array([low[0], low[1], high[0], high[1], low[4] - 1, high[4], low[6] - 1, high[6]])

    for step in np.geomspace(1, reynolds, 25):  # there are other branches

        def slopes(_: Array, state: Array, re: float = step) -> Array:
            w, w1, w2, w3, spin, spin1, _, warmth1 = state
            return np.array(
                [
                    w1,
                    w2,
                    w3,
                    re * (w * w3 + 4 * spin * spin1),
                    spin1,
                    re * (w * spin1 - w1 * spin),
                    warmth1,
                    re * PRANDTL * w * warmth1,
                ]
            )

        found = solve_bvp(slopes, ends, heights, guess, tol=1e-4, max_nodes=20_000)
        guess = found.sol(heights)
    return tuple(CubicSpline(heights, guess[row]) for row in (0, 4, 6))


def rotor_and_stator(reynolds: int, radius: float = 0.5) -> list[Check]:
    """The discs are endless, so the rim gets the similarity profiles. The inner half is read."""
    (axial, spin, warmth), rotor = _similar(reynolds), {"speed": ONE_RADIAN, "temperature": 1}
    rim: dict[str, Any] = {
        "velocity": [as_function(lambda y: -radius / 2 * axial(y, 1)), as_function(lambda y: axial(y))],
        "speed": as_function(lambda y: ONE_RADIAN * spin(y)),
        "temperature": as_function(lambda y: warmth(y)),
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
    inner, (swirl, nusselt) = result.boundaries["inner"], ENCLOSED[reynolds]
    label = f"rotor and stator, Ωs²/ν = {reynolds}"
    return [
        Check(f"{label}, swirl", swirl, result.outputs["velocities"]["middle"][2] * 4 / radius, WITHIN),
        Check(f"{label}, Nu", nusselt, inner["heat_flow"] / inner["area"] * reynolds * PRANDTL, WITHIN),
    ]
