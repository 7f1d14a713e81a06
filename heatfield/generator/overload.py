"""A generator's continuous current: where the search begins, what limits it, and how long it may carry more."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.case import Case
from heatfield.cases.kind import Reached
from heatfield.errors import InputError
from heatfield.generator.assembly import build_alternator, build_circuit, build_limits
from heatfield.generator.electrics.balance import UnreachableCurrentError, at_current
from heatfield.generator.keys.spec import Spec
from heatfield.generator.limits import CONSEQUENCES, Exposure, Limits, Pair
from heatfield.results.display import Curve, Plot, Table
from heatfield.results.result import Result
from heatfield.studies.runner import quietly

MULTIPLES = (1.05, 1.1, 1.2, 1.35, 1.5, 1.75, 2.0, 2.5, 3.0)
WARM_SHARE = 0.7  # of the rating, carried beforehand: about half the rated loss
USUAL_DENSITY = 4e6  # A/m² in the wire
WARM_UP = 6 * 3600.0  # s
FIRST_SPAN = 240.0  # s, of a run at an overload
LONGEST_SPAN = 1e5  # s
OVERRUN = 1.1  # times the first estimate of the worst case's time
OUTPUTS = 101  # of such a run
NETWORK_TITLE = "Minutes until the limit; the likely ones are for the mean, and the hot spot is there sooner"


class Overload(NamedTuple):
    current: float
    speed: float


def first_current(spec: Spec) -> float:
    """Return the current at which the search for the continuous current begins."""
    operation = spec.operation
    coils = spec.coils
    if operation.curve or operation.copper_loss or any(function.variables for function in operation.functions()):
        raise InputError("a continuous current needs one current, speed and ambient under [operation]; --set them.")
    if spec.cooling.air_flow and "t" in spec.cooling.air_flow.variables:
        raise InputError("a continuous current needs one cooling.air_flow; --set the least that it will have.")
    stated = float(operation.current()) if operation.current else 0.0
    return stated or USUAL_DENSITY * coils.copper_area


def one_wind_only(spec: Spec, key: str) -> str | None:
    if spec.driver != "wind" or spec.time or key == "operation.wind":
        return None
    return (
        "This limit holds in the one wind of the case. A turbine is hottest near the wind at which it furls, as a "
        "stronger one cools it. heatfield rate tries every wind."
    )


def limit_reached(result: Result, safely: bool) -> Reached:
    margins = {name: pair["safe" if safely else "likely"] for name, pair in result.outputs["margins"].items()}
    name = min(margins, key=margins.__getitem__)
    level = result.outputs["limits"][name]
    if name in ("wire", "resin"):
        output = "peak_hot_spot" if result.peaks else "hot_spot"
        key = "coils.insulation" if name == "wire" else "stator.softening"
        return Reached(name, f"{key}, the {level:g} °C at which {CONSEQUENCES[name]}", output, level)
    return Reached(name, f"the point at which {CONSEQUENCES[name]}", "peak_magnets", level)


def with_overload_chart(result: Result, case: Case, rating: float, level: float | None) -> Result:
    """Add how long each overload may last: until the hot spot reaches a `level`, or else until the first limit.

    For the heat, the speed stays that of the rating. Where a load would raise it with the current, the cooling is
    understated, but so is the eddy loss; at an overload both matter little beside the heat that is stored. A short
    circuit does take the speed that the load needs, and currents that no speed drives are left out.
    """
    overloads = _overloads(case.spec, result, rating)
    model = "network" if case.spec.model == "network" else "reduced"
    case = case.with_values({"model": model, "operation.speed": float(result.series("operation.speed")[-1])})
    if not overloads:
        return result
    limits = build_limits(case.spec)
    currents = np.array([overload.current for overload in overloads])
    # The columns are the likely and the safe seconds from cold, and then the same from warm.
    columns = []
    for share in (0, WARM_SHARE):
        durations = _durations(case, overloads, share * rating, limits, level)
        columns.append([duration.likely for duration in durations])
        # The worst case is only scaled back from the end of each run, so it is capped by that of the lower currents.
        columns.append(np.minimum.accumulate([duration.safe for duration in durations]).tolist())

    labels = "From cold", f"After {WARM_SHARE:.0%} of the rating"
    headers = ["× rating", "Current, A", labels[0], "Worst case", labels[1], "Worst case"]
    figures = np.column_stack([currents / rating, currents, *np.divide(columns, 60)]).tolist()
    # Ferrite that has warmed up may never meet the cold limit that sets the rating.
    rows = [[figure if math.isfinite(figure) else "no limit" for figure in row] for row in figures]
    table = Table("Minutes until the limit" if model == "reduced" else NETWORK_TITLE, headers, rows)

    likely_minutes = np.array(columns[::2]) / 60
    curves = [Curve(label, minutes, currents, "marked") for label, minutes in zip(labels, likely_minutes, strict=True)]
    span = [likely_minutes.min(), likely_minutes.max(where=np.isfinite(likely_minutes), initial=0.0)]
    curves.append(Curve(f"Continuous, {rating:.3g} A", span, [rating] * 2, "dashed", 7))
    title = "The likely time until the first limit" if level is None else f"The likely time until {level:g} °C"
    plot = Plot("overload", title, "Time (min)", "Current (A)", curves, log_x=True)

    names = "seconds_from_cold", "safe_seconds_from_cold", "seconds_from_warm", "safe_seconds_from_warm"
    chart: dict[str, list[float | None]] = {"current": currents.tolist()}
    for name, column in zip(names, columns, strict=True):
        chart[name] = [seconds if math.isfinite(seconds) else None for seconds in column]
    return replace(
        result,
        outputs={**result.outputs, "overload": chart},
        tables=[result.tables[0], table, *result.tables[1:]],
        plots=[plot],
    )


def _overloads(spec: Spec, result: Result, rating: float) -> list[Overload]:
    speed = float(result.series("operation.speed")[-1])
    overloads = []
    for current in rating * np.array(MULTIPLES):
        if spec.driver == "current":
            try:
                hot = result.outputs["hot_spot"], result.outputs["peak_magnets"]
                speed = float(at_current(build_circuit(spec), np.array(current), *hot).speed)
            except UnreachableCurrentError:
                break
        overloads.append(Overload(float(current), speed))
    return overloads


def _durations(case: Case, overloads: list[Overload], before: float, limits: Limits, level: float | None) -> list[Pair]:
    """Return the seconds for which each overload may follow the current `before`.

    The highest current is run first, since each answer tells how long a run the next one needs.
    """
    durations: list[Pair] = []
    for overload in overloads[::-1]:
        span = max(2.5 * durations[0].likely, FIRST_SPAN / 10) if durations else FIRST_SPAN
        span = min(span, LONGEST_SPAN)
        durations.insert(0, _seconds_to_limit(case, overload, before, span, limits, level))
    return durations


@quietly
def _seconds_to_limit(
    case: Case, overload: Overload, before: float, span: float, limits: Limits, level: float | None
) -> Pair:
    start = WARM_UP if before else 0.0
    schedule = {"points": [[0, before], [start, overload.current]], "interpolation": "step"}

    def within(length: float) -> Pair:
        """Return the seconds until the limit in a run of this length; they are infinite if it is not reached."""
        times = np.linspace(0, length, OUTPUTS)
        time = {"end": start + length, "output": (start + times).tolist()}
        result = case.with_values({"operation.current": schedule, "time": time}).run()
        exposure = _exposure(case.spec, result, overload)
        if level is None:
            margins = Pair(limits.least_margin(exposure, safely=False), limits.least_margin(exposure, safely=True))
        else:
            margins = Pair(*(level - hot_spot for hot_spot in exposure.hot_spot))
        excesses = [np.maximum.accumulate(-margin) for margin in margins]
        return Pair(*(float(np.interp(0.0, excess, times, right=math.inf)) for excess in excesses))

    seconds = within(span)
    while math.isinf(seconds.likely) and span < LONGEST_SPAN:
        span *= 4
        seconds = within(span)
    # The interval is known at a run's end, so the worst case is found again by a run that ends just after it.
    if 0 < seconds.safe < math.inf:
        again = within(OVERRUN * seconds.safe).safe
        return seconds._replace(safe=min(again, OVERRUN * seconds.safe, seconds.likely))
    return seconds


def _exposure(spec: Spec, result: Result, overload: Overload) -> Exposure:
    """Return the exposure during the overload. The interval at its end, as a share of the rise, holds all along."""
    history = result.history
    outputs = result.outputs
    is_lumped = "winding.max" not in history
    winding = history["stator.temperature" if is_lumped else "winding.max"][-OUTPUTS:]
    magnets = history["rotor.temperature" if is_lumped else "magnets.max"][-OUTPUTS:]
    means = history["stator.temperature" if is_lumped else "winding.mean"][-OUTPUTS:]
    ambient = history["ambient.temperature"][-1]

    def bounded(likely: Array, high: float) -> Pair:
        return Pair(likely, ambient + (likely - ambient) * (high - ambient + 1e-9) / (likely[-1] - ambient + 1e-9))

    return Exposure(
        hot_spot=bounded(winding, outputs["hot_spot_high"]),
        hottest_magnet=bounded(magnets, outputs["peak_magnets_high"]),
        coldest_magnet=magnets,
        current=overload.current,
        short_circuit_current=build_alternator(spec).short_circuit_current(overload.speed, means, magnets),
    )
