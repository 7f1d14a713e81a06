"""Find the value of a key that brings an output to a limit."""

import contextlib
import decimal
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from heatfield.cases.case import Case, require_case
from heatfield.cases.figure_units import as_figure
from heatfield.cases.kind import DefaultLimit
from heatfield.cases.kinds import find_kind
from heatfield.errors import ConvergenceError, InputError, RunawayError, prefixed, warn
from heatfield.results.display import Cell, Table
from heatfield.results.result import Result, figure_key, records_warnings
from heatfield.solvers.driver import Progress
from heatfield.studies.runner import quietly

BRACKET_GROWTH = 1.6  # the ratio of successive trial values, while the limit is being bracketed
MAX_BRACKET_STEPS = 25
PRINTED_DIGITS = 5
RELATIVE_TOLERANCE = 1e-5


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
    require_case(case, "find_limit")
    defaults = find_kind(case.kind).limit
    default_output = defaults.output if defaults else ""
    level = as_figure("target", target, case, output or default_output)
    # Without a key, the search is the kind's own rating, at steady state.
    rating = defaults if key is None else None
    if rating:
        with prefixed(case.source):
            case = case.with_values({rating.key: rating.start(case.spec), "time": None})
        key = rating.key
    elif defaults and key:
        caveat = defaults.caveat(case.spec, key)
        if caveat:
            warn(caveat)
    label = rating.label if rating else key

    watches_default = output is None or (rating is not None and output == rating.output)
    if defaults and key and level is None and watches_default:
        try:
            result = _first_limit(case, key, str(label), defaults, _bare_range(case, key, between), progress)
        except InputError:
            if rating:
                _require_margin_without_load(case, defaults)
            raise
        if rating:
            return rating.extend(result, case, result.outputs["limit"]["value"], None)
        return result

    if rating:
        output = output or rating.output
        if level is None:
            level = case.number(rating.target)
        case = case.with_values({rating.target: level} if output == rating.output else {})
    elif defaults:
        output = output or defaults.peak
    if key is None or output is None or level is None:
        raise InputError("Name the key to vary, the output to watch and its limit: --key, --watch and --at.")

    value = search(case, key, output, level, between=_bare_range(case, key, between), progress=progress)
    case_at_limit = case.with_values({key: value})
    result = case_at_limit.run()
    _warn_if_passed_earlier(result, output, level, defaults)
    rows = [(label, f"{value:.5g}"), (output, f"{result.figure(output):.5g}")]
    limit: dict[str, Any] = {"key": key, "value": value, "output": output, "target": level}
    upper_output = defaults.cautious.get(output.removeprefix("outputs.")) if defaults else None
    if upper_output:
        safe_value = _safe_value(case_at_limit, key, upper_output, level)
        limit["safe_value"] = safe_value
        rows.insert(1, ("By the high end of the 90 % interval", _formatted(safe_value)))
    result = _with_limit(result, limit, rows)
    if rating and output == rating.output:
        return rating.extend(result, case, value, level)
    return result


def _bare_range(case: Case, key: str, between: tuple[float | str, float | str] | None) -> list[float]:
    """Return the ends of a range in the unit of a bare number at the key. Without a range, the list is empty."""
    return [case.in_bare_units(key, end) if isinstance(end, str) else end for end in between or ()]


def _formatted(value: float | None) -> str:
    return "none" if value is None else f"{value:.{PRINTED_DIGITS}g}"


def _with_limit(result: Result, limit: dict[str, Any], rows: Sequence[Sequence[Cell]]) -> Result:
    tables = [Table("Limit", ["", ""], rows), *result.tables]
    return replace(result, outputs={**result.outputs, "limit": limit}, tables=tables)


def _require_margin_without_load(case: Case, defaults: DefaultLimit) -> None:
    unloaded = quietly(case.with_values({defaults.key: 0.0}).run)()
    if unloaded.figure(defaults.margin) < 0:
        words = defaults.reached(unloaded, False).words
        raise InputError(f"No {defaults.key} is safe. Even with none, this case is past {words}.") from None


def _first_limit(
    case: Case, key: str, label: str, defaults: DefaultLimit, between: Sequence[float], progress: Progress | None
) -> Result:
    """Return the run in which the smallest of the kind's margins is zero.

    The result also gives the safe value of the key, at which that holds for the unfavourable end of the interval.
    """
    value = search(case, key, defaults.margin, 0.0, between=between, progress=progress, is_lower_limit=True)
    case_at_limit = case.with_values({key: value})
    result = case_at_limit.run()
    reached = defaults.reached(result, False)
    rows = [(label, _formatted(value)), ("Limited by", reached.words)]

    safe_value = _safe_value(case_at_limit, key, defaults.safe_margin, 0.0, is_lower_limit=True)
    safe_result = result if safe_value is None else quietly(case.with_values({key: safe_value}).run)()
    caveats = safe_result.outputs["doubts"]
    heading = "Worst case" if caveats or defaults.caveat(case.spec, key) else "Safe"
    rows.append((f"{heading}, by the high end of the 90 % interval", _formatted(safe_value)))
    safely_reached = defaults.reached(safe_result, True)
    if safely_reached.name != reached.name:
        rows.append(("That is limited by", safely_reached.words))
    rows += [("Not shown to be safe", caveat) for caveat in caveats]
    limit = {
        "key": key,
        "value": value,
        "output": reached.output,
        "target": reached.level,
        "safe_value": safe_value,
        "limited_by": reached.name,
    }
    return _with_limit(result, limit, rows)


def search(
    case: Case,
    key: str,
    output: str,
    level: float,
    *,
    between: Sequence[float] = (),
    progress: Progress | None = None,
    is_lower_limit: bool = False,
) -> float:
    """Find the value of the key at which the output equals the level, by Brent's method (Brent, 1973).

    The error is on the safe side: the output is not above the level or, with `is_lower_limit`, not below it.
    """

    @functools.cache
    @quietly
    def excess(value: float) -> float:
        """Return how far the output is past the level. Thermal runaway is infinitely far."""
        if progress:
            progress(1 - 0.8 ** excess.cache_info().misses)
        try:
            figure = case.with_values({key: value}).run().figure(output)
        except RunawayError:
            return np.inf
        return level - figure if is_lower_limit else figure - level

    low, high = between or _bracket(excess, case.number(key))
    if np.sign(excess(low)) == np.sign(excess(high)):
        if np.isinf([excess(low), excess(high)]).all():
            raise RunawayError(f"Thermal runaway: there is no steady state for {key} from {low:.4g} to {high:.4g}.")
        side = "past" if excess(low) > 0 else "short of"
        raise InputError(
            f"{output} does not reach {level:g} for {key} from {low:.4g} to {high:.4g}: it stays {side} that limit. "
            "If it may cross it elsewhere, give a range with --between."
        )
    # Brent's method needs finite values, so bisect until neither end runs away.
    while np.isinf([excess(low), excess(high)]).any():
        if abs(high - low) < RELATIVE_TOLERANCE * max(abs(low), abs(high)):
            raise RunawayError(
                f"Thermal runaway: the steady state is lost at {key} = {low:.4g}, before {output} reaches {level:g}."
            )
        middle = (low + high) / 2
        if np.sign(excess(middle)) == np.sign(excess(low)):
            low = middle
        else:
            high = middle
    value = float(brentq(excess, low, high, xtol=1e-9 * abs(high - low), rtol=RELATIVE_TOLERANCE))
    if not abs(excess(value)) <= 0.01 * (abs(excess(low)) + abs(excess(high))):
        raise ConvergenceError(f"{output} jumps across {level:g} at {key} = {value:.5g}, and never equals it.")
    # Stay on the safe side of the limit.
    if excess(value) > 0:
        slope_sign = np.sign(excess(high) - excess(low)) * np.sign(high - low)
        tolerance = RELATIVE_TOLERANCE * abs(value) + 1e-9 * abs(high - low)
        value -= float(2 * slope_sign * tolerance)
    return value


def _safe_value(case: Case, key: str, output: str, level: float, *, is_lower_limit: bool = False) -> float | None:
    """Find the value of the key that brings `output`, the unfavourable end of an interval, to the level.

    `case` is at the likely limit. The value is rounded away from that, so that it is still safe as it is printed.
    """
    try:
        value = search(case, key, output, level, is_lower_limit=is_lower_limit)
    except (InputError, ConvergenceError):
        warn(f"No value of {key} keeps the unfavourable end of the interval, {output}, at {level:g}.")
        return None
    rounding = decimal.ROUND_FLOOR if value <= case.number(key) else decimal.ROUND_CEILING
    return float(decimal.Context(prec=PRINTED_DIGITS, rounding=rounding).create_decimal(value))


def _warn_if_passed_earlier(result: Result, output: str, target: float, defaults: DefaultLimit | None) -> None:
    """Warn if a transient run overshoots the target before it ends there."""
    key = figure_key(output, result.figures)
    if defaults and key == f"outputs.{defaults.output}":
        key = defaults.history_figure
    table, _, name = key.partition(".")
    if not result.peaks or table == "peaks":
        return
    column = name
    if name.startswith("heat_flows."):
        column = name.removeprefix("heat_flows.") + ".heat_flow"
    with contextlib.suppress(InputError):  # not every figure has a history
        history = result.series(column)
        subject = name.removesuffix(".max")
        peak_name = next((candidate for candidate in (f"{table}.{subject}", subject) if candidate in result.peaks), "")
        peak = result.peaks.get(peak_name, history.max())
        if history[0] < target and peak - target > 1e-3 * (target - history[0]):
            remedy = f" To keep the whole run within the limit, watch peaks.{peak_name}." if peak_name else ""
            warn(f"{output} is {target:g} at the end, but passes that before: it peaks at {peak:.4g}.{remedy}")


def _bracket(excess: Callable[[float], float], start: float) -> tuple[float, float]:
    """Step away from `start` for as long as the output nears the limit, and return two values that enclose it.

    If the limit is not crossed in either direction, return the range that was searched.
    """
    start = start or 1.0
    outward = (start * BRACKET_GROWTH ** np.arange(1, MAX_BRACKET_STEPS)).tolist()
    inward = [start / BRACKET_GROWTH, start / BRACKET_GROWTH**2, 0.0, -start / BRACKET_GROWTH]
    inward += [-value for value in outward]
    directions = (outward, inward) if excess(start) < 0 else (inward, outward)
    searched = [start]
    for planned_values in directions:
        previous = start
        for trial in _valid_trials(excess, start, planned_values):
            if np.sign(excess(trial)) != np.sign(excess(start)):
                return previous, trial
            if abs(excess(trial)) >= abs(excess(previous)) and np.isfinite(excess(previous)):
                break
            searched.append(trial)
            previous = trial
    return min(searched), max(searched)


def _valid_trials(excess: Callable[[float], float], start: float, planned_values: list[float]) -> Iterator[float]:
    """Yield the planned values until the case refuses one. From then on, bisect towards the end of the valid range."""
    last_valid = start
    refused = None
    for planned in planned_values:
        trial = planned if refused is None else (last_valid + refused) / 2
        try:
            excess(trial)
        except InputError:
            refused = trial
        else:
            last_valid = trial
            yield trial
