"""What the generator hands over to the framework."""

from typing import Any

from heatfield.cases.kind import CalibrationUpdate, DefaultLimit, Kind
from heatfield.generator.keys.spec import Spec
from heatfield.generator.overload import first_current, limit_reached, one_wind_only, with_overload_chart
from heatfield.generator.run import run
from heatfield.generator.views import VIEWS


def _learn(*arguments: Any) -> CalibrationUpdate | None:
    from heatfield.generator.uncertainty.heat_runs import learn  # its statistics would slow every start

    return learn(*arguments)


UNITS = {
    **dict.fromkeys(("*hot_spot", "*hot_spot_high", "peak_magnets*", "network.*"), "degC"),
    **dict.fromkeys(("margin.*", "margins.*"), "delta_degC"),
    "limits.*": "degC",
    **dict.fromkeys(("peak_time", "time_above_*"), "s"),
    **dict.fromkeys(("heat_paths.*", "power.*", "battery_power"), "W"),
    "*_margin": "delta_degC",
    "*current": "A",
    "emf": "V",
    "speed": "rpm",
}
KIND = Kind(
    spec=Spec,
    run=run,
    units=UNITS,
    watched=["peak_hot_spot"],
    views=VIEWS,
    learn=_learn,
    limit=DefaultLimit(
        key="operation.current",
        label="Continuous current, A",
        output="hot_spot",
        target="coils.insulation",
        peak="peak_hot_spot",
        history_figure="regions.winding.max",
        cautious={"hot_spot": "hot_spot_high", "peak_hot_spot": "peak_hot_spot_high"},
        margin="outputs.margin.likely",
        safe_margin="outputs.margin.safe",
        reached=limit_reached,
        start=first_current,
        caveat=one_wind_only,
        extend=with_overload_chart,
    ),
)
