"""Cavities that are driven by a lid or by heat, and the flow behind a step."""

import numpy as np
from scipy.interpolate import CubicSpline

from heatfield.physics.constants import GRAVITY
from heatfield.results.fields import cell_array
from heatfield.verification.checks import Check
from heatfield.verification.laminar.posing import WITHIN, centres, clustered, frame_of, solved

PRANDTL = 0.71
LID = {100: (-0.2140424, 0.1795728, -0.2538030), 1000: (-0.3885698, 0.3769447, -0.5270771)}  # Botella and Peyret
SQUARE = {1e3: 1.118, 1e4: 2.24475, 1e5: 4.52164, 1e6: 8.82513}  # de Vahl Davis; Hortmann; Le Quéré
CUBE = {1e4: 2.0542, 1e5: 4.3371}  # Tric
STEP = {"reattaches to the floor": 6.10, "leaves the roof": 4.85, "reattaches to the roof": 10.48}  # Gartling
STEP_WITHIN = 0.0082  # as docs/flow.md states


def lid_driven() -> list[Check]:
    checks = []
    for (reynolds, extremes), cells in zip(LID.items(), (64, 128), strict=True):
        edges = clustered(cells, strength=1.0)
        result = solved(viscosity=1 / reynolds, grid={"edges": [edges] * 2}, boundaries={"north": {"velocity": [1, 0]}})
        faces, at, dense = frame_of(result).field_data, centres(np.array(edges)), np.linspace(0.02, 0.98, 2000)
        across = CubicSpline(at, faces["face_velocity_x"].reshape(cells + 1, cells)[cells // 2])(dense)
        upward = CubicSpline(at, faces["face_velocity_y"].reshape(cells, cells + 1)[:, cells // 2])(dense)
        found = {"u min": across.min(), "v max": upward.max(), "v min": upward.min()}
        pairs = zip(found.items(), extremes, strict=True)
        checks += [Check(f"lid, Re = {reynolds}, {name}", true, float(own), WITHIN) for (name, own), true in pairs]
    return checks


def nusselt(rayleigh: float, grid: dict[str, object], dimension: int) -> float:
    result = solved(
        viscosity=PRANDTL,
        prandtl=PRANDTL,
        expansion=rayleigh * PRANDTL / GRAVITY,
        gravity=[0, -1, 0][:dimension],
        grid=grid,
        boundaries={"west": {"temperature": 1}, "east": {"temperature": 0}},
    )
    return result.boundaries["west"]["heat_flow"]


def heated_square() -> list[Check]:
    """On the grid that heatfield chooses."""
    return [
        Check(f"heated square, Ra = {ra:.0e}, Nu", true, nusselt(ra, {"size": [1, 1]}, 2), WITHIN)
        for ra, true in SQUARE.items()
    ]


def heated_cube() -> list[Check]:
    return [
        Check(f"heated cube, Ra = {ra:.0e}, Nu", true, nusselt(ra, {"size": [1] * 3}, 3), WITHIN)
        for ra, true in CUBE.items()
    ]


def backward_step() -> list[Check]:
    inlet = {"where": {"box": [[0, 0], [0, 0.5]]}, "velocity": ["24 * y * (0.5 - y)", 0]}
    grid = {"size": [30, 1], "origin": [0, -0.5], "cells": [400, 80], "grading": [4, 1]}
    frame = frame_of(solved(viscosity=1 / 800, grid=grid, boundaries={"inlet": inlet, "east": {"pressure": 0}}))
    along, x, turns = cell_array(frame, "velocity")[:, :, 0, 0], centres(frame.x), []
    for shear in (along[:, 0], along[:, -1]):  # the first cell's speed is in proportion to it
        cells = np.flatnonzero((shear[:-1] * shear[1:] < 0) & (x[1:] > 1))
        turns += list(x[cells] + np.diff(x)[cells] * shear[cells] / (shear[cells] - shear[cells + 1]))
    return [
        Check(f"step, {name}", true, float(own), STEP_WITHIN)
        for (name, true), own in zip(STEP.items(), turns, strict=True)
    ]
