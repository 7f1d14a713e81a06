"""A generator's run against its limits: margins, time above the limit, insulation life, and wind-speed bins."""

from typing import Any

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.generator.ageing import BURNT, by_wind_speed, life_used, seconds_above
from heatfield.generator.keys.spec import Spec
from heatfield.generator.loading import Loading
from heatfield.generator.quick_model import Course
from heatfield.results.display import Cell, Table, describe_time

_BIN_HEADERS = ["From, m/s", "Hours", "Mean current, A", "Mean hot spot, °C", "Max hot spot, °C", "Life used"]


def duty(
    spec: Spec, loading: Loading, times: Array, winding: Array, magnets: Array
) -> tuple[dict[str, Any], list[tuple[Cell, ...]], list[Table]]:
    """Outputs, rows for the summary, and further tables; from the hottest temperatures at every step."""
    limit, magnet_limit = spec.coils.insulation, spec.magnets.grade
    peak, magnet_peak = float(winding.max()), float(magnets.max())
    if round(peak, 1) > limit:
        burns = " It would burn out: so far above the limit, the rule for ageing does not hold." * (
            peak > limit + BURNT
        )
        warn(f"The winding reaches {peak:.1f} °C, above its insulation's limit of {limit:g} °C.{burns}")
    softening = spec.stator.softening
    if round(peak, 1) > softening and "softening" in spec.stator.model_fields_set:
        warn(f"The winding reaches {peak:.1f} °C, above the {softening:g} °C at which its resin softens.")
    if round(magnet_peak, 1) > magnet_limit:
        warn(f"The magnets reach {magnet_peak:.1f} °C, above their grade's limit of {magnet_limit:g} °C.")
    outputs: dict[str, Any] = {"hot_spot": float(winding[-1]), "peak_hot_spot": peak}
    outputs |= {"insulation_limit": limit, "insulation_margin": limit - peak}
    outputs |= {"resin_limit": softening, "resin_margin": softening - peak}
    outputs |= {"peak_magnets": magnet_peak, "magnet_limit": magnet_limit, "magnet_margin": magnet_limit - magnet_peak}
    rows: list[tuple[Cell, ...]] = [
        ("Margin", limit - peak, f"K to the insulation limit of {limit:g} °C"),
        ("Margin", softening - peak, f"K to the {softening:g} °C at which the resin softens"),
        ("Magnets", magnet_peak, f"°C at most; their limit is {magnet_limit:g} °C"),
    ]
    if spec.rotor.cast:
        rows.append(("Cast magnets", None, "have not been measured, so the interval is wider"))
    if len(times) < 2:
        return outputs, rows, []
    outputs["peak_time"] = float(times[winding.argmax()])
    outputs["time_above_limit"] = seconds_above(times, winding, limit)
    outputs["time_above_softening"] = seconds_above(times, winding, softening)
    outputs["insulation_life_used"] = float(life_used(times, winding, limit).sum())
    if peak > winding[-1]:
        rows.insert(0, ("Peak", peak, f"°C, after {describe_time(outputs['peak_time'])}"))
    rows.append(("Above the limit", outputs["time_above_limit"] / 60, "min"))
    if peak > limit + BURNT:
        rows.append(("Life used", None, "all: the insulation burns"))
    else:
        rows.append(("Life used", 100 * outputs["insulation_life_used"], "% of the insulation's 20 000 h at its limit"))
    if spec.wind is None:
        return outputs, rows, []
    middles = Course.between(times, 0.0)
    wind, current = middles.read(spec.wind), middles.read(loading.columns.get("operation.current", 0.0))
    outputs["wind_bins"] = bins = by_wind_speed(times, wind, current, winding, limit)
    shown = [b | {"life_used": "all"} if b["max_hot_spot"] > limit + BURNT else b for b in bins]
    return (
        outputs,
        rows,
        [Table("By wind speed", _BIN_HEADERS, [[int(b["from"]), *list(b.values())[1:]] for b in shown])],
    )
