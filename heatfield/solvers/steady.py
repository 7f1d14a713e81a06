"""Find the steady state that a transient run would reach."""

import contextlib
import logging

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError, OverflowingError, RangeError, RunawayError, collected_warnings, warn
from heatfield.solvers.nonlinear.newton import STEADY_TOLERANCE, Newton, Stage
from heatfield.solvers.system import Linearity, State, System

logger = logging.getLogger(__name__)

# These three are in increments of the system's `Limits`.
STRIDE = 5.0  # what a step of pseudo-time may move, beside a share of how far the values have come
FAR = 2000.0  # from this distance on, that share is 1
NUDGE = 1e-3  # off any equilibrium that the start would rest on for ever

NEAR_SHARE = 0.2  # that share, before the values are FAR
MOST_STEPS = 600  # enough to stride to the ceiling of a runaway several times over
FIRST_TRY = 40  # Newton iterations, before pseudo-time takes over
LATER_TRIES = 20  # Newton iterations, from within pseudo-time
CHECKS = 8  # along the way from the cold start; each takes a solve
CHECKS_IF_SMALL = 40
SMALL = 1000  # DOFs, below which a solve is cheap
DIRECTION_ACCURACY = 1e-2  # only the sign of such a solve is used
STEP_RELATIVE = 1e-4  # of the spread: the path through pseudo-time need not be accurate
STEP_SHARE = 1e-3  # of the stride, likewise
AIM = 0.7  # of the stride: what a step aims to move
SETTLING = 0.2  # of the stride: the move below which Newton's method tries again
SHORTEST = 1e-30  # s of pseudo-time, if no step has succeeded yet
BLOW_UP = 1e-10  # the step has shrunk by this while the solution rises: it is infinite in finite time


def steady_state(newton: Newton, guess: Array, cold: Array, warm: Array | None = None) -> State:
    """Return the steady state that is reached from `cold`. Warn if a transient from `warm` would go elsewhere."""
    system = newton.system
    state = _reached_from(newton, guess, cold)
    if warm is None or not system.has_feedback:
        return state
    logger.info("Steady state: searching again from a second start, since there may be several")
    try:
        with collected_warnings():
            other = _reached_from(newton, guess, warm).values
    except RunawayError:
        warn(system.messages.second_start_runs_away)
    except (ConvergenceError, RangeError):
        pass
    else:
        if system.norm(other - state.values) > STRIDE * system.limits.increment:
            warn(system.messages.second_steady_state.format(highest=other.max()))
    return state


def _reached_from(newton: Newton, guess: Array, cold: Array) -> State:
    """Try Newton's method, and then pseudo-time.

    `cold` matters only with feedback, since there may then be several steady states, some of them unstable.
    """
    system = newton.system
    if system.linearity is Linearity.LINEAR:
        logger.info("Steady state: by a linear solve, since the equations are linear")
        return newton.steady(guess)
    with collected_warnings():  # they would be about trial values
        try:
            system.rhs(0.0, system.with_dirichlet(0.0, cold))
        except RangeError:
            cold = guess
        state = _directly(newton, guess, cold) or _in_pseudo_time(newton, cold)
    return _steady_stage(system, state).evaluate(state.values)


def _directly(newton: Newton, guess: Array, cold: Array) -> State | None:
    system = newton.system
    logger.info("Steady state: iterating on the steady equations")
    if system.linearity is Linearity.DEFERRED and not system.has_feedback:  # that is a pseudo-time of its own
        return newton.steady(guess)
    try:
        state = newton.steady(cold if system.has_feedback else guess, limit=FIRST_TRY)
        if not system.has_feedback or (_is_stable(newton, state) and _is_reached(newton, cold, state)):
            return state
        logger.info("Steady state: the one found is unstable, or a transient might not reach it")
    except (ConvergenceError, RangeError) as error:
        logger.info("Steady state: that failed. %s", error)
    return None


def _steady_stage(system: System, state: State) -> Stage:
    return Stage(system=system, time=0.0, shift=0.0, base=state.values, origin=state.values, relative=STEADY_TOLERANCE)


def _is_stable(newton: Newton, state: State) -> bool:
    return newton.is_stable(_steady_stage(newton.system, state), state)


def _is_reached(newton: Newton, cold: Array, state: State) -> bool:
    """Return whether every value is drawn onward all along the straight way, so that no other state lies on it."""
    system = newton.system
    stage = _steady_stage(system, state)
    start = system.with_dirichlet(0.0, cold)
    way = state.values - start
    is_long = np.abs(system.weighted(way)) > STRIDE * system.limits.increment
    count = CHECKS_IF_SMALL if len(way) < SMALL else CHECKS
    for share in (np.arange(count) / count) ** 2:
        pull = newton.inverse.solve(stage.residual(stage.evaluate(start + share * way)), DIRECTION_ACCURACY)
        if np.any((pull * way < 0) & is_long):
            return False
    return True


def _stride(system: System, start: Array, values: Array) -> float:
    """Return the most that the next step of pseudo-time may move the values."""
    increment = system.limits.increment
    distance = system.norm(values - start) / increment
    share = NEAR_SHARE if distance < FAR else 1.0
    return increment * (STRIDE + share * max(distance, system.spread(start, start)))


def _in_pseudo_time(newton: Newton, cold: Array) -> State:
    """Take implicit Euler steps that grow while each moves the solution little.

    This is pseudo-transient continuation (Kelley and Keyes, 1998).
    """
    logger.info("Steady state: by pseudo-transient continuation")
    system = newton.system
    start = system.with_dirichlet(0.0, cold)
    values = system.with_dirichlet(0.0, start + NUDGE * system.limits.increment)
    length = 1.0
    longest = 0.0
    moved_before = 0.0
    failure: Exception | None = None
    for step in range(1, MOST_STEPS + 1):
        stride = _stride(system, start, values)
        stage = Stage(
            system=system,
            time=0.0,
            shift=1 / length,
            base=system.enthalpy(values),
            origin=values,
            relative=STEP_RELATIVE,
            absolute=STEP_SHARE * stride,
        )
        try:
            state = newton.solve(stage, values)
            moved = system.norm(state.values - values)
            if system.has_feedback and not newton.is_stable(stage, state):
                raise RunawayError()
        except (ConvergenceError, RangeError) as error:
            failure = error
            moved = np.inf
        logger.debug("Pseudo-time step %d of %.3g s moves %.3g; it may move %.3g", step, length, moved, stride)
        if moved > stride:
            length /= 4
            if length < (BLOW_UP * longest or SHORTEST):
                break
            continue
        values = state.values
        longest = max(longest, length)
        failure = None
        if system.norm(values) > system.limits.ceiling:
            raise RunawayError()
        if moved < SETTLING * stride and moved <= moved_before:  # slowing down, though the steps grow
            with contextlib.suppress(ConvergenceError, RangeError):
                state = newton.steady(values, limit=LATER_TRIES)
                is_near = system.norm(state.values - values) < stride
                if is_near and (not system.has_feedback or _is_stable(newton, state)):
                    logger.info("Steady state: found after %d steps of pseudo-time", step)
                    return state
        length *= min(AIM * stride / max(moved, 1e-300), 4.0)
        moved_before = moved
    if isinstance(failure, RangeError) and not isinstance(failure, OverflowingError):
        raise failure
    rise = system.weighted(values - start).max()
    if system.has_feedback and length < BLOW_UP * longest and rise >= system.norm(values - start) > 0:
        raise RunawayError()
    last_attempt = f" The last attempt failed: {failure}" if failure else ""
    raise ConvergenceError(
        "No steady state was found, by Newton's method or by following the transient, which reached "
        f"{values.min():.5g} to {values.max():.5g}. {system.failure_hint} A [time] table shows what happens."
        f"{last_attempt}"
    )
