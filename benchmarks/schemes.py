"""Time schemes for the peers: each factorises once, and takes one solve and one residual per stage."""

import numpy as np
from workloads import AMBIENT

GAMMA = 1 - 0.5**0.5
# From cheap to dear: a scheme and its steps per output.
LADDER = [
    ("midpoint", 1),
    ("sdirk2", 1),
    ("midpoint", 2),
    ("midpoint", 3),
    ("sdirk2", 2),
    ("midpoint", 4),
    ("midpoint", 5),
]
LADDER += [("sdirk2", 3), ("midpoint", 6), ("sdirk2", 4), ("sdirk2", 6)]


def march(heating, scheme, per_output, uniform, factorise, mass, rate, keep):
    """`factorise(w)` solves with wM + A, and `rate(t, u)` is the whole right-hand side, nonlinear or not.

    A nonlinear term is taken at an extrapolated state, which is the cheapest way to keep second order.
    """
    step = heating.interval / per_output
    share = 0.5 if scheme == "midpoint" else GAMMA
    weight = 1 / (share * step)
    solve = factorise(weight)

    def stage(time, base, guess):
        if not heating.nonlinear:
            return base + solve(rate(time, base))
        return guess + solve(rate(time, guess) - weight * mass(guess - base))

    values, change, kept = AMBIENT * uniform, np.zeros_like(uniform), []
    for index in range(round(heating.end / step)):
        first = stage((index + share) * step, values, values + share * change) - values
        change = first / share
        if scheme == "midpoint" and index == 0:  # Rannacher's start: two Euler half steps, on the same matrix
            change = stage(step, values + first, values + 2 * first) - values
        if scheme == "sdirk2":
            change = stage((index + 1) * step, values + (1 - GAMMA) * change, values + change) - values
        values = values + change
        if (index + 1) % per_output == 0:
            kept.append(keep(values).astype(np.float32))
    return lambda: np.array(kept)
