"""A generator's run against its limits: intervals, margins, the verdict, insulation life, and wind-speed bins."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.generator.ageing import BURNT, by_wind_speed, life_used, seconds_above
from heatfield.generator.assembly import build_alternator, build_circuit, build_limits, build_posterior
from heatfield.generator.caveats import (
    assumptions,
    cold_doubts,
    delta_doubts,
    machine_doubts,
    running_doubts,
    stall_doubts,
    sun_doubts,
    warn_of_a_guessed_wire,
)
from heatfield.generator.electrics.field import PHASES
from heatfield.generator.keys.spec import Spec
from heatfield.generator.limits import CONSEQUENCES, Exposure, Limits, Pair, Verdict
from heatfield.generator.loading import Loading
from heatfield.generator.models.surrogate import Temperatures, Trajectory
from heatfield.generator.uncertainty.interval import Interval, interval, trajectory_until
from heatfield.inputs.functions import breakpoints_of
from heatfield.results.display import Cell, Table, describe_time, sentences

_BIN_HEADERS = ["From, m/s", "Hours", "Mean current, A", "Mean hot spot, °C", "Max hot spot, °C", "Life used"]

ONLY_A_MEAN = (
    "The likely figures are of a mean, and the hot spot is hotter. Its bounds come from a few nodes, and are too cool "
    'for some shapes, such as coils under thick resin. Use model = "full".'
)
FIXED_STEP = "The error of a fixed time.step is not checked, and a long one cuts off peaks. Leave it out."

Row = tuple[Cell, ...]


class Duty(NamedTuple):
    """The outputs, the rows for the summary, and the further tables of an assessment."""

    outputs: dict[str, Any]
    rows: list[Row]
    tables: list[Table]


def assess_duty(
    spec: Spec,
    loading: Loading,
    times: Array,
    temperatures: Temperatures,
    *,
    is_lumped: bool = False,
    error: float = 0.0,
) -> Duty:
    """Judge a run whose `temperatures` are given at each of the `times` (steps,).

    A lumped model gets the surrogate's intervals. A model's estimated `error`, in K, is added to the worst case.
    """
    last, peak, magnet_allowance = _intervals(spec, loading, times, temperatures, is_lumped)
    last = last._replace(high=last.high + error)
    peak = peak._replace(high=peak.high + error)
    magnet_allowance += error
    limits = build_limits(spec)
    winding_allowance = peak.high - temperatures.hot_spot.max()
    exposure, circulating_current, doubts = _exposure(
        spec, loading, times, temperatures, winding_allowance, magnet_allowance
    )
    coldest_safe = _coldest_safe(limits, exposure)
    doubts += cold_doubts(spec, coldest_safe)
    verdict = Verdict(limits.approaches(exposure), [*machine_doubts(spec), *doubts])
    outputs = _outputs(spec, temperatures, verdict)
    outputs |= {"hot_spot_interval": [last.low, last.high], "hot_spot_high": last.high}
    outputs |= {"peak_hot_spot_interval": [peak.low, peak.high], "peak_hot_spot_high": peak.high}
    outputs["peak_magnets_high"] = outputs["peak_magnets"] + magnet_allowance
    _warn_of_limits(spec, outputs, verdict)
    # The user has chosen these two, so they are no warnings.
    if is_lumped:
        verdict = replace(verdict, doubts=[*verdict.doubts, ONLY_A_MEAN])
    if spec.time and spec.time.step:
        verdict = replace(verdict, doubts=[*verdict.doubts, FIXED_STEP])
    outputs |= verdict.outputs()
    rows: list[Row] = [
        ("Hot spot, bounds", last.high, f"°C at most, and {last.low:.1f} at least, with 90 % confidence"),
        ("Verdict", None, _verdict_text(verdict)),
        ("Margin", outputs["insulation_margin"], f"K to the insulation limit of {limits.wire:g} °C"),
        ("Margin", outputs["resin_margin"], f"K to the {limits.resin:g} °C at which the resin softens"),
        *_magnet_rows(limits, verdict, exposure, coldest_safe),
        ("Fill", 100 * spec.coils.fill, "% of a coil's leg is metal"),
    ]
    if spec.coils.connection == "delta":
        largest = float(np.max(circulating_current[: len(times)]))
        rows.append(("Circulating", largest, "A round the delta; in squares, it adds to the load's share"))
    tables = [sentences("Doubts", verdict.doubts)] if verdict.doubts else []
    tables.append(sentences("What this rests on", assumptions(spec, with_blades=spec.driver == "wind")))
    if len(times) > 1:
        ageing = _ageing(spec, loading, times, temperatures.hot_spot)
        outputs |= ageing.outputs
        rows += ageing.rows
        tables = ageing.tables + tables
    if temperatures.hot_spot.max() > temperatures.hot_spot[-1]:
        words = f"°C, after {describe_time(outputs['peak_time'])}; at most {peak.high:.1f}"
        rows.insert(1, ("Peak", outputs["peak_hot_spot"], words))
    return Duty(outputs, rows, tables)


def _intervals(
    spec: Spec, loading: Loading, times: Array, temperatures: Temperatures, is_lumped: bool
) -> tuple[Interval, Interval, float]:
    """Return the intervals at the end and at the winding's peak, and the K by which the magnets' peak may be hotter."""
    posterior = build_posterior(spec)
    generator = loading.generator
    end = len(times) - 1
    winding_peak = int(temperatures.hot_spot.argmax())
    magnet_peak = int(temperatures.hottest_magnet.argmax())
    intervals = {}
    for step in {end, winding_peak, magnet_peak}:
        at_step = Temperatures(*(float(values[step]) for values in temperatures))
        trajectory = trajectory_until(
            times if end else None, float(times[step]), float(temperatures.hot_spot[0]), generator
        )
        low, high, magnets_high = interval(generator, posterior, trajectory, None if is_lumped else at_step)
        intervals[step] = Interval(min(low, at_step.hot_spot), max(high, at_step.hot_spot), magnets_high)
    peak = intervals[winding_peak]._replace(high=max(bounds.high for bounds in intervals.values()))
    magnet_allowance = max(bounds.magnets_high for bounds in intervals.values()) - float(
        temperatures.hottest_magnet.max()
    )
    return intervals[end], peak, max(magnet_allowance, 0.0)


def _exposure(
    spec: Spec,
    loading: Loading,
    times: Array,
    temperatures: Temperatures,
    winding_allowance: float,
    magnet_allowance: float,
) -> tuple[Exposure, Any, list[str]]:
    """Return the exposure, the current that circulates in a delta, and the doubts that the way of running raises.

    The first two are sampled at the `times`, then within each step, and then on both sides of each jump in the load.
    The allowances are the K by which the worst case is hotter than the likely one.
    """
    jumps = breakpoints_of(list(loading.columns.values()))
    jumps = jumps[(jumps > times[0]) & (jumps <= times[-1])]
    # A pulse in a formula may be a single step, at neither end of which it is on.
    trajectory = Trajectory(np.concatenate([times, (times[1:] + times[:-1]) / 2, jumps, jumps * (1 - 1e-9)]))
    temperatures = Temperatures(*(np.interp(trajectory.times, times, values) for values in temperatures))
    if len(times) == 1:  # before it is steady, the machine takes its load at the temperature of the air
        ambient = trajectory.read(loading.generator.cooling.ambient)
        trajectory = Trajectory(np.repeat(times, 2))
        temperatures = Temperatures(*(np.append(values, ambient) for values in temperatures))
    alternator = build_alternator(spec)
    speed = trajectory.read(loading.columns["operation.speed"])
    if spec.operation.copper_loss:
        current = np.sqrt(
            trajectory.read(spec.operation.copper_loss) / (PHASES * alternator.resistance_at(temperatures.winding))
        )
    else:
        current = trajectory.read(loading.columns["operation.current"])
    eddy_loss = alternator.eddy_loss(speed, temperatures.winding, temperatures.magnets)
    warn_of_a_guessed_wire(spec, eddy_loss, alternator.copper_loss(current, temperatures.winding))
    short_circuit_current = 0.0
    voltage = 0.0
    if spec.load:
        circuit = build_circuit(spec)
        short_circuit_current = alternator.short_circuit_current(speed, temperatures.winding, temperatures.magnets)
        voltage = circuit.peak_voltage(circuit.at_speed(speed, temperatures.winding, temperatures.magnets))
    exposure = Exposure(
        hot_spot=Pair(temperatures.hot_spot, temperatures.hot_spot + winding_allowance),
        hottest_magnet=Pair(temperatures.hottest_magnet, temperatures.hottest_magnet + magnet_allowance),
        coldest_magnet=temperatures.magnets,
        current=current,
        short_circuit_current=short_circuit_current,
    )
    doubts = [*running_doubts(spec, speed, voltage), *stall_doubts(spec, float(times[-1]), speed[len(times) - 1])]
    circulating_current = alternator.circulating_current(speed, temperatures.winding, temperatures.magnets)
    if spec.driver in ("given", "current"):
        doubts += delta_doubts(circulating_current, current)
    doubts += sun_doubts(spec, trajectory.times)
    return exposure, circulating_current, doubts


def _outputs(spec: Spec, temperatures: Temperatures, verdict: Verdict) -> dict[str, Any]:
    wire, resin, magnets = (verdict.approaches[name] for name in ("wire", "resin", "magnets"))
    return {
        "hot_spot": float(temperatures.hot_spot[-1]),
        "peak_hot_spot": float(temperatures.hot_spot.max()),
        "insulation_limit": wire.limit,
        "insulation_margin": wire.margin.likely,
        "resin_limit": resin.limit,
        "resin_margin": resin.margin.likely,
        "peak_magnets": float(temperatures.hottest_magnet.max()),
        "magnet_limit": magnets.limit,
        "magnet_margin": magnets.margin.likely,
        "fill_factor": spec.coils.fill,
    }


def _warn_of_limits(spec: Spec, outputs: dict[str, Any], verdict: Verdict) -> None:
    for doubt in verdict.doubts:
        warn(doubt)
    exceeded = {name for name, approach in verdict.approaches.items() if round(approach.margin.likely, 1) < 0}
    reaches = f"The winding reaches {outputs['peak_hot_spot']:.1f} °C"
    if "wire" in exceeded:
        words = f"{reaches}, above its insulation's limit of {outputs['insulation_limit']:g} °C."
        if outputs["insulation_margin"] < -BURNT:
            words += " It burns out: so far above the limit, the figure means only that."
        warn(words)
    # An assumed limit is left to the verdict.
    if "resin" in exceeded and "softening" in spec.stator.model_fields_set:
        warn(f"{reaches}, above the {outputs['resin_limit']:g} °C at which its resin softens.")
    if "magnets" in exceeded and verdict.approaches["magnets"].is_cold:
        warn(f"The magnets are colder than the {outputs['magnet_limit']:.0f} °C below which they weaken for good.")
    elif "magnets" in exceeded:
        limit = outputs["magnet_limit"]
        warn(f"The magnets reach {outputs['peak_magnets']:.1f} °C, and weaken for good above {limit:.0f} °C.")


def _verdict_text(verdict: Verdict) -> str:
    if verdict.approaches["wire"].margin.likely < -BURNT:
        return f"{verdict.headline}: the winding burns out"
    if verdict.word == "unsafe":
        return f"{verdict.headline}: {CONSEQUENCES[verdict.limited_by]}"
    if verdict.margin.safe < 0:
        return f"{verdict.headline}. In the worst case {CONSEQUENCES[verdict.limited_by]}"
    if verdict.doubts:
        return f"{verdict.headline}. See the doubts"
    return f"{verdict.headline}, in these conditions"


def _coldest_safe(limits: Limits, exposure: Exposure) -> float:
    """Return the temperature below which the highest of the currents may weaken the magnets."""
    if not limits.magnets.weakens_when_cold:
        return -np.inf
    current = max(np.max(exposure.current), np.max(exposure.short_circuit_current))
    return float(limits.magnets.knee_temperature(current, safely=True))


def _magnet_rows(limits: Limits, verdict: Verdict, exposure: Exposure, coldest_safe: float) -> list[Row]:
    rows: list[Row] = [("Magnets", float(np.max(exposure.hottest_magnet.likely)), "°C at their hottest")]
    for name in ("magnets", "shorted_magnets"):
        if approach := verdict.approaches.get(name):
            words = f"K to {approach.words(name)}; {approach.margin.safe:.0f} K to the worst knee"
            rows.append(("Margin", approach.margin.likely, words))
    if limits.magnets.weakens_when_cold:
        rows.append(("Ferrite", coldest_safe, "°C: on a colder day, the highest of these currents may weaken it"))
    return rows


def _ageing(spec: Spec, loading: Loading, times: Array, hot_spot: Array) -> Duty:
    limit = spec.coils.insulation
    outputs: dict[str, Any] = {
        "peak_time": float(times[hot_spot.argmax()]),
        "time_above_limit": seconds_above(times, hot_spot, limit),
        "time_above_softening": seconds_above(times, hot_spot, spec.resin_limit),
        "insulation_life_used": float(life_used(times, hot_spot, limit).sum()),
    }
    rows: list[Row] = [("Above the limit", outputs["time_above_limit"] / 60, "min, for the wire's insulation")]
    if outputs["time_above_softening"]:
        rows.append(("Softened", outputs["time_above_softening"] / 60, "min, for the resin"))
    if hot_spot.max() > limit + BURNT:
        rows.append(("Life used", None, "all: the insulation burns"))
    else:
        rows.append(("Life used", 100 * outputs["insulation_life_used"], "% of the insulation's 20 000 h at its limit"))
    if spec.wind is None:
        return Duty(outputs, rows, [])
    middles = Trajectory.between(times, 0.0)
    current = middles.read(loading.columns.get("operation.current", 0.0))
    bins = by_wind_speed(times, middles.read(spec.wind), current, hot_spot, limit)
    outputs["wind_bins"] = bins
    bin_rows = []
    for wind_bin in bins:
        cells: dict[str, Cell] = {**wind_bin, "from": int(wind_bin["from"])}
        if wind_bin["max_hot_spot"] > limit + BURNT:
            cells["life_used"] = "all"
        bin_rows.append(list(cells.values()))
    return Duty(outputs, rows, [Table("By wind speed", _BIN_HEADERS, bin_rows)])
