"""A compiled stepper for a small dense system whose coefficients are tabulated ahead of it.

M u′ = −K u + Σ_p w_p (r_p·q_p + q_p′ C_p u). Each *point* p reads one value, near_p·u, and takes in q_p, which
depends on that and on a far value. C_p spreads q_p over what the point stands for, to first order. The scheme
is the two-stage, L-stable SDIRK. Coefficients that depend on u are linearised at an extrapolated
state, so each stage is one linear solve.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from heatfield.arrays import Array
from heatfield.physics.constants import STEFAN_BOLTZMANN, ZERO_CELSIUS
from heatfield.solvers.time.tableaus import SCHEMES

GAMMA = SCHEMES["second-order"].diagonal
# The kinds of point.
SOURCE = 0
LINEAR = 1
RADIANT = 2


class Operators(NamedTuple):
    """`terms` gives each point's row of the tables."""

    mass: Array
    stiffness: Array
    spreads: Array  # C_p, flattened, of the first so many points
    near: Array
    far: Array  # zero where the far value is prescribed
    receivers: Array  # how q_p enters the equations
    weights: Array
    terms: Array
    kinds: Array
    offsets: Array  # of the tables' columns from the reference value


@njit(cache=True, fastmath=True)
def advance(
    system: Operators, lengths: Array, tables: Array, fars: Array, references: Array, state: Array, trend: Array
) -> tuple[Array, Array]:
    """Return the state after each step, and each term's flow at each stage.

    `state` and `trend` are updated in place. `tables[step, stage, term]` holds the coefficient at the offsets, and
    `fars` likewise the prescribed values.
    """
    size = len(state)
    count = len(system.weights)
    states = np.empty((len(lengths), size))
    flows = np.zeros((len(lengths), 2, tables.shape[2]))
    gains = np.empty(count)
    slopes = np.empty(count)
    rows = np.empty((count, size))
    receivers = np.ascontiguousarray(system.receivers.T)
    for step in range(len(lengths)):
        shift = 1 / (GAMMA * lengths[step])
        base = state.copy()
        guess = state + GAMMA * lengths[step] * trend
        for stage in range(2):
            table = tables[step, stage]
            far = fars[step, stage]
            near_values = system.near @ guess
            far_values = system.far @ guess
            for p in range(count):
                term = system.terms[p]
                kind = system.kinds[p]
                value, slope = _look_up(system.offsets, table[term], near_values[p] - references[step, stage])
                difference = far_values[p] + far[term] - near_values[p]
                drift = 0.0
                if kind == RADIANT:
                    a = near_values[p] + ZERO_CELSIUS
                    b = a + difference
                    slope = -4 * STEFAN_BOLTZMANN * value * a**3
                    value *= STEFAN_BOLTZMANN * (a * a + b * b) * (a + b)
                elif kind == LINEAR:
                    drift = system.weights[p] * slope * difference
                    slope = slope * difference - value
                value = system.weights[p] * value
                slopes[p] = system.weights[p] * slope
                gains[p] = value if kind == SOURCE else value * far[term] - drift * near_values[p]
                for i in range(size):
                    rows[p, i] = (
                        0.0 if kind == SOURCE else (value - drift) * system.near[p, i] - value * system.far[p, i]
                    )
            matrix = receivers @ rows - (slopes[: len(system.spreads)] @ system.spreads).reshape(size, size)
            matrix += shift * system.mass + system.stiffness
            solved = _solve(matrix, shift * (system.mass @ base) + receivers @ gains)
            exchanged = gains - rows @ solved
            for p in range(count):
                flows[step, stage, system.terms[p]] += exchanged[p]
            if stage == 0:
                base = state + (1 - GAMMA) / GAMMA * (solved - state)
                guess = state + (solved - state) / GAMMA
        trend[:] = (solved - state) / lengths[step]
        state[:] = states[step] = solved
    return states, flows


@njit(cache=True, fastmath=True, inline="always")
def _look_up(offsets: Array, values: Array, at: float) -> tuple[float, float]:
    """Return the value and its slope."""
    slot = min(max(int(np.searchsorted(offsets, at)) - 1, 0), len(offsets) - 2)
    slope = (values[slot + 1] - values[slot]) / (offsets[slot + 1] - offsets[slot])
    return values[slot] + slope * (at - offsets[slot]), slope


@njit(cache=True, fastmath=True)
def _solve(matrix: Array, rhs: Array) -> Array:
    """Solve by Gaussian elimination, in place.

    The matrix is near enough to positive definite to need no pivoting, and at this size LAPACK's overhead would exceed
    the work.
    """
    size = len(rhs)
    for k in range(size):
        pivot_row = matrix[k]
        for i in range(k + 1, size):
            factor = matrix[i, k] / pivot_row[k]
            row = matrix[i]
            if factor != 0:
                for j in range(np.uint32(k + 1), np.uint32(size)):
                    row[j] -= factor * pivot_row[j]
                rhs[i] -= factor * rhs[k]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            rhs[k] -= matrix[k, j] * rhs[j]
        rhs[k] /= matrix[k, k]
    return rhs
