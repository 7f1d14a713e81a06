"""The range that the true temperature cannot leave, and a warning when the computed one does.

Without a sink, nothing gets colder than the coldest start, wall or surroundings; without a source, nothing gets hotter
than the hottest (the maximum principle). Elements break that where a layer is thinner than they are.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.fem.assembly.lumping import NodalDomain
from heatfield.fem.model import Model
from heatfield.inputs.functions import SPACE
from heatfield.inputs.ramps import HALF_WIDTH
from heatfield.solvers.system import Signal
from heatfield.solvers.time.stepping import Transient

BETWEEN_SAMPLES = 0.01  # of a signal's swing: how far it may pass its sampled extremes
LOWEST = ".lowest"  # the column of the steps that holds the least temperature
BATCH = 1_000_000  # values that are evaluated at a time
# By default, what the time steps of a whole run may err by is not blamed on the mesh.
HARMLESS = 0.03  # K
HARMLESS_SHARE = 0.01  # of the run's differences
ROUND_OFF = 1e-9  # K


def physical_bounds(start: Array, levels: list[Signal], supplies: list[Signal], times: Array) -> tuple[float, float]:
    """`levels` are the given temperatures, and `supplies` the given heat; `times` resolve both."""
    low, high = (float(start.min()), float(start.max())) if len(start) else (np.inf, -np.inf)
    for signal in levels:
        least, most = _extremes(signal, times, 0.0)
        swing = BETWEEN_SAMPLES * (most - least) if "t" in signal.function.variables else 0.0
        # An end of the swing that the run starts from is exact.
        if least < low:
            low = least - swing
        if most > high:
            high = most + swing
    if not low <= high:
        return -np.inf, np.inf
    return _beyond_supplies(supplies, times, low, -1), _beyond_supplies(supplies, times, high, 1)


def _beyond_supplies(supplies: list[Signal], times: Array, start: float, way: int) -> float:
    """Return the first temperature from `start` on that no supply drives further, as where a heater cuts out.

    `way` is 1 to look upward, and −1 to look downward.
    """

    def drives(signal: Signal, temperature: float) -> bool:
        least, most = _extremes(signal, times, temperature)
        return most > 0 if way > 0 else least < 0

    driving = [signal for signal in supplies if drives(signal, start)]
    if not driving:
        return start
    if any("T" not in signal.function.variables for signal in driving):
        return way * np.inf
    near = start
    for far in start + way * 4.0 ** np.arange(7):
        if not any(drives(signal, far) for signal in supplies):
            for _ in range(20):
                middle = (near + far) / 2
                if any(drives(signal, middle) for signal in supplies):
                    near = middle
                else:
                    far = middle
            return float(far + way * HALF_WIDTH)
        near = far
    return way * np.inf


def _extremes(signal: Signal, times: Array, temperature: float) -> tuple[float, float]:
    function = signal.in_time(signal.function, temperature)
    times = times if "t" in signal.function.variables else times[:1]
    batches = np.array_split(times, min(len(times) * len(function.weights) // BATCH + 1, len(times)))
    extremes = [(np.fmin.reduce(v, axis=None), np.fmax.reduce(v, axis=None)) for v in map(function.values, batches)]
    return float(np.fmin.reduce(extremes, axis=None)), float(np.fmax.reduce(extremes, axis=None))


def warn_if_outside(
    model: Model, history: Mapping[str, Array], bounds: tuple[float, float], time: Transient | None, switches: Array
) -> bool:
    """Warn if the history leaves the bounds, and return whether it did. A load may have jumped at `switches`."""
    excursions = [each for each in _excursions(model, history, bounds) if each[0] > _tolerance(model, history, time)]
    if not excursions:
        return False
    excess, name, row, words = max(excursions)
    when = float(history["time"][row])
    remedy = "Use smaller elements where the temperature changes steeply."
    has_front = any(s.lumped for s in model.storage) or any(isinstance(k.domain, NodalDomain) for k in model.loads)
    if has_front and model.mesh.order == 2:
        remedy = (
            "Quadratic elements overshoot where something melts or switches. Use mesh.order = 1, with half the size."
        )
    elif time:
        first = min(float(history["time"][each[2]]) for each in excursions)
        age = first - float(np.max(switches, where=switches < first * (1 - 1e-9), initial=0.0))
        depth = float(np.sqrt(diffusivity(model, name, float(history[f"{name}.mean"][row])) * age))
        remedy = (
            f"Heat goes only {depth:.2g} m in {age:.3g} s. Use elements of {depth * model.mesh.order / 2:.2g} m where "
            f"the temperature changes, or ask for later outputs{' or a shorter time.step' if time.step else ''}."
        )
    warn(
        f"regions.{name} reads {words}{f' at t = {when:g} s' if model.transient else ''}, which is "
        f"{excess:.2g} K beyond what the loads allow: the mesh is too coarse. {remedy}"
    )
    return True


def warn_of_rough_peaks(
    model: Model,
    history: Mapping[str, Array],
    steps: Mapping[str, Array],
    floor: float,
    time: Transient,
    switches: Array,
) -> None:
    """Warn of a peak between the outputs, at a moment when the field undershoots."""
    tolerance = _tolerance(model, history, time)
    edges = np.concatenate([[0.0], switches, [time.end]])
    for name in steps:
        if name not in history or name == "time" or name.endswith(".on"):
            continue
        row = steps[name].argmax()
        rise = steps[name].max() - history[name].min()
        dip = floor - steps[LOWEST][row]
        if steps[name][row] > history[name].max() + tolerance and dip > max(tolerance, HARMLESS_SHARE * rise):
            when = steps["time"][row]
            region = max(model.materials, key=lambda each: steps[f"{each}.max"].max())
            after = max(int(np.searchsorted(edges, when * (1 - 1e-11))), 1)
            intervals = np.diff(edges)[max(after - 2, 0) : after]  # this one between two switches, and the last
            interval = min(intervals.min(), when or time.end)
            depth = np.sqrt(diffusivity(model, region, float(history[f"{region}.mean"][0])) * interval)
            warn(
                f"The peak of {name.removesuffix('.max')} is doubtful: at t = {when:g} s the field is {dip:.2g} K "
                f"beyond what the loads allow, so the mesh is too coarse. Heat goes only {depth:.2g} m in "
                f"{interval:.3g} s. Use elements of {depth * model.mesh.order / 4:.2g} m where the temperature changes."
            )
            return


def _tolerance(model: Model, history: Mapping[str, Array], time: Transient | None) -> float:
    if time and time.tolerance:
        return time.tolerance + ROUND_OFF
    return min(HARMLESS, HARMLESS_SHARE * _span(model, history)) + ROUND_OFF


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


def diffusivity(model: Model, name: str, temperature: float) -> float:
    index = list(model.materials).index(name)
    conduction = model.conduction[index]
    storage = model.storage[index]
    given = {"T": temperature, **dict(zip(SPACE, storage.domain.positions.T, strict=True))}
    conductivity = min(np.min(value.clamped()(**given)) for value in conduction.principal)
    return float(conductivity / np.max(storage.capacity.clamped()(**given)))
