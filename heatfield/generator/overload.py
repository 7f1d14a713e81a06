"""How long a generator may carry more than its continuous current."""

from dataclasses import replace

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.case import Case
from heatfield.errors import InputError
from heatfield.generator.keys.spec import Spec
from heatfield.results.display import Curve, Plot, Table
from heatfield.results.result import Result
from heatfield.studies.runner import quietly

MULTIPLES = (1.05, 1.1, 1.2, 1.35, 1.5, 1.75, 2.0, 2.5, 3.0)
WARM_SHARE = 0.7  # of the rating, carried beforehand: about half the rated loss
USUAL_DENSITY = 4e6  # A/m² in the wire
WARM_UP = 6 * 3600.0


def first_current(spec: Spec) -> float:
    """To begin the search for the continuous current with."""
    operation, coils = spec.operation, spec.coils
    if operation.curve or operation.copper_loss or any(function.variables for function in operation.functions()):
        raise InputError("a rating needs one current, speed and ambient under [operation]; --set them.")
    return (operation.current and float(operation.current())) or USUAL_DENSITY * coils.copper_area


def with_overload_chart(result: Result, case: Case, rating: float, limit: float) -> Result:
    """The speed stays that of the rating. Where a load would raise it with the current, that errs on the safe side."""
    model = "network" if case.spec.model == "network" else "reduced"
    case = case.with_values({"model": model, "operation.speed": float(result.series("operation.speed")[-1])})
    currents = rating * np.array(MULTIPLES)
    cold, warm = (_durations(case, currents, share * rating, limit) for share in (0, WARM_SHARE))
    rows = [
        (multiple, current, a / 60, b / 60)
        for multiple, current, a, b in zip(MULTIPLES, currents, cold, warm, strict=True)
    ]
    labels = "From cold", f"After {WARM_SHARE:.0%} of the rating"
    table = Table("Minutes until the limit", ["× rating", "Current, A", *labels], rows)
    curves = [
        Curve(label, np.array(times) / 60, currents, "marked")
        for label, times in zip(labels, (cold, warm), strict=True)
    ]
    curves.append(Curve(f"Continuous, {rating:.3g} A", [min(warm) / 60, max(cold) / 60], [rating] * 2, "dashed", 7))
    plot = Plot(
        "overload", f"How long until the hot spot reaches {limit:g} °C", "Time (min)", "Current (A)", curves, log_x=True
    )
    chart = {"current": currents.tolist(), "seconds_from_cold": cold, "seconds_from_warm": warm}
    return replace(
        result,
        outputs={**result.outputs, "overload": chart},
        tables=[result.tables[0], table, *result.tables[1:]],
        plots=[plot],
    )


def _durations(case: Case, currents: Array, before: float, limit: float) -> list[float]:
    """From the highest current down, since each answer tells how long a run the next one needs."""
    found: list[float] = []
    for current in currents[::-1]:
        found.insert(0, _seconds_to_limit(case, current, before, limit, 2.5 * found[0] if found else 240.0))
    return found


@quietly
def _seconds_to_limit(case: Case, current: float, before: float, limit: float, span: float) -> float:
    start = WARM_UP * (before > 0)
    schedule = {"points": [[0, before], [start, float(current)]], "interpolation": "step"}
    while True:
        time = {"end": start + span, "output": (start + np.linspace(0, span, 101)).tolist()}
        history = case.with_values({"operation.current": schedule, "time": time}).run().history
        hottest = history.get("winding.max", history.get("stator.temperature", np.empty(0)))
        if hottest[-1] >= limit or span > 1e6:
            return float(np.interp(limit, hottest[-101:], history["time"][-101:]) - start)
        span *= 4
