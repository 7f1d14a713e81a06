"""The range that the true temperature cannot leave, and a warning when the computed one does.

Without a sink, nothing gets colder than the coldest start, wall or surroundings; without a source, nothing gets hotter
than the hottest (the maximum principle). Elements break that where a layer is thinner than they are.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.fem.model import Model
from heatfield.physics.functions import SPACE
from heatfield.solvers.stepping import Transient
from heatfield.solvers.system import Signal

BETWEEN_SAMPLES = 0.01  # of a signal's swing: how far it may pass its sampled extremes
BATCH = 1_000_000
# By default, what the time steps of a whole run may err by is not blamed on the mesh.
HARMLESS, HARMLESS_SHARE, ROUND_OFF = 0.03, 0.01, 1e-9  # K; of the run's differences; K


def physical_bounds(start: Array, levels: list[Signal], supplies: list[Signal], times: Array) -> tuple[float, float]:
    """`levels` are the given temperatures, and `supplies` the given heat; `times` resolve both."""
    low, high = (float(start.min()), float(start.max())) if len(start) else (np.inf, -np.inf)
    for signal in levels:
        least, most = _extremes(signal, times, 0.0)
        swing = BETWEEN_SAMPLES * (most - least) if "t" in signal.function.variables else 0.0
        # An end of the swing that the run starts from is exact.
        low, high = min(low, least - swing * (least < low)), max(high, most + swing * (most > high))
    if not low <= high:
        return -np.inf, np.inf
    has_sink = any(_extremes(signal, times, low)[0] < 0 for signal in supplies)
    has_source = any(_extremes(signal, times, high)[1] > 0 for signal in supplies)
    return -np.inf if has_sink else low, np.inf if has_source else high


def _extremes(signal: Signal, times: Array, temperature: float) -> tuple[float, float]:
    course = signal.course(signal.function, temperature)
    times = times if "t" in signal.function.variables else times[:1]
    batches = np.array_split(times, min(len(times) * len(course.weights) // BATCH + 1, len(times)))
    found = [(np.fmin.reduce(v, axis=None), np.fmax.reduce(v, axis=None)) for v in map(course.values, batches)]
    return float(np.fmin.reduce(found, axis=None)), float(np.fmax.reduce(found, axis=None))


def warn_if_outside(
    model: Model, history: Mapping[str, Array], bounds: tuple[float, float], time: Transient | None, switches: Array
) -> None:
    """`switches` are the times at which a load may have jumped."""
    tolerance = (time and time.tolerance) or min(HARMLESS, HARMLESS_SHARE * _span(model, history))
    found = [each for each in _excursions(model, history, bounds) if each[0] > tolerance + ROUND_OFF]
    if not found:
        return
    excess, name, row, words = max(found)
    moment = float(history["time"][row])
    remedy = "Use smaller elements where the temperature changes steeply."
    if any(store.lumped for store in model.storage) and model.mesh.order == 2:
        remedy = "Quadratic elements overshoot beside a melting front. Use mesh.order = 1, with half the size."
    elif time:
        first = min(float(history["time"][each[2]]) for each in found)
        age = first - float(np.max(switches, where=switches < first, initial=0.0))
        depth = float(np.sqrt(_diffusivity(model, name, float(history[f"{name}.mean"][row])) * age))
        remedy = (
            f"Heat goes only {depth:.2g} m in {age:.3g} s. Use elements of {depth * model.mesh.order / 2:.2g} m where "
            f"the temperature changes, or ask for later outputs{' or a shorter time.step' if time.step else ''}."
        )
    warn(
        f"regions.{name} reads {words}{f' at t = {moment:g} s' if model.transient else ''}, which is "
        f"{excess:.2g} K beyond what the loads allow: the mesh is too coarse. {remedy}"
    )


def _span(model: Model, history: Mapping[str, Array]) -> float:
    return float(np.ptp([history[f"{name}.{key}"] for name in model.materials for key in ("min", "max")]))


def _excursions(
    model: Model, history: Mapping[str, Array], bounds: tuple[float, float]
) -> Iterator[tuple[float, str, int, str]]:
    is_solved = history["time"] > 0 if model.transient else True
    for name in model.materials:
        for key, beyond in (("min", bounds[0] - history[f"{name}.min"]), ("max", history[f"{name}.max"] - bounds[1])):
            for row in np.flatnonzero((beyond > 0) & is_solved).tolist():
                yield float(beyond[row]), name, row, f"{history[f'{name}.{key}'][row]:.2f} °C"


def _diffusivity(model: Model, name: str, temperature: float) -> float:
    index = list(model.materials).index(name)
    conduction, storage = model.conduction[index], model.storage[index]
    given = {"T": temperature, **dict(zip(SPACE, storage.domain.positions.T, strict=True))}
    conductivity = min(np.min(value.held()(**given)) for value in conduction.principal)
    return float(conductivity / np.max(storage.capacity.held()(**given)))
