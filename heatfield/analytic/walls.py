"""Steady conduction through a rod, a plate or a pipe's wall."""

from typing import Any

import numpy as np


def rod_temperature(x: Any, length: Any, first: Any, last: Any, source: Any = 0.0, conductivity: Any = 1.0) -> Any:
    """Ends held at `first` (x = 0) and `last`, with a uniform `source` in W/m³: the line plus q x (L − x)/2k."""
    x = np.asarray(x, float)
    return first + (last - first) * x / length + source * x * (length - x) / (2 * conductivity)


def cylindrical_wall_temperature(radius: Any, inner_radius: Any, outer_radius: Any, inner: Any, outer: Any) -> Any:
    """Between surfaces held at `inner` and `outer`, the temperature is linear in ln r."""
    return inner + (outer - inner) * np.log(np.divide(radius, inner_radius)) / np.log(outer_radius / inner_radius)


def cylindrical_wall_heat_flow(inner_radius: Any, outer_radius: Any, inner: Any, outer: Any, conductivity: Any) -> Any:
    """Outward, per metre of length: 2πk (T₁ − T₂)/ln(r₂/r₁)."""
    return 2 * np.pi * conductivity * (inner - outer) / np.log(outer_radius / inner_radius)
