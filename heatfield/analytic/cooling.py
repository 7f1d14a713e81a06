"""A slab, a long cylinder or a sphere that starts uniform and cools by convection."""

from typing import Any

import numpy as np
from scipy.special import j0, j1, jn_zeros, spherical_jn

MOST_TERMS = 20_000
# The eigenfunction, minus its slope, and the number of dimensions.
_BODIES = {
    "slab": (np.cos, np.sin, 1),
    "cylinder": (j0, j1, 2),
    "sphere": (lambda z: spherical_jn(0, z), lambda z: spherical_jn(1, z), 3),
}


def cooling_excess(body: str, biot: float, fourier: Any, position: Any) -> Any:
    """The temperature in a body that starts uniform and cools by convection.

    It is Σ C_n X(λ_n·position) exp(−λ_n² Fo), where −λX′(λ) = Bi X(λ). L is the half-thickness or the radius.

    Args:
        body: "slab", "cylinder" or "sphere".
        biot: hL/k, without unit. It may be infinite.
        fourier: αt/L², without unit: 0, or above 1e-8.
        position: From 0 at the centre to 1 at the surface.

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
    count = 2 + int(np.sqrt(36 / np.min(fourier, where=fourier > 0, initial=1.0)) / np.pi)
    if biot < 0 or np.any(fourier < 0) or count > MOST_TERMS:
        raise ValueError("The series needs Bi ≥ 0, and Fo either 0 or above 1e-8.")
    if biot == 0:
        return np.ones_like(fourier)[()]
    mode, fall, dimensions = _BODIES[body]
    roots = _roots(body, biot, count)
    norms = (mode(roots) ** 2 + fall(roots) ** 2 - (dimensions - 2) * mode(roots) * fall(roots) / roots) / 2
    terms = fall(roots) / roots / norms * mode(roots * position[..., None]) * np.exp(-(roots**2) * fourier[..., None])
    return np.where(fourier > 0, terms.sum(axis=-1), 1.0)[()]


def _roots(body: str, biot: float, count: int) -> Any:
    """By bisection: one root lies below each zero of the eigenfunction, above the zero before."""
    mode, fall, _ = _BODIES[body]
    high = jn_zeros(0, count) if body == "cylinder" else np.pi * (np.arange(count) + (0.5 if body == "slab" else 1))
    low = np.append(0.0, high[:-1])
    for _ in range(100 if np.isfinite(biot) else 0):
        middle = (low + high) / 2
        beyond = middle * fall(middle) / mode(middle) > biot
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return high
