"""Find the value of a key that brings an output to a limit."""

import contextlib
import decimal
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from heatfield.cases.case import Case
from heatfield.cases.figure_units import as_figure
from heatfield.cases.kind import DefaultLimit
from heatfield.cases.kinds import find_kind
from heatfield.errors import ConvergenceError, InputError, RunawayError, prefixed, warn
from heatfield.results.display import Cell, Table
from heatfield.results.result import Result, figure_key, records_warnings
from heatfield.solvers.driver import Progress
from heatfield.studies.runner import quietly

WIDENING = 1.6
MOST_WIDENINGS = 25
DIGITS = 5  # that are printed
PRECISION = 1e-5


@records_warnings
def find_limit(
    case: Case,
    key: str | None = None,
    output: str | None = None,
    target: float | str | None = None,
    *,
    between: tuple[float | str, float | str] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the value of a key that brings a figure to a limit.

    A kind of case may have defaults for all three. With a generator and no key, it finds the continuous current at
    which the first of the limits of wire, resin and magnets is reached, and how long each overload may last.

    Args:
        case: The `Case`.
        key: The dotted key to vary.
        output: The figure to watch, named as for `Result.figure`.
        target: The figure's limit, in its unit.
        between: Two values of the key to look between, in its unit. By default the search widens from the case's own
            value.
        progress: Called from time to time with the share of the work that is done, from 0 to 1.

    Returns:
        The `Result` of the run at the limit, with the key's value under `outputs["limit"]["value"]`.

    Raises:
        InputError: A key or figure is not valid, or the figure never reaches the limit.
        RunawayError: The steady state is lost before it does.
        ConvergenceError: The figure jumps across the limit.

    Example:
        >>> import heatfield as hf
        >>> nodes = {"chip": {"power": 2}, "room": {"temperature": 25}}
        >>> links = {"sink": {"between": ["chip", "room"], "resistance": 10}}
        >>> case = hf.Case({"format": 1, "kind": "network", "nodes": nodes, "links": links})
        >>> round(hf.find_limit(case, "nodes.chip.power", "chip", "85 degC").outputs["limit"]["value"], 2)
        6.0
    """
    usual = find_kind(case.kind).limit
    level = as_figure("target", target, case, output or (usual.output if usual else ""))
    rating = usual if key is None else None
    if rating:
        with prefixed(case.source):
            case = case.with_values({rating.key: rating.start(case.spec), "time": None})
        key = rating.key
    elif usual and key and (caveat := usual.caveat(case.spec, key)):
        warn(caveat)
    label = rating.label if rating else key
    if usual and key and level is None and output in (None, usual.output if rating else None):
        try:
            result = _first_limit(case, key, str(label), usual, _ends(case, key, between), progress)
        except InputError:
            if rating:
                _require_some_margin(case, usual)
            raise
        return rating.extend(result, case, result.outputs["limit"]["value"], None) if rating else result
    if rating:
        output = output or rating.output
        level = case.number(rating.target) if level is None else level
        case = case.with_values({rating.target: level} if output == rating.output else {})
    elif usual:
        output = output or usual.peak
    if key is None or output is None or level is None:
        raise InputError("Name the key to vary, the output to watch and its limit: --key, --watch and --at.")

    value = search(case, key, output, level, between=_ends(case, key, between), progress=progress)
    case_at_limit = case.with_values({key: value})
    result = case_at_limit.run()
    _warn_if_passed_earlier(result, output, level, usual)
    rows = [(label, f"{value:.5g}"), (output, f"{result.figure(output):.5g}")]
    found: dict[str, Any] = {"key": key, "value": value, "output": output, "target": level}
    if high := usual and usual.cautious.get(output.removeprefix("outputs.")):
        found["safe_value"] = safe = _safe_value(case_at_limit, key, high, level)
        rows.insert(1, ("By the high end of the 90 % interval", _shown(safe)))
    result = _with_limit(result, found, rows)
    return rating.extend(result, case, value, level) if rating and output == rating.output else result


def _ends(case: Case, key: str, between: tuple[float | str, float | str] | None) -> list[float]:
    return [case.in_bare_units(key, end) if isinstance(end, str) else end for end in between or ()]


def _shown(value: float | None) -> str:
    return "none" if value is None else f"{value:.{DIGITS}g}"


def _with_limit(result: Result, found: dict[str, Any], rows: Sequence[Sequence[Cell]]) -> Result:
    tables = [Table("Limit", ["", ""], rows), *result.tables]
    return replace(result, outputs={**result.outputs, "limit": found}, tables=tables)


def _require_some_margin(case: Case, usual: DefaultLimit) -> None:
    idle = quietly(case.with_values({usual.key: 0.0}).run)()
    if idle.figure(usual.margin) < 0:
        words = usual.reached(idle, False).words
        raise InputError(f"No {usual.key} is safe. Even with none, this case is past {words}.") from None


def _first_limit(
    case: Case, key: str, label: str, usual: DefaultLimit, between: Sequence[float], progress: Progress | None
) -> Result:
    """The run at the value that uses up the least of the kind's margins; and the value that uses up the safe one."""
    value = search(case, key, usual.margin, 0.0, between=between, progress=progress, is_floor=True)
    case_at_limit = case.with_values({key: value})
    result = case_at_limit.run()
    reached = usual.reached(result, False)
    rows = [(label, _shown(value)), ("Limited by", reached.words)]
    safe = _safe_value(case_at_limit, key, usual.safe_margin, 0.0, is_floor=True)
    at_safe = result if safe is None else quietly(case.with_values({key: safe}).run)()
    doubts = at_safe.outputs["doubts"]
    is_sure = not doubts and not usual.caveat(case.spec, key)
    rows.append((f"{'Safe' if is_sure else 'Worst case'}, by the high end of the 90 % interval", _shown(safe)))
    safely_reached = usual.reached(at_safe, True)
    if safely_reached.name != reached.name:
        rows.append(("That is limited by", safely_reached.words))
    rows += [("Not shown to be safe", doubt) for doubt in doubts]
    found = {"key": key, "value": value, "output": reached.output, "target": reached.level, "safe_value": safe}
    return _with_limit(result, found | {"limited_by": reached.name}, rows)


def search(
    case: Case,
    key: str,
    output: str,
    level: float,
    *,
    between: Sequence[float] = (),
    progress: Progress | None = None,
    is_floor: bool = False,
) -> float:
    """The value of the key at which the output comes to the level, and does not rise above it; or, if the level
    `is_floor`, does not fall below it.
    """

    @functools.cache
    @quietly
    def excess(value: float) -> float:
        if progress:
            progress(1 - 0.8 ** excess.cache_info().misses)
        try:
            found = case.with_values({key: value}).run().figure(output)
        except RunawayError:
            return np.inf
        return level - found if is_floor else found - level

    low, high = between or _bracket(excess, case.number(key))
    if np.sign(excess(low)) == np.sign(excess(high)):
        if np.isinf([excess(low), excess(high)]).all():
            raise RunawayError(f"Thermal runaway: there is no steady state for {key} from {low:.4g} to {high:.4g}.")
        side = "past" if excess(low) > 0 else "short of"
        raise InputError(
            f"{output} does not reach {level:g} for {key} from {low:.4g} to {high:.4g}: it stays {side} that limit. "
            "If it may cross it elsewhere, give a range with --between."
        )
    while np.isinf([excess(low), excess(high)]).any():
        if abs(high - low) < PRECISION * max(abs(low), abs(high)):
            raise RunawayError(
                f"Thermal runaway: the steady state is lost at {key} = {low:.4g}, before {output} reaches {level:g}."
            )
        middle = (low + high) / 2
        low, high = (middle, high) if np.sign(excess(middle)) == np.sign(excess(low)) else (low, middle)
    value = float(brentq(excess, low, high, xtol=1e-9 * abs(high - low), rtol=PRECISION))
    if not abs(excess(value)) <= 0.01 * (abs(excess(low)) + abs(excess(high))):
        raise ConvergenceError(f"{output} jumps across {level:g} at {key} = {value:.5g}, and never equals it.")
    # Stay on the safe side of the limit.
    if excess(value) > 0:
        rising = np.sign(excess(high) - excess(low)) * np.sign(high - low)
        value -= float(2 * rising * (PRECISION * abs(value) + 1e-9 * abs(high - low)))
    return value


def _safe_value(case: Case, key: str, output: str, level: float, *, is_floor: bool = False) -> float | None:
    """`case` is at the likely limit, and `output` is the unfavourable end of what is watched.

    The value is rounded away from the likely one, so that it is still safe as it is printed.
    """
    try:
        value = search(case, key, output, level, is_floor=is_floor)
    except (InputError, ConvergenceError):
        warn(f"No value of {key} keeps the unfavourable end of the interval, {output}, at {level:g}.")
        return None
    rounding = decimal.ROUND_FLOOR if value <= case.number(key) else decimal.ROUND_CEILING
    return float(decimal.Context(prec=DIGITS, rounding=rounding).create_decimal(value))


def _warn_if_passed_earlier(result: Result, output: str, target: float, usual: DefaultLimit | None) -> None:
    key = figure_key(output, result.figures)
    key = usual.course if usual and key == f"outputs.{usual.output}" else key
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
