"""Steady conduction through a rod, a plate or a pipe's wall."""

from typing import Any

import numpy as np


def rod_temperature(x: Any, length: Any, first: Any, last: Any, source: Any = 0.0, conductivity: Any = 1.0) -> Any:
    """Return the steady temperature along a rod with given end temperatures: a straight line, plus q x (L − x)/2k.

    Args:
        x: The distance from the first end, in m.
        length: The rod's length L, in m.
        first: The temperature at x = 0, in °C.
        last: The temperature at the other end, in °C.
        source: The uniform heat source q, in W/m³.
        conductivity: The conductivity k, in W/(m K).

    Returns:
        The temperature, in °C.

    Example:
        >>> import heatfield as hf
        >>> round(float(hf.analytic.rod_temperature(0.5, 1, first=0, last=100, source=80)), 4)
        60.0
    """
    x = np.asarray(x, float)
    return first + (last - first) * x / length + source * x * (length - x) / (2 * conductivity)


def cylindrical_wall_temperature(radius: Any, inner_radius: Any, outer_radius: Any, inner: Any, outer: Any) -> Any:
    """Return the steady temperature in a pipe's wall, which is linear in ln r.

    Args:
        radius: The radius at which to read it, in m.
        inner_radius: The wall's inner radius, in m.
        outer_radius: The wall's outer radius, in m.
        inner: The inner surface's temperature, in °C.
        outer: The outer surface's temperature, in °C.

    Returns:
        The temperature, in °C.

    Example:
        >>> import heatfield as hf
        >>> round(float(hf.analytic.cylindrical_wall_temperature(2, 1, 4, inner=100, outer=0)), 4)
        50.0
    """
    return inner + (outer - inner) * np.log(np.divide(radius, inner_radius)) / np.log(outer_radius / inner_radius)


def cylindrical_wall_heat_flow(inner_radius: Any, outer_radius: Any, inner: Any, outer: Any, conductivity: Any) -> Any:
    """Return the steady heat flow through a pipe's wall: 2πk (T₁ − T₂)/ln(r₂/r₁).

    Args:
        inner_radius: The wall's inner radius r₁, in m.
        outer_radius: The wall's outer radius r₂, in m.
        inner: The inner surface's temperature, in °C.
        outer: The outer surface's temperature, in °C.
        conductivity: The conductivity k, in W/(m K).

    Returns:
        The outward heat flow per length of pipe, in W/m.

    Example:
        >>> import heatfield as hf
        >>> round(float(hf.analytic.cylindrical_wall_heat_flow(1, 2, 1, 0, conductivity=1)), 4)  # 2π/ln 2
        9.0647
    """
    return 2 * np.pi * conductivity * (inner - outer) / np.log(outer_radius / inner_radius)
