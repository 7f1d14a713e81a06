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

_SUMMARY = {
    "duty": ("Duty", "W"),
    "U": ("U", "W/(m² K)"),
    "hot_outlet": ("Hot outlet", "°C"),
    "cold_outlet": ("Cold outlet", "°C"),
    "length": ("Length", "m"),
    "effectiveness": ("Effectiveness", ""),
    "transfer_units": ("Transfer units", ""),
    "log_mean_difference": ("Log-mean difference", "K"),
}
_RUN_OUTPUTS = ("duty", "U", "hot_outlet", "cold_outlet", "length")
_RUN_HEADERS = ["Flow", "Hot, l/h", "Cold, l/h", "Duty, W", "U", "Hot out, °C", "Cold out, °C", "Length, m"]
_READING_HEADERS = ["Reading", "Hot, W", "Cold, W", "Mismatch", "Log-mean, K", "Measured U", "Predicted U"]


def evaluate(spec: Spec) -> dict[str, Any]:
    """Return the numeric outputs, for a spec whose numbers may be arrays."""
    return _outputs(spec, _rating(spec))


def run(spec: Spec, options: RunOptions) -> Result:
    rating = _rating(spec)
    outputs = plain_numbers(_outputs(spec, rating))
    for side in ("hot", "cold"):
        outputs[side]["regime"] = ducts.regime(outputs[side]["reynolds"])
    summary = [(label, outputs[key], unit) for key, (label, unit) in _SUMMARY.items()]
    tables = [Table("Summary", ["", "", ""], summary), _resistance_table(outputs)]
    files = {}
    if spec.runs:
        outputs["runs"], table = _runs(spec)
        tables.append(table)
    if spec.readings:
        with prefixed("readings"):
            columns = _reduced_readings(spec, spec.readings, float(rating.pipe.length))
        rows = [plain_numbers(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
        outputs["readings"] = rows
        files["readings.csv"] = columns_text(columns)
        tables.append(Table("Readings", _READING_HEADERS, [(i + 1, *row.values()) for i, row in enumerate(rows)]))
    balance = _balance(spec, rating)
    return Result("exchanger", outputs=outputs, energy=balance, tables=tables, plots=[_plot(spec, rating)], files=files)


def _resistance_table(outputs: dict[str, Any]) -> Table:
    shares = outputs["resistance_shares"]
    keys = ("reynolds", "regime", "nusselt", "film_coefficient")
    rows = [
        ("Tube, hot", *(outputs["hot"][key] for key in keys), shares["hot"]),
        ("Wall", None, None, None, None, shares["wall"]),
        ("Annulus, cold", *(outputs["cold"][key] for key in keys), shares["cold"]),
    ]
    return Table("Resistances", ["", "Re", "Regime", "Nu", "h, W/(m² K)", "Share"], rows)


def _balance(spec: Spec, rating: Rating) -> EnergyBalance:
    """Return the balance of the stream whose change in enthalpy is furthest from what the wall passes."""
    released = rating.hot.capacity_rate * (spec.hot.inlet - rating.hot.outlet)
    absorbed = rating.cold.capacity_rate * (rating.cold.outlet - spec.cold.inlet)
    through_wall = exchanger.wall_heat_flow(rating, _stream(spec.hot), _stream(spec.cold))
    imbalance = max(released - through_wall, through_wall - absorbed, key=abs)
    return EnergyBalance(entered=float(imbalance), exchanged=float(released))


def _pipe(spec: Spec, length: Any, counter: Any) -> DoublePipe:
    tube = spec.tube
    return DoublePipe(
        length=length,
        inner_diameter=tube.inner_diameter,
        outer_diameter=tube.outer_diameter,
        shell_diameter=tube.shell_diameter,
        conductivity=tube.conductivity,
        counter=counter,
        thin_wall=tube.wall == "thin",
    )


def _stream(section: StreamSection) -> Stream:
    if section.mass_flow is None:
        return _stream_by_volume(section.inlet, section.flow)
    return Stream(section.inlet, section.mass_flow)


def _stream_by_volume(inlet: Any, flow: Any) -> Stream:
    """Return the stream for a volume flow that is measured at the inlet's temperature."""
    return Stream(inlet, flow * fluids.water(inlet).density)


def _rating(spec: Spec) -> Rating:
    length = 1.0 if spec.tube.length is None else spec.tube.length  # sizing needs only a first guess
    pipe = _pipe(spec, length, counter=spec.arrangement == "counter")
    hot = _stream(spec.hot)
    cold = _stream(spec.cold)
    if spec.duty is None:
        return exchanger.rate(pipe, hot, cold)
    return exchanger.size(pipe, hot, cold, spec.duty)


def _outputs(spec: Spec, rating: Rating) -> dict[str, Any]:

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
        "hot": {key: getattr(rating.hot, key) for key in shown},
        "cold": {key: getattr(rating.cold, key) for key in shown},
    }


def _runs(spec: Spec) -> tuple[list[dict[str, Any]], Table]:
    """Return the outputs of the case's further runs, and their table."""
    results = []
    rows = []
    for section in spec.runs:
        changes: dict[str, Any] = {"arrangement": section.arrangement or spec.arrangement}
        for side, flow in (("hot", section.hot_flow), ("cold", section.cold_flow)):
            if flow is not None:
                changes[side] = getattr(spec, side).model_copy(update={"flow": flow, "mass_flow": None})
        changed = spec.model_copy(update=changes)
        outputs = plain_numbers(evaluate(changed))
        results.append({"arrangement": changed.arrangement} | {key: outputs[key] for key in _RUN_OUTPUTS})
        litres_per_hour = [None if side.flow is None else 3.6e6 * side.flow for side in (changed.hot, changed.cold)]
        rows.append((changed.arrangement, *litres_per_hour, *(outputs[key] for key in _RUN_OUTPUTS)))
    return results, Table("Runs", _RUN_HEADERS, rows)


def _reduced_readings(spec: Spec, readings: ReadingsSection, length: float) -> dict[str, Any]:
    """Read the table of laboratory readings, and return the columns that `reduce_readings` makes of them."""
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
    arrangements = _arrangements(readings, lines, spec.arrangement)
    pipe = _pipe(spec, length, counter=np.array([word.startswith("counter") for word in arrangements]))
    hot = _stream_by_volume(values["hot_inlet"], values["hot_flow"])
    cold = _stream_by_volume(values["cold_inlet"], values["cold_flow"])
    return exchanger.reduce_readings(pipe, hot, cold, values["hot_outlet"], values["cold_outlet"])


def _arrangements(readings: ReadingsSection, lines: list[int], default: str) -> list[str]:
    """Return a word for each of these lines of the table, which begins with "parallel" or "counter"."""
    table = read_table(readings.file, readings.hot_inlet, readings.sheet)
    if not readings.arrangement and not table.has("arrangement"):
        return [default] * len(lines)
    (column,) = table.columns([table.index(readings.arrangement or "arrangement")])
    column = column[np.searchsorted(column.lines, lines)]
    words = [cell.lower() or default for cell in column.cells]
    for row, word in enumerate(words):
        if not word.startswith(("parallel", "counter")):
            raise column.fault(row, "must be parallel or counter.")
    return words


def _plot(spec: Spec, rating: Rating) -> Plot:
    shares = np.linspace(0, 1, 101)
    hot, cold = exchanger.profiles(rating, _stream(spec.hot), shares)
    along = shares * rating.pipe.length
    arrow = "←" if rating.pipe.counter else "→"
    curves = [Curve("Hot →", along, hot, colour=3), Curve(f"Cold {arrow}", along, cold, colour=0)]
    return Plot(
        "profile", f"Along the tube, {spec.arrangement} flow", "From the hot inlet (m)", "Temperature (°C)", curves
    )
