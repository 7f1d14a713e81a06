"""Find the steady state that a transient run would reach."""

import contextlib

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError, OverflowingError, RangeError, RunawayError, collected_warnings, warn
from heatfield.solvers.nonlinear.newton import STEADY_TOLERANCE, Newton, Stage, spread
from heatfield.solvers.nonlinear.stability import is_stable
from heatfield.solvers.system import State
from heatfield.solvers.time.stepping import ROOM_TEMPERATURE

# A step of pseudo-time may move a temperature by STRIDE, and a share of how far they have come: more once they are FAR.
STRIDE, NEAR_SHARE, FAR = 5.0, 0.2, 2000.0  # K, 1, K
MOST_STEPS = 600  # enough to stride to the ceiling of a runaway several times over
FIRST_TRY, LATER_TRIES = 40, 20  # Newton iterations, before pseudo-time takes over and from within it
CHECKS_IF_SMALL, CHECKS, SMALL = 40, 8, 1000  # along the way from cold; each takes a solve, cheap below SMALL unknowns
DIRECTION_ACCURACY = 1e-2  # only the sign of such a solve is used
NUDGE = 1e-3  # K, off any equilibrium that the start would rest on for ever
STEP_RELATIVE, STEP_SHARE = 1e-4, 1e-3  # of the spread and of the stride: the path need not be accurate
AIM, SETTLING = 0.7, 0.2  # of the stride: what a step aims to move, and the move below which Newton tries again
SHORTEST = 1e-30  # s of pseudo-time, if no step has succeeded yet
COLDEST_START = -270.0  # °C; radiation has no slope at absolute zero
BLOW_UP = 1e-10  # the step has shrunk by this while the temperature rises: it is infinite in finite time


def starting_temperatures(surroundings: Array) -> list[float]:
    """Where a transient might start: in the coldest surroundings, and if those are cold, at room temperature too."""
    coldest = float(np.min(surroundings, initial=ROOM_TEMPERATURE))
    return (
        [max(coldest, COLDEST_START), ROOM_TEMPERATURE] if coldest < ROOM_TEMPERATURE - STRIDE else [ROOM_TEMPERATURE]
    )


def steady_state(newton: Newton, guess: Array, cold: Array, warm: Array | None = None) -> State:
    """The one that is reached from `cold`. It warns if a transient from `warm` would go elsewhere."""
    state = _reached(newton, guess, cold)
    if warm is not None and newton.system.has_feedback:
        try:
            with collected_warnings():
                other = _reached(newton, guess, warm).values
            fate = f"settle at up to {other.max():.4g} °C" if largest(other - state.values) > STRIDE else ""
        except RunawayError:
            fate = "run away"
        except (ConvergenceError, RangeError):
            fate = ""
        if fate:
            warn(
                f"This is the steady state from a cold start. From {ROOM_TEMPERATURE:g} °C the same loads would {fate}."
            )
    return state


def _reached(newton: Newton, guess: Array, cold: Array) -> State:
    """`cold` is where the transient would start. It matters only where loads follow the temperature, since there
    may then be several steady states, some of them unstable. Newton's method has the first try.
    """
    system = newton.system
    if system.linear:
        return newton.steady(guess)
    with collected_warnings():  # they would be about trial values
        try:
            system.rate(0.0, _held(newton, cold))
        except RangeError:
            cold = guess
        state = _directly(newton, guess, cold) or _in_pseudo_time(newton, cold)
    return _steady_stage(newton, state).evaluate(state.values)


def _directly(newton: Newton, guess: Array, cold: Array) -> State | None:
    system = newton.system
    if system.defers and not system.has_feedback:  # the iteration is a pseudo-time of its own
        return newton.steady(guess)
    with contextlib.suppress(ConvergenceError, RangeError):
        state = newton.steady(cold if system.has_feedback else guess, limit=FIRST_TRY)
        if not system.has_feedback or (_is_kept(newton, state) and _is_reached(newton, cold, state)):
            return state
    return None


def _held(newton: Newton, values: Array) -> Array:
    held = values.copy()
    held[newton.system.fixed] = newton.system.fixed_values(0.0)
    return held


def _steady_stage(newton: Newton, state: State) -> Stage:
    return Stage(
        system=newton.system, time=0.0, weight=0.0, base=state.values, origin=state.values, relative=STEADY_TOLERANCE
    )


def _is_kept(newton: Newton, state: State) -> bool:
    return is_stable(newton, _steady_stage(newton, state), state)


def _is_reached(newton: Newton, cold: Array, state: State) -> bool:
    """Whether every temperature is drawn onward all along the straight way, so that no other state lies on it."""
    stage, start = _steady_stage(newton, state), _held(newton, cold)
    way = state.values - start
    count = CHECKS_IF_SMALL if len(way) < SMALL else CHECKS
    for share in (np.arange(count) / count) ** 2:
        drawn = newton.inverse.solve(stage.residual(stage.evaluate(start + share * way)), DIRECTION_ACCURACY)
        if np.any((drawn * way < 0) & (np.abs(way) > STRIDE * newton.system.unit)):
            return False
    return True


def _in_pseudo_time(newton: Newton, cold: Array) -> State:
    """Implicit Euler steps that grow while they stay short in kelvin (pseudo-transient continuation)."""
    system, start = newton.system, _held(newton, cold)
    values = _held(newton, start + NUDGE * system.unit)
    length, longest, moved_before = 1.0, 0.0, 0.0
    failure: Exception | None = None
    for _ in range(MOST_STEPS):
        come = largest(values - start) / system.unit
        stride = system.unit * (STRIDE + (NEAR_SHARE if come < FAR else 1.0) * max(come, spread(start, start)))
        stage = Stage(
            system=system,
            time=0.0,
            weight=1 / length,
            base=system.content(values),
            origin=values,
            relative=STEP_RELATIVE,
            absolute=STEP_SHARE * stride,
        )
        try:
            state = newton.solve(stage, values)
            moved = largest(state.values - values)
            if system.has_feedback and not is_stable(newton, stage, state):
                raise RunawayError()
        except (ConvergenceError, RangeError) as error:
            failure, moved = error, np.inf
        if moved > stride:
            length /= 4
            if length < (BLOW_UP * longest or SHORTEST):
                break
            continue
        values, longest, failure = state.values, max(longest, length), None
        if largest(values) > system.ceiling:
            raise RunawayError()
        if moved < SETTLING * stride and moved <= moved_before:  # slowing down, though the steps grow
            with contextlib.suppress(ConvergenceError, RangeError):
                state = newton.steady(values, limit=LATER_TRIES)
                if largest(state.values - values) < stride and (not system.has_feedback or _is_kept(newton, state)):
                    return state
        length, moved_before = length * min(AIM * stride / max(moved, 1e-300), 4.0), moved
    if isinstance(failure, RangeError) and not isinstance(failure, OverflowingError):
        raise failure
    if system.has_feedback and length < BLOW_UP * longest and (values - start).max() >= largest(values - start) > 0:
        raise RunawayError()
    raise ConvergenceError(
        f"No steady state was found, by Newton's method or by following the transient, which reached "
        f"{values.min():.5g} to {values.max():.5g}. {system.hindrance} A [time] table shows what happens."
        + (f" The last attempt failed: {failure}" if failure else "")
    )
