"""A slab, a long cylinder or a sphere that starts uniform and cools by convection.

The eigenfunction series are those of Carslaw and Jaeger (1959).
"""

from typing import Any

import numpy as np
from scipy.special import j0, j1, jn_zeros, spherical_jn

MOST_TERMS = 20_000
# For each body: the eigenfunction X, its negated slope −X′, and the number of dimensions.
_BODIES = {
    "slab": (np.cos, np.sin, 1),
    "cylinder": (j0, j1, 2),
    "sphere": (lambda z: spherical_jn(0, z), lambda z: spherical_jn(1, z), 3),
}


def cooling_excess(body: str, biot: float, fourier: Any, position: Any) -> Any:
    """Return the temperature in a body that starts uniform and cools by convection.

    It is Σ C_n X(λ_n·position) exp(−λ_n² Fo), where −λX′(λ) = Bi X(λ). L is the half-thickness or the radius.

    Args:
        body: "slab", "cylinder" or "sphere".
        biot: The Biot number hL/k, without unit. It may be infinite.
        fourier: The Fourier number αt/L², without unit: 0, or above 1e-8.
        position: The position, from 0 at the centre to 1 at the surface.

    Returns:
        (T − T_fluid)/(T_start − T_fluid), without unit.

    Raises:
        ValueError: The body is unknown, or a number is out of range.

    Example:
        >>> import heatfield as hf
        >>> round(float(hf.analytic.cooling_excess("slab", float("inf"), fourier=1, position=0)), 4)
        0.108
    """
    if body not in _BODIES:
        raise ValueError(f"The body must be one of {tuple(_BODIES)}, not {body!r}.")
    fourier, position = np.broadcast_arrays(np.asarray(fourier, float), np.asarray(position, float))
    # The eigenvalues are about π apart, and terms with λ² Fo > 36 are lost in rounding.
    earliest = np.min(fourier, where=fourier > 0, initial=1.0)
    count = 2 + int(np.sqrt(36 / earliest) / np.pi)
    if biot < 0 or np.any(fourier < 0) or count > MOST_TERMS:
        raise ValueError("The series needs Bi ≥ 0, and Fo either 0 or above 1e-8.")
    if biot == 0:
        return np.ones_like(fourier)[()]
    eigenfunction, negated_slope, dimensions = _BODIES[body]
    eigenvalues = _eigenvalues(body, biot, count)
    at_surface = eigenfunction(eigenvalues)
    slopes = negated_slope(eigenvalues)
    norms = (at_surface**2 + slopes**2 - (dimensions - 2) * at_surface * slopes / eigenvalues) / 2
    coefficients = slopes / eigenvalues / norms
    decay = np.exp(-(eigenvalues**2) * fourier[..., None])
    terms = coefficients * eigenfunction(eigenvalues * position[..., None]) * decay
    return np.where(fourier > 0, terms.sum(axis=-1), 1.0)[()]


def _eigenvalues(body: str, biot: float, count: int) -> Any:
    """Return the first `count` roots of −λX′(λ) = Bi X(λ), by bisection between successive zeros of X."""
    eigenfunction, negated_slope, _ = _BODIES[body]
    if body == "cylinder":
        high = jn_zeros(0, count)
    elif body == "slab":
        high = np.pi * (np.arange(count) + 0.5)
    else:
        high = np.pi * (np.arange(count) + 1)
    if not np.isfinite(biot):
        return high
    low = np.append(0.0, high[:-1])
    for _ in range(100):
        middle = (low + high) / 2
        is_past_root = middle * negated_slope(middle) / eigenfunction(middle) > biot
        low = np.where(is_past_root, low, middle)
        high = np.where(is_past_root, middle, high)
    return high
