"""Find the value of a key that brings an output to a limit."""

import contextlib
import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from heatfield.cases.case import Case
from heatfield.errors import ConvergenceError, InputError, RunawayError
from heatfield.results.display import Table
from heatfield.results.result import Result
from heatfield.solvers.driver import Progress
from heatfield.studies.overload import with_overload_chart
from heatfield.studies.runner import quietly

WIDENING = 1.6
MOST_WIDENINGS = 25
PRECISION = 1e-5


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
    rating = key is None and case.kind == "generator"
    if rating:
        operation = case.spec.operation
        if operation.curve or operation.copper_loss or any(f.variables for f in operation.functions()):
            raise InputError(
                f"{case.source}: a rating needs one current, speed and ambient under [operation]; --set them."
            )
        key, output = "operation.current", output or "hot_spot"
        target = case.spec.coils.insulation if target is None else target
        case = case.with_values({"time": None, "coils.insulation": target} if output == "hot_spot" else {"time": None})
    elif case.kind == "generator" and output is None:
        output, target = "peak_hot_spot", case.spec.coils.insulation if target is None else target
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
    value -= (
        2 * PRECISION * abs(value) * np.sign(excess(high) - excess(low)) * np.sign(high - low) * (excess(value) > 0)
    )
    result = case.with_values({key: value}).run()
    label = "Continuous current, A" if rating else key
    table = Table("Limit", ["", ""], [(label, f"{value:.5g}"), (output, f"{result.figure(output):.5g}")])
    found = {"key": key, "value": value, "output": output, "target": target}
    result = replace(result, outputs={**result.outputs, "limit": found}, tables=[table, *result.tables])
    return with_overload_chart(result, case, value, target) if rating and output == "hot_spot" else result


def _bracket(excess: Callable[[float], float], start: float) -> tuple[float, float]:
    """Scale the case's own value, the way that brings the output nearer, until the limit is crossed."""
    start = start or 1.0
    reached = [start]
    for factor in (WIDENING, 1 / WIDENING) if excess(start) < 0 else (1 / WIDENING, WIDENING):
        value = start
        with contextlib.suppress(InputError):  # the key can go no further this way
            for _ in range(MOST_WIDENINGS):
                if np.sign(excess(value * factor)) != np.sign(excess(start)):
                    return value, value * factor
                if abs(excess(value * factor)) >= abs(excess(value)) and np.isfinite(excess(value)):
                    break
                reached.append(value := value * factor)
    return min(reached), max(reached)
