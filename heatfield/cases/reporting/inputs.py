"""A case's inputs as its report shows them: the unit of each bare number, and a plot of each series."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.schema.addressing import unit_at, value_at
from heatfield.cases.schema.fields import Section
from heatfield.errors import InputError, ignored_warnings
from heatfield.inputs.functions import Function
from heatfield.inputs.subdivision import ASIDE
from heatfield.inputs.units import has_unit, unit_symbol
from heatfield.results.display import Curve, Plot, flattened, time_unit
from heatfield.solvers.system import Signal
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.timeline import Timeline

SAMPLES = 600


def input_units(spec: Section, data: Mapping[str, Any]) -> dict[str, str]:
    """Return the unit of each value that does not state one, by dotted key."""
    units = {}
    for key, value in flattened(data):
        # A key has no unit inside a selector, a series, or a table that only a study reads.
        with contextlib.suppress(InputError):
            is_bare = _is_bare(value) or (isinstance(value_at(spec, key), Function) and not has_unit(value))
            if is_bare and (unit := unit_at(spec, key)):
                units[key] = unit_symbol(unit)
    return units


def _is_bare(value: Any) -> bool:
    if isinstance(value, list):
        return any(item != 0 and _is_bare(item) for item in value)
    return not isinstance(value, str)


def input_plots(spec: Section, data: Mapping[str, Any], end: float) -> Iterator[Plot]:
    """Yield a plot of each value that varies only with time, up to `end`, and of each table against temperature."""
    for key in dict.fromkeys(_keys(data)):
        try:
            function = value_at(spec, key)
            if not isinstance(function, Function):
                continue
            plot = Plot("", key, "Temperature (°C)", unit_symbol(unit_at(spec, key) or ""), [])
            if function.variables == {"t"} and end > 0:
                name, length = time_unit(end)
                times = _times(function, end)
                values = np.broadcast_to(function(t=times), times.shape) * _scale(spec, key)
                curve = Curve("", times / length, values)
                yield replace(plot, x_label=f"Time ({name})", curves=[curve])
            elif function.variables == {"T"} and np.isfinite(function.covers).all():
                degrees = np.linspace(*function.covers, SAMPLES)
                yield replace(plot, curves=[Curve("", degrees, function(T=degrees))])
        except InputError:
            continue


def _keys(data: Mapping[str, Any]) -> Iterator[str]:
    """Yield the key of each value, after that of its table, which may be a series."""
    for key, _ in flattened(data):
        yield from (key.rpartition(".")[0] or key, key)


def _scale(spec: Section, key: str) -> float:
    """Return the factor on a key's value: a power may have a power_scale beside it."""
    with contextlib.suppress(InputError):
        return float(value_at(spec, f"{key}_scale"))
    return 1.0


def _times(function: Function, end: float) -> Array:
    """Return even times, and both sides of each that a run lands on, so that the plot misses no pulse of the run."""
    with ignored_warnings():
        spans = Timeline([Signal(function)], Transient(end)).spans
    sides = spans[1:-1, None] * (1 + ASIDE * np.array([-1, 1]))
    return np.union1d(np.linspace(0, end, SAMPLES), sides.clip(max=end))
