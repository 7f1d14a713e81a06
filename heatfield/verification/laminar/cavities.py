"""Cavities that are driven by a lid or by heat, and the flow behind a step."""

import numpy as np
from scipy.interpolate import CubicSpline

from heatfield.physics.constants import GRAVITY
from heatfield.results.fields import cell_array
from heatfield.verification.checks import Check
from heatfield.verification.laminar.posing import TOLERANCE, centres, clustered, frame_of, solved

PRANDTL = 0.71
# The least u, the greatest v and the least v on the centre lines, by Reynolds number (Botella and Peyret, 1998).
LID = {100: (-0.2140424, 0.1795728, -0.2538030), 1000: (-0.3885698, 0.3769447, -0.5270771)}
# The mean Nusselt number, by Rayleigh number (de Vahl Davis, 1983; Hortmann et al., 1990; Le Quéré, 1991).
SQUARE = {1e3: 1.118, 1e4: 2.24475, 1e5: 4.52164, 1e6: 8.82513}
CUBE = {1e4: 2.0542, 1e5: 4.3371}  # Tric, Labrosse and Betrouni (2000)
# The distances behind the step at Re = 800, in heights of the channel (Gartling, 1990).
STEP = {"reattaches to the floor": 6.10, "leaves the roof": 4.85, "reattaches to the roof": 10.48}
STEP_TOLERANCE = 0.0082  # as docs/flow.md states


def lid_driven() -> list[Check]:
    checks = []
    for (reynolds, extremes), cells in zip(LID.items(), (64, 128), strict=True):
        edges = clustered(cells, strength=1.0)
        result = solved(viscosity=1 / reynolds, grid={"edges": [edges] * 2}, boundaries={"north": {"velocity": [1, 0]}})
        faces = frame_of(result).field_data
        positions = centres(np.array(edges))
        samples = np.linspace(0.02, 0.98, 2000)
        # u is read on the vertical centre line, and v on the horizontal one.
        u = CubicSpline(positions, faces["face_velocity_x"].reshape(cells + 1, cells)[cells // 2])(samples)
        v = CubicSpline(positions, faces["face_velocity_y"].reshape(cells, cells + 1)[:, cells // 2])(samples)
        computed = {"u min": u.min(), "v max": v.max(), "v min": v.min()}
        for (name, value), reference in zip(computed.items(), extremes, strict=True):
            checks.append(Check(f"lid, Re = {reynolds}, {name}", reference, float(value), TOLERANCE))
    return checks


def nusselt(rayleigh: float, grid: dict[str, object], dimension: int) -> float:
    """Return the mean Nusselt number of a unit square or cube with a hot and a cold vertical wall."""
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
    """Check the differentially heated square, on the grid that heatfield chooses."""
    return [
        Check(f"heated square, Ra = {rayleigh:.0e}, Nu", reference, nusselt(rayleigh, {"size": [1, 1]}, 2), TOLERANCE)
        for rayleigh, reference in SQUARE.items()
    ]


def heated_cube() -> list[Check]:
    return [
        Check(f"heated cube, Ra = {rayleigh:.0e}, Nu", reference, nusselt(rayleigh, {"size": [1] * 3}, 3), TOLERANCE)
        for rayleigh, reference in CUBE.items()
    ]


def backward_step() -> list[Check]:
    inlet = {"where": {"box": [[0, 0], [0, 0.5]]}, "velocity": ["24 * y * (0.5 - y)", 0]}
    grid = {"size": [30, 1], "origin": [0, -0.5], "cells": [400, 80], "grading": [4, 1]}
    frame = frame_of(solved(viscosity=1 / 800, grid=grid, boundaries={"inlet": inlet, "east": {"pressure": 0}}))
    u = cell_array(frame, "velocity")[:, :, 0, 0]
    x = centres(frame.x)
    reversals = []
    # The speed in the cell next to a wall is proportional to the wall's shear.
    for shear in (u[:, 0], u[:, -1]):
        cells = np.flatnonzero((shear[:-1] * shear[1:] < 0) & (x[1:] > 1))
        reversals += list(x[cells] + np.diff(x)[cells] * shear[cells] / (shear[cells] - shear[cells + 1]))
    return [
        Check(f"step, {name}", reference, float(position), STEP_TOLERANCE)
        for (name, reference), position in zip(STEP.items(), reversals, strict=True)
    ]
