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

AGREEMENT = 0.02  # K, between the steady temperatures that the electrics assume and those that are solved for
MOST_ROUNDS = 12
HOTTEST_SOLVED = 450.0  # °C: above it a temperature means only that the winding burns, and is not iterated
ANCHOR_RISE = 50.0  # K, at which the surrogate is anchored to the finite elements for a transient
FEWEST_INTERVALS = 100  # of a run, over each of which the current is a straight line
FINEST_CHANGE = 0.02  # of its range: the most that what drives the machine changes within an interval
MOST_INTERVALS = 400_000

SteadySolver = Callable[[Generator], Temperatures]
Electrics = Callable[[Any, Any, Any], OperatingPoint]  # from what drives it, and the two mean temperatures


@dataclass(frozen=True)
class Loading:
    """The `generator` under its load. `columns` are the operating conditions, by their names in the history.

    Where the electrics set them, `last` is the final operating point, and `winding` is the temperature that it assumed.
    """

    generator: Generator
    columns: dict[str, Function] = field(default_factory=dict)
    last: OperatingPoint | None = None
    winding: Function | None = None


def find_loading(spec: Spec, unloaded: Generator, time: Transient | None, solve_steady: SteadySolver) -> Loading:
    """Return the `unloaded` generator with the speed and the losses that the case gives or implies."""
    operation = spec.operation
    wind = {"operation.wind": spec.wind} if spec.wind else {}
    if spec.driver != "given":
        loading = _transient(spec, unloaded, time, solve_steady) if time else _steady(spec, unloaded, solve_steady)
        return replace(loading, columns=loading.columns | wind)
    speed = operation.running_speed
    current = operation.running_current
    generator = loaded(unloaded, build_alternator(spec), speed=speed, current=current, magnets=operation.ambient)
    if operation.copper_loss:
        return Loading(replace(generator, winding_loss=operation.copper_loss), {"operation.speed": speed} | wind)
    return Loading(generator, {"operation.current": current, "operation.speed": speed} | wind)


def heating(point: OperatingPoint) -> Heating:
    return Heating(point.speed, point.winding_loss, point.friction_loss)


def driven(electrics: Electrics, given: Any) -> Drive:
    """Return the surrogate's `Drive` for these electrics, at a `given` current, speed or wind."""
    return lambda winding, magnets: heating(electrics(given, winding, magnets))


def _electrics(spec: Spec) -> tuple[Function, Electrics]:
    """Return what drives the machine (a current, a speed or a wind), and the function from that to its state."""
    circuit = build_circuit(spec)
    operation = spec.operation
    if operation.current:
        return operation.current, lambda *state: at_current(circuit, *state)
    if operation.speed:
        return operation.speed, circuit.at_speed
    assert spec.wind is not None and spec.load is not None
    blades = build_blades(spec)
    is_braked = spec.load.brake
    return spec.wind, lambda wind, *temperatures: in_wind(circuit, blades, wind, *temperatures, from_rest=is_braked)


def _loading(
    spec: Spec,
    unloaded: Generator,
    point: OperatingPoint,
    temperatures: Temperatures,
    as_value: Callable[[Array], Function],
) -> Loading:
    """Return the loading at these operating points. `as_value` turns their values (n,) into a function of time."""
    speed = spec.operation.speed or as_value(point.speed)
    current = spec.operation.current or as_value(point.current)
    generator = loaded(
        unloaded, build_alternator(spec), speed=speed, current=current, magnets=as_value(temperatures.magnets)
    )
    columns = {"operation.current": current, "operation.speed": speed}
    if spec.load and spec.load.battery and not spec.load.brake:
        columns |= {"battery_current": as_value(point.battery_current), "battery_power": as_value(point.delivered)}
    last = OperatingPoint(**{name: float(values[-1]) for name, values in vars(point).items()})
    return Loading(generator, columns, last, as_value(temperatures.winding))


def _steady(spec: Spec, unloaded: Generator, solve_steady: SteadySolver) -> Loading:
    """Alternate between the surrogate with the electrics and the case's thermal model, until the two agree."""
    driver, electrics = _electrics(spec)
    trajectory = Trajectory(np.zeros(1))
    anchor = UNANCHORED
    given = trajectory.read(driver)
    ambient = float(trajectory.read(unloaded.cooling.ambient)[0])
    for _ in range(MOST_ROUNDS):
        assumed = estimate(unloaded, trajectory, driven(electrics, given), anchor).ends
        point = electrics(given, assumed.winding, assumed.magnets)
        loading = _loading(spec, unloaded, point, assumed, lambda values: as_function(float(values[0])))
        if assumed.hot_spot[0] > HOTTEST_SOLVED:
            # At a fixed current so hot a winding may run away, although the blades bound its loss.
            loading = replace(loading, generator=replace(loading.generator, winding_loss=float(point.winding_loss[0])))
            _warn_if_unbraked(spec, given, point)
            return loading
        with collected_warnings():  # the last solve is repeated
            solved = solve_steady(loading.generator)
        allowed = AGREEMENT * max((solved.winding - ambient) / ANCHOR_RISE, 1)
        previous_anchor = anchor
        anchor = anchor_to(loading.generator, solved, trajectory)
        mismatch = np.abs(np.ravel(assumed) - solved)[:2].max()  # of the two means, which the electrics depend on
        # Once the anchor has settled, what differs is the surrogate's tolerance, which a hot winding magnifies.
        if mismatch <= allowed or np.allclose(anchor, previous_anchor, rtol=1e-6, atol=0):
            _warn_if_unbraked(spec, given, point)
            return loading
    raise ConvergenceError(
        "The speed and the temperature find no steady state together: the blades may stall and recover by turns. "
        "Add a [time] table to see what happens."
    )


def _transient(spec: Spec, unloaded: Generator, time: Transient, solve_steady: SteadySolver) -> Loading:
    """Work out the current beforehand, at the surrogate's temperatures, for the finite elements to follow."""
    driver, electrics = _electrics(spec)
    spans = Timeline([Signal(condition) for condition in spec.functions()], Transient(time.end, output=time.end)).spans
    edges = _intervals(driver, spans)
    start = float(as_function(time.initial)(x=unloaded.machine.coils.window_radius, y=0.0, z=0.0))
    trajectory = Trajectory.between(edges, start)
    drive = driven(electrics, trajectory.read(driver))
    unanchored = estimate(unloaded, trajectory, drive).heating
    busiest = int(np.argmax(unanchored.winding_loss))
    anchor = steady_anchor(unloaded, float(trajectory.times[busiest]), float(unanchored.speed[busiest]), solve_steady)
    ends = estimate(unloaded, trajectory, drive, anchor).ends
    # Each interval has both its ends, so that a jump between two of them stays sharp.
    times = np.repeat(edges, 2)[1:-1]
    temperatures = Temperatures(*(np.repeat(np.append(start, values), 2)[1:-1] for values in ends))
    given = Trajectory(_just_inside(edges)).read(driver)
    point = electrics(given, temperatures.winding, temperatures.magnets)
    _warn_if_unbraked(spec, given, point)
    return _loading(
        spec, unloaded, point, temperatures, lambda values: replace(tabulated(times, values), breakpoints=spans)
    )


def _just_inside(edges: Array) -> Array:
    """Return two times (2n,) for each of n intervals: just after it begins, and just before it ends."""
    return (edges[:-1, None] + np.diff(edges)[:, None] * [1e-6, 1 - 1e-6]).ravel()


def _intervals(driver: Function, spans: Array) -> Array:
    """Return the edges of intervals that cut the spans so finely that the electrics are linear in time within each."""
    values = Trajectory(_just_inside(spans)).read(driver).reshape(-1, 2)
    changes = np.abs(np.diff(values)[:, 0]) / (np.ptp(values) or 1.0)
    parts = np.maximum(changes / FINEST_CHANGE, FEWEST_INTERVALS * np.diff(spans) / spans[-1])
    counts = np.ceil(parts * min(MOST_INTERVALS / parts.sum(), 1.0))
    return np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), spans)


def steady_anchor(unloaded: Generator, moment: float, speed: float, solve_steady: SteadySolver) -> Anchor:
    """Return the anchor from a steady state with the cooling of that moment, and with a loss that cannot run away."""
    trajectory = Trajectory(np.array([moment]))
    frozen: dict[str, Any] = {}
    for name in ("ambient", "wind", "absorbed_sun", "air_flow"):
        value = getattr(unloaded.cooling, name)
        if isinstance(value, Function):
            frozen[name] = float(trajectory.read(value)[0])
    cooling = replace(unloaded.cooling, speed=speed, **frozen)
    loss = ANCHOR_RISE * 2 * unloaded.machine.coils.face_area * float(cooling.gap_film())
    generator = replace(unloaded, cooling=cooling, winding_loss=loss)
    with collected_warnings():  # they would be about a load that the user never chose
        return anchor_to(generator, solve_steady(generator), trajectory)


def _warn_if_unbraked(spec: Spec, wind: Array, point: OperatingPoint) -> None:
    if spec.driver == "wind" and spec.load and spec.load.brake:
        runs = ~build_blades(spec).is_stalled(wind, point.speed)
        if runs.any():
            warn(
                f"The brake does not hold: in {wind[runs].min():.3g} m/s the blades leave the stall. A real rotor "
                "would then go on running when the wind falls, and be hotter than this."
            )
