"""A double-pipe exchanger case: rating or sizing, further runs, and laboratory readings."""

from typing import Any

import numpy as np

from heatfield.cases.options import RunOptions
from heatfield.devices.exchanger import model as exchanger
from heatfield.devices.exchanger.model import DoublePipe, Rating, Stream
from heatfield.devices.exchanger.spec import ReadingsSection, Spec, StreamSection
from heatfield.devices.quantities import plain_numbers
from heatfield.errors import InputError, prefixed
from heatfield.inputs.tables.layout import read_table
from heatfield.inputs.tables.series import ColumnSource
from heatfield.physics import ducts, fluids
from heatfield.physics.energy import EnergyBalance
from heatfield.results.display import Curve, Plot, Table
from heatfield.results.files.formats import columns_text
from heatfield.results.result import Result

_FIGURES = {
    "duty": ("Duty", "W"),
    "U": ("U", "W/(m² K)"),
    "hot_outlet": ("Hot outlet", "°C"),
    "cold_outlet": ("Cold outlet", "°C"),
    "length": ("Length", "m"),
    "effectiveness": ("Effectiveness", ""),
    "transfer_units": ("Transfer units", ""),
    "log_mean_difference": ("Log-mean difference", "K"),
}
_READINGS = ["Reading", "Hot, W", "Cold, W", "Mismatch", "Log-mean, K", "Measured U", "Predicted U"]


def evaluate(spec: Spec) -> dict[str, Any]:
    """The numeric outputs, for a spec whose numbers may be arrays."""
    return _outputs(spec, _rating(spec))


def run(spec: Spec, options: RunOptions) -> Result:
    rating = _rating(spec)
    outputs = plain_numbers(_outputs(spec, rating))
    for side in ("hot", "cold"):
        outputs[side]["regime"] = ducts.regime(outputs[side]["reynolds"])
    shares = outputs["resistance_shares"]
    sides = [
        (label, *(outputs[side][key] for key in ("reynolds", "regime", "nusselt", "film_coefficient")), shares[side])
        for side, label in (("hot", "Tube, hot"), ("cold", "Annulus, cold"))
    ]
    sides.insert(1, ("Wall", None, None, None, None, shares["wall"]))
    tables = [
        Table("Summary", ["", "", ""], [(label, outputs[key], unit) for key, (label, unit) in _FIGURES.items()]),
        Table("Resistances", ["", "Re", "Regime", "Nu", "h, W/(m² K)", "Share"], sides),
    ]
    files = {}
    if spec.runs:
        outputs["runs"], table = _runs(spec)
        tables.append(table)
    if spec.readings:
        with prefixed("readings"):
            columns = _reduced(spec, spec.readings, float(rating.pipe.length))
        rows = [plain_numbers(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
        outputs["readings"], files["readings.csv"] = rows, columns_text(columns)
        tables.append(Table("Readings", _READINGS, [(i + 1, *row.values()) for i, row in enumerate(rows)]))
    balance = _balance(spec, rating)
    return Result("exchanger", outputs=outputs, energy=balance, tables=tables, plots=[_plot(spec, rating)], files=files)


def _balance(spec: Spec, rating: Rating) -> EnergyBalance:
    """Of the stream whose change in heat is furthest from what the wall passes."""
    given = rating.hot.capacity_rate * (spec.hot.inlet - rating.hot.outlet)
    taken = rating.cold.capacity_rate * (rating.cold.outlet - spec.cold.inlet)
    passed = exchanger.wall_heat_flow(rating, _stream(spec.hot), _stream(spec.cold))
    return EnergyBalance(entered=float(max(given - passed, passed - taken, key=abs)), exchanged=float(given))


def _pipe(spec: Spec, length: Any, counter: Any) -> DoublePipe:
    tube = spec.tube
    diameters = tube.inner_diameter, tube.outer_diameter, tube.shell_diameter
    return DoublePipe(length, *diameters, tube.conductivity, counter, tube.wall == "thin")


def _stream(section: StreamSection) -> Stream:
    return (
        _metered(section.inlet, section.flow) if section.mass_flow is None else Stream(section.inlet, section.mass_flow)
    )


def _metered(inlet: Any, flow: Any) -> Stream:
    return Stream(inlet, flow * fluids.water(inlet).density)


def _rating(spec: Spec) -> Rating:
    pipe = _pipe(spec, 1.0 if spec.tube.length is None else spec.tube.length, spec.arrangement == "counter")
    streams = _stream(spec.hot), _stream(spec.cold)
    return exchanger.rate(pipe, *streams) if spec.duty is None else exchanger.size(pipe, *streams, spec.duty)


def _outputs(spec: Spec, rating: Rating) -> dict[str, Any]:
    sides = {"hot": rating.hot, "cold": rating.cold}
    resistances = {"hot": rating.hot.resistance, "wall": rating.wall_resistance, "cold": rating.cold.resistance}
    shown = ("reynolds", "prandtl", "nusselt", "film_coefficient", "capacity_rate")
    return {
        "duty": rating.duty,
        "U": rating.U,
        "hot_outlet": rating.hot.outlet,
        "cold_outlet": rating.cold.outlet,
        "length": rating.pipe.length,
        "area": rating.pipe.area,
        "effectiveness": rating.effectiveness,
        "transfer_units": rating.transfer_units,
        "log_mean_difference": rating.duty / rating.conductance,
        "resistance_shares": {name: resistance * rating.conductance for name, resistance in resistances.items()},
    } | {name: {key: getattr(side, key) for key in shown} for name, side in sides.items()}


def _runs(spec: Spec) -> tuple[list[dict[str, Any]], Table]:
    found, rows = [], []
    for each in spec.runs:
        changes: dict[str, Any] = {"arrangement": each.arrangement or spec.arrangement}
        for side, flow in (("hot", each.hot_flow), ("cold", each.cold_flow)):
            if flow is not None:
                changes[side] = getattr(spec, side).model_copy(update={"flow": flow, "mass_flow": None})
        changed = spec.model_copy(update=changes)
        outputs = plain_numbers(evaluate(changed))
        found.append({"arrangement": changed.arrangement} | {key: outputs[key] for key in list(_FIGURES)[:5]})
        litres = [side.flow and 3.6e6 * side.flow for side in (changed.hot, changed.cold)]
        rows.append((changed.arrangement, *litres, *list(found[-1].values())[1:]))
    headers = ["Flow", "Hot, l/h", "Cold, l/h", "Duty, W", "U", "Hot out, °C", "Cold out, °C", "Length, m"]
    return found, Table("Runs", headers, rows)


def _reduced(spec: Spec, readings: ReadingsSection, length: float) -> dict[str, Any]:
    columns = {}
    for name in ("hot_inlet", "hot_outlet", "cold_inlet", "cold_outlet", "hot_flow", "cold_flow"):
        is_flow = name.endswith("flow")
        unit = readings.flow_unit if is_flow else None
        source = ColumnSource(
            readings.file, getattr(readings, name), unit=unit, decimal=readings.decimal, sheet=readings.sheet
        )
        columns[name] = source.by_line("m^3/s" if is_flow else "degC")
    lines = sorted(set().union(*columns.values()))
    for name, column in columns.items():
        if missing := set(lines) - column.keys():
            raise InputError(f"{readings.file}, line {min(missing)}: there is no {name}.")
    values = {name: np.array([column[line] for line in lines]) for name, column in columns.items()}
    if not all(np.all((values[name] > 0) & (values[name] < 1)) for name in ("hot_flow", "cold_flow")):
        raise InputError('Flows must be positive, and in m³/s unless the header or flow_unit = "l/h" says otherwise.')
    table, words = read_table(readings.file, readings.hot_inlet, readings.sheet), [spec.arrangement] * len(lines)
    if readings.arrangement or table.has("arrangement"):
        (named,) = table.columns([table.index(readings.arrangement or "arrangement")])
        named = named[np.searchsorted(named.lines, lines)]
        words = [cell.lower() or spec.arrangement for cell in named.cells]
        if odd := [row for row, word in enumerate(words) if not word.startswith(("parallel", "counter"))]:
            raise named.fault(odd[0], "must be parallel or counter.")
    pipe = _pipe(spec, length, np.array([word.startswith("counter") for word in words]))
    hot, cold = (_metered(values[f"{side}_inlet"], values[f"{side}_flow"]) for side in ("hot", "cold"))
    return exchanger.reduce_readings(pipe, hot, cold, values["hot_outlet"], values["cold_outlet"])


def _plot(spec: Spec, rating: Rating) -> Plot:
    shares = np.linspace(0, 1, 101)
    hot, cold = exchanger.profiles(rating, _stream(spec.hot), shares)
    along, arrow = shares * rating.pipe.length, "←" if rating.pipe.counter else "→"
    curves = [Curve("Hot →", along, hot, colour=3), Curve(f"Cold {arrow}", along, cold, colour=0)]
    return Plot(
        "profile", f"Along the tube, {spec.arrangement} flow", "From the hot inlet (m)", "Temperature (°C)", curves
    )
