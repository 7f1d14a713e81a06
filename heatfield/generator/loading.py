"""The speed and the current of a run: as given, or from the electrics, which follow the machine's temperatures."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError, collected_warnings, warn
from heatfield.generator.assembly import build_alternator, build_blades, build_circuit, loaded
from heatfield.generator.electrics.balance import at_current, in_wind
from heatfield.generator.electrics.circuit import OperatingPoint
from heatfield.generator.keys.spec import Spec
from heatfield.generator.models.machine import Generator
from heatfield.generator.models.surrogate import (
    UNANCHORED,
    Anchor,
    Drive,
    Heating,
    Temperatures,
    Trajectory,
    anchor_to,
    estimate,
)
from heatfield.inputs.functions import Function, as_function, tabulated
from heatfield.solvers.system import Signal
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.timeline import Timeline

AGREEMENT = 0.02  # K, between the steady temperatures that the electrics assume and those that are found
MOST_ROUNDS = 12
HOTTEST_SOLVED = 450.0  # °C: above it a temperature means only that the winding burns, and is not iterated
ANCHOR_RISE = 50.0  # K, at which the quick model is set beside the finite elements for a transient
FEWEST_INTERVALS = 100  # of a run, over each of which the current is a straight line
FINEST_CHANGE = 0.02  # of its range: the most that what drives the machine changes within an interval
MOST_INTERVALS = 400_000

SteadySolver = Callable[[Generator], Temperatures]
Electrics = Callable[[Any, Any, Any], OperatingPoint]  # from what drives it, and the two mean temperatures


@dataclass(frozen=True)
class Loading:
    """The `generator` under its load; `columns` are the conditions, by their name in the history.

    Where the electrics set them, `last` is their state at the end, and `winding` the temperature that they assumed.
    """

    generator: Generator
    columns: dict[str, Function] = field(default_factory=dict)
    last: OperatingPoint | None = None
    winding: Function | None = None


def find_loading(spec: Spec, idle: Generator, time: Transient | None, solve_steady: SteadySolver) -> Loading:
    operation, wind = spec.operation, {"operation.wind": spec.wind} if spec.wind else {}
    if spec.driver != "given":
        found = _transient(spec, idle, time, solve_steady) if time else _steady(spec, idle, solve_steady)
        return replace(found, columns=found.columns | wind)
    speed, current = operation.running_speed, operation.running_current
    generator = loaded(idle, build_alternator(spec), speed=speed, current=current, magnets=operation.ambient)
    if operation.copper_loss:
        return Loading(replace(generator, winding_loss=operation.copper_loss), {"operation.speed": speed} | wind)
    return Loading(generator, {"operation.current": current, "operation.speed": speed} | wind)


def heating(point: OperatingPoint) -> Heating:
    return Heating(point.speed, point.winding_loss, point.friction_loss)


def driven(electrics: Electrics, given: Any) -> Drive:
    return lambda winding, magnets: heating(electrics(given, winding, magnets))


def _electrics(spec: Spec) -> tuple[Function, Electrics]:
    """What drives the machine, and the way from that to its state."""
    circuit, operation = build_circuit(spec), spec.operation
    if operation.current:
        return operation.current, lambda *state: at_current(circuit, *state)
    if operation.speed:
        return operation.speed, circuit.at_speed
    assert spec.wind is not None and spec.load is not None
    blades, is_braked = build_blades(spec), spec.load.brake
    return spec.wind, lambda wind, *hot: in_wind(circuit, blades, wind, *hot, from_rest=is_braked)


def _loading(
    spec: Spec, idle: Generator, point: OperatingPoint, hot: Temperatures, as_value: Callable[[Array], Function]
) -> Loading:
    """`as_value` turns a row of figures, one for each moment, into a function of time."""
    speed = spec.operation.speed or as_value(point.speed)
    current = spec.operation.current or as_value(point.current)
    generator = loaded(idle, build_alternator(spec), speed=speed, current=current, magnets=as_value(hot.magnets))
    columns = {"operation.current": current, "operation.speed": speed}
    if spec.load and spec.load.battery and not spec.load.brake:
        columns |= {"battery_current": as_value(point.battery_current), "battery_power": as_value(point.delivered)}
    last = OperatingPoint(**{name: float(values[-1]) for name, values in vars(point).items()})
    return Loading(generator, columns, last, as_value(hot.winding))


def _steady(spec: Spec, idle: Generator, solve_steady: SteadySolver) -> Loading:
    function, electrics = _electrics(spec)
    course, anchor = Trajectory(np.zeros(1)), UNANCHORED
    given, ambient = course.read(function), float(course.read(idle.cooling.ambient)[0])
    for _ in range(MOST_ROUNDS):
        assumed = estimate(idle, course, driven(electrics, given), anchor).ends
        point = electrics(given, assumed.winding, assumed.magnets)
        loading = _loading(spec, idle, point, assumed, lambda values: as_function(float(values[0])))
        if assumed.hot_spot[0] > HOTTEST_SOLVED:
            # At a fixed current so hot a winding may run away, although the blades bound its loss.
            loading = replace(loading, generator=replace(loading.generator, winding_loss=float(point.winding_loss[0])))
            _warn_if_unbraked(spec, given, point)
            return loading
        with collected_warnings():  # the last solve is repeated
            found = solve_steady(loading.generator)
        allowed = AGREEMENT * max((found.winding - ambient) / ANCHOR_RISE, 1)
        before, anchor = anchor, anchor_to(loading.generator, found, course)
        # Once the anchor has settled, what differs is the quick model's own tolerance, which a hot winding magnifies.
        if np.abs(np.ravel(assumed) - found)[:2].max() <= allowed or np.allclose(anchor, before, rtol=1e-6, atol=0):
            _warn_if_unbraked(spec, given, point)
            return loading
    raise ConvergenceError(
        "The speed and the temperature find no steady state together: the blades may stall and recover by turns. "
        "Add a [time] table to see what happens."
    )


def _transient(spec: Spec, idle: Generator, time: Transient, solve_steady: SteadySolver) -> Loading:
    """The finite elements get a current that is worked out beforehand, with the quick model's temperatures."""
    function, electrics = _electrics(spec)
    spans = Timeline([Signal(each) for each in spec.functions()], Transient(time.end, output=time.end)).spans
    edges = _intervals(function, spans)
    start = float(as_function(time.initial)(x=idle.machine.coils.window_radius, y=0.0, z=0.0))
    course = Trajectory.between(edges, start)
    drive = driven(electrics, course.read(function))
    first = estimate(idle, course, drive).heating
    busiest = int(np.argmax(first.winding_loss))
    anchor = steady_anchor(idle, float(course.times[busiest]), float(first.speed[busiest]), solve_steady)
    ends = estimate(idle, course, drive, anchor).ends
    # Each interval has both its ends, so that a jump between two of them stays sharp.
    times, hot = np.repeat(edges, 2)[1:-1], Temperatures(*(np.repeat(np.append(start, t), 2)[1:-1] for t in ends))
    given = Trajectory(_just_inside(edges)).read(function)
    point = electrics(given, hot.winding, hot.magnets)
    _warn_if_unbraked(spec, given, point)
    return _loading(spec, idle, point, hot, lambda values: replace(tabulated(times, values), breakpoints=spans))


def _just_inside(edges: Array) -> Array:
    return (edges[:-1, None] + np.diff(edges)[:, None] * [1e-6, 1 - 1e-6]).ravel()


def _intervals(function: Function, spans: Array) -> Array:
    """The spans, cut finely enough for what follows from the function to be straight within each piece."""
    values = Trajectory(_just_inside(spans)).read(function).reshape(-1, 2)
    changes = np.abs(np.diff(values)[:, 0]) / (np.ptp(values) or 1.0)
    parts = np.maximum(changes / FINEST_CHANGE, FEWEST_INTERVALS * np.diff(spans) / spans[-1])
    counts = np.ceil(parts * min(MOST_INTERVALS / parts.sum(), 1.0))
    return np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), spans)


def steady_anchor(idle: Generator, moment: float, speed: float, solve_steady: SteadySolver) -> Anchor:
    """From a steady state with the cooling of that moment, and a loss that cannot run away."""
    cooling, course = idle.cooling, Trajectory(np.array([moment]))
    frozen: dict[str, Any] = {
        name: float(course.read(value)[0])
        for name in ("ambient", "wind", "absorbed_sun", "air_flow")
        if isinstance(value := getattr(cooling, name), Function)
    }
    cooling = replace(cooling, speed=speed, **frozen)
    loss = ANCHOR_RISE * 2 * idle.machine.coils.face_area * float(cooling.gap_film())
    generator = replace(idle, cooling=cooling, winding_loss=loss)
    with collected_warnings():  # they would be about a load that the user never chose
        return anchor_to(generator, solve_steady(generator), course)


def _warn_if_unbraked(spec: Spec, wind: Array, point: OperatingPoint) -> None:
    if spec.driver == "wind" and spec.load and spec.load.brake:
        runs = ~build_blades(spec).is_stalled(wind, point.speed)
        if runs.any():
            warn(
                f"The brake does not hold: in {wind[runs].min():.3g} m/s the blades leave the stall. A real rotor "
                "would then go on running when the wind falls, and be hotter than this."
            )
