"""Find the value of a key that brings an output to a limit."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from heatfield.cases.case import Case
from heatfield.cases.kinds import find_kind
from heatfield.errors import ConvergenceError, InputError, RunawayError, prefixed, warn
from heatfield.results.display import Table
from heatfield.results.result import Result, figure_key, records_warnings
from heatfield.solvers.driver import Progress
from heatfield.studies.runner import quietly

WIDENING = 1.6
MOST_WIDENINGS = 25
PRECISION = 1e-5


@records_warnings
def find_limit(
    case: Case,
    key: str | None = None,
    output: str | None = None,
    target: float | None = None,
    *,
    between: tuple[float, float] | None = None,
    progress: Progress | None = None,
) -> Result:
    """The run at which `output` equals `target`, with the key's value under outputs["limit"].

    With no key, a generator's continuous current: the steady hot spot meets `target`, by default its insulation's
    limit, and a chart shows how long each overload may last. Raises RunawayError if the steady state is lost first.
    """
    usual = find_kind(case.kind).limit
    rating = usual if key is None else None
    if usual and target is None and (rating or output is None):
        target = case.number(usual.target)
    if rating:
        with prefixed(case.source):
            rating.require_steady(case.spec)
        key, output = rating.key, output or rating.output
        case = case.with_values({"time": None} | ({rating.target: target} if output == rating.output else {}))
    elif usual:
        output = output or usual.peak
    if key is None or output is None or target is None:
        raise InputError("Name the key to vary, the output to watch and its limit: --key, --watch and --at.")

    @functools.cache
    @quietly
    def excess(value: float) -> float:
        if progress:
            progress(1 - 0.8 ** excess.cache_info().misses)
        try:
            return case.with_values({key: value}).run().figure(output) - target
        except RunawayError:
            return np.inf

    low, high = between or _bracket(excess, case.number(key))
    if np.sign(excess(low)) == np.sign(excess(high)):
        if np.isinf([excess(low), excess(high)]).all():
            raise RunawayError(f"Thermal runaway: there is no steady state for {key} from {low:.4g} to {high:.4g}.")
        raise InputError(
            f"{output} does not reach {target:g} for {key} from {low:.4g} to {high:.4g}. Give a range with --between."
        )
    while np.isinf([excess(low), excess(high)]).any():
        if abs(high - low) < PRECISION * max(abs(low), abs(high)):
            raise RunawayError(
                f"Thermal runaway: the steady state is lost at {key} = {low:.4g}, before {output} reaches {target:g}."
            )
        middle = (low + high) / 2
        low, high = (middle, high) if np.sign(excess(middle)) == np.sign(excess(low)) else (low, middle)
    value = float(brentq(excess, low, high, xtol=1e-9 * abs(high - low), rtol=PRECISION))
    if not abs(excess(value)) <= 0.01 * (abs(excess(low)) + abs(excess(high))):
        raise ConvergenceError(f"{output} jumps across {target:g} at {key} = {value:.5g}, and never equals it.")
    # Stay on the safe side of the limit.
    if excess(value) > 0:
        rising = np.sign(excess(high) - excess(low)) * np.sign(high - low)
        value -= float(2 * rising * (PRECISION * abs(value) + 1e-9 * abs(high - low)))
    result = case.with_values({key: value}).run()
    _warn_if_passed_earlier(
        result,
        output,
        target,
        usual.course if usual and figure_key(output, result.figures) == f"outputs.{usual.output}" else output,
    )
    label = rating.label if rating else key
    table = Table("Limit", ["", ""], [(label, f"{value:.5g}"), (output, f"{result.figure(output):.5g}")])
    found = {"key": key, "value": value, "output": output, "target": target}
    result = replace(result, outputs={**result.outputs, "limit": found}, tables=[table, *result.tables])
    return rating.extend(result, case, value, target) if rating and output == rating.output else result


def _warn_if_passed_earlier(result: Result, output: str, target: float, followed: str) -> None:
    """`followed` is the same figure as `output`, by a name that may have a history."""
    key = figure_key(followed, result.figures)
    table, _, name = key.partition(".")
    if not result.peaks or table == "peaks":
        return
    with contextlib.suppress(InputError):  # not every figure has a history
        course = result.series(name.removeprefix("heat_flows.") + ".heat_flow" * name.startswith("heat_flows."))
        watched = name.removesuffix(".max")
        watched = next((each for each in (f"{table}.{watched}", watched) if each in result.peaks), "")
        peak = result.peaks.get(watched, course.max())
        if course[0] < target and peak - target > 1e-3 * (target - course[0]):
            remedy = f" To keep the whole run within the limit, watch peaks.{watched}." if watched else ""
            warn(f"{output} is {target:g} at the end, but passes that before: it peaks at {peak:.4g}.{remedy}")


def _bracket(excess: Callable[[float], float], start: float) -> tuple[float, float]:
    """Move from the case's own value, the way that brings the output nearer, until the limit is crossed."""
    start = start or 1.0
    outward = (start * WIDENING ** np.arange(1, MOST_WIDENINGS)).tolist()
    inward = [start / WIDENING, start / WIDENING**2, 0.0, -start / WIDENING, *(-value for value in outward)]
    reached = [start]
    for way in (outward, inward) if excess(start) < 0 else (inward, outward):
        value = start
        for trial in _valid(excess, start, way):
            if np.sign(excess(trial)) != np.sign(excess(start)):
                return value, trial
            if abs(excess(trial)) >= abs(excess(value)) and np.isfinite(excess(value)):
                break
            reached.append(value := trial)
    return min(reached), max(reached)


def _valid(excess: Callable[[float], float], value: float, way: list[float]) -> Iterator[float]:
    """The values of the way; or, from one that the key cannot take, ever nearer to the last that it can."""
    refused = None
    for planned in way:
        trial = planned if refused is None else (value + refused) / 2
        try:
            excess(trial)
        except InputError:
            refused = trial
        else:
            yield (value := trial)
