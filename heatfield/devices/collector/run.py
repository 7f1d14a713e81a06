"""A flat-plate collector case: one operating point, the efficiency curve, and the yield over a weather file."""

import calendar
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.options import RunOptions
from heatfield.devices.collector.model import Collector, Performance, heat_lost, perform, stagnation
from heatfield.devices.collector.spec import Spec
from heatfield.devices.quantities import plain_numbers
from heatfield.errors import collected_warnings, warn
from heatfield.inputs.weather import Weather, read_weather
from heatfield.physics import ducts, fluids
from heatfield.physics.energy import EnergyBalance
from heatfield.results.display import Curve, Plot, Table
from heatfield.results.result import Result

CURVE_IRRADIANCE = 800.0  # W/m², for the curve of a case that has little sun
_SUMMARY = {
    "efficiency": ("Efficiency", ""),
    "useful_power": ("Useful power", "W"),
    "outlet": ("Outlet", "°C"),
    "mean_fluid": ("Fluid, mean", "°C"),
    "mean_plate": ("Plate, mean", "°C"),
    "stagnation": ("Plate without flow", "°C"),
}
_FACTORS = {
    "U_top": ("U_top", "W/(m² K)"),
    "U_L": ("U_L", "W/(m² K)"),
    "F": ("F", "fin efficiency"),
    "F_prime": ("F′", "efficiency factor"),
    "F_R": ("F_R", "heat removal factor"),
    "F_flow": ("F″", "flow factor"),
    "film_coefficient": ("h in the tubes", "W/(m² K)"),
}


def is_vectorised(spec: Spec) -> bool:
    return spec.weather.file is None


def evaluate(spec: Spec) -> dict[str, Any]:
    """Return the numeric outputs at the operating point, for a spec whose numbers may be arrays."""
    weather = spec.weather
    conditions = weather.irradiance, weather.ambient, weather.wind
    performance = _perform(spec, *conditions, spec.fluid.inlet)
    covers = {str(number): cover for number, cover in enumerate(performance.covers, start=1)}
    return vars(performance) | {"covers": covers, "stagnation": stagnation(_collector(spec), *conditions)}


def run(spec: Spec, options: RunOptions) -> Result:
    outputs = plain_numbers(evaluate(spec))
    outputs["regime"] = ducts.regime(outputs["reynolds"])
    summary = [(label, outputs[key], unit) for key, (label, unit) in _SUMMARY.items()]
    summary += [(f"Cover {number}", value, "°C") for number, value in outputs["covers"].items()]
    factors = [(label, outputs[key], unit) for key, (label, unit) in _FACTORS.items()]
    factors.append(("Re in the tubes", outputs["reynolds"], outputs["regime"]))
    tables = [Table("Summary", ["", "", ""], summary), Table("Factors", ["", "", ""], factors)]
    result = _with_curve(Result("collector", outputs=outputs, energy=_balance(spec), tables=tables), spec)
    return _with_yield(result, spec, spec.weather.file) if spec.weather.file else result


def _collector(spec: Spec) -> Collector:
    plate = spec.plate
    tubes = spec.tubes
    insulation = spec.insulation
    edge_thickness = insulation.back if insulation.edge is None else insulation.edge
    edges = insulation.edge_area / (plate.length * plate.width * edge_thickness)
    return Collector(
        length=plate.length,
        width=plate.width,
        tilt=spec.tilt,
        transmittance_absorptance=plate.transmittance_absorptance,
        gaps=spec.covers.gaps,
        cover_emissivity=spec.covers.emissivity,
        plate_emissivity=plate.emissivity,
        plate_thickness=plate.thickness,
        plate_conductivity=plate.conductivity,
        tubes=tubes.count,
        outer_diameter=tubes.outer_diameter,
        inner_diameter=tubes.inner_diameter,
        back_loss=insulation.conductivity * (1 / insulation.back + edges),
        bond_conductance=np.inf if tubes.bond_conductance is None else tubes.bond_conductance,
    )


def _perform(spec: Spec, irradiance: Any, ambient: Any, wind: Any, inlet: Any) -> Performance:
    plate = spec.plate.temperature
    if isinstance(plate, str):
        plate = inlet if plate == "inlet" else None
    return perform(
        collector=_collector(spec),
        irradiance=irradiance,
        ambient=ambient,
        wind=wind,
        inlet=inlet,
        mass_flow=spec.fluid.mass_flow,
        plate=plate,
    )


def _balance(spec: Spec) -> EnergyBalance:
    collector = _collector(spec)
    fluid = spec.fluid
    weather = spec.weather
    performance = _perform(spec, weather.irradiance, weather.ambient, weather.wind, fluid.inlet)
    capacity_rate = fluid.mass_flow * float(fluids.water(performance.mean_fluid).specific_heat)
    absorbed = collector.area * spec.plate.transmittance_absorptance * weather.irradiance
    lost = heat_lost(
        collector=collector,
        performance=performance,
        irradiance=weather.irradiance,
        ambient=weather.ambient,
        inlet=fluid.inlet,
        capacity_rate=capacity_rate,
    )
    carried = capacity_rate * float(performance.outlet - fluid.inlet)
    return EnergyBalance(absorbed, -lost - carried, 0.0, max(abs(lost), abs(carried)))


def _with_curve(result: Result, spec: Spec) -> Result:
    """Add the efficiency curve, over inlets from the air's temperature up to where the outlet would boil."""
    weather = spec.weather
    collector = _collector(spec)
    irradiance = weather.irradiance if weather.irradiance >= 100 else CURVE_IRRADIANCE
    rise = collector.transmittance_absorptance * irradiance * collector.area / (4180 * spec.fluid.mass_flow)
    coldest = max(weather.ambient, 2.0)
    hottest = 98 - rise
    if hottest < coldest + 5:
        warn("There is no efficiency curve, because at this flow the water would boil over most of it.")
        return result
    inlets = np.linspace(coldest, hottest, 15)
    with collected_warnings():  # they would be about inlets that the user never chose
        efficiency = _perform(spec, irradiance, weather.ambient, weather.wind, inlets).efficiency
    reduced = (inlets - weather.ambient) / irradiance
    curves = [Curve(f"G = {irradiance:g} W/m²", reduced, efficiency)]
    if irradiance == weather.irradiance:
        operating_point = (spec.fluid.inlet - weather.ambient) / irradiance
        curves.append(Curve("This case", [operating_point], [result.outputs["efficiency"]], "points"))
    curve = {"irradiance": irradiance, "reduced_temperature": reduced.tolist(), "efficiency": efficiency.tolist()}
    plot = Plot("efficiency", "Efficiency curve", "(Inlet − ambient) / irradiance (m² K/W)", "Efficiency", curves)
    return replace(result, outputs={**result.outputs, "curve": curve}, plots=[plot])


def _with_yield(result: Result, spec: Spec, file: Path) -> Result:
    """Add the monthly yield. The inlet stays as in the case, and the pump runs whenever the collector gains."""
    weather = read_weather(file, spec.tilt, spec.azimuth, spec.weather.albedo)
    power = _useful_power(spec, weather)
    sunshine = (weather.beam + weather.diffuse) * _collector(spec).area
    months = np.unique(weather.months)
    useful = np.bincount(weather.months, power)[months] * weather.hours / 1000
    incident = np.bincount(weather.months, sunshine)[months] * weather.hours / 1000
    hours = len(power) * weather.hours
    if not 8600 < hours < 8800:
        warn(f"{file.name} covers {hours:g} hours, not a year, so the total is no annual yield.")

    totals = {"useful_kwh": float(useful.sum()), "incident_kwh": float(incident.sum()), "hours": hours}
    monthly = {"month": months.tolist(), "useful_kwh": useful.tolist(), "incident_kwh": incident.tolist()}
    names = [calendar.month_abbr[month] for month in months]
    sums = [*zip(names, incident, useful, strict=True), ("Total", incident.sum(), useful.sum())]
    rows = [(name, sun, heat, heat / sun if sun else None) for name, sun, heat in sums]
    places = np.arange(len(months))
    bars = [Curve("Sunshine", places, incident, "bars", 1), Curve("Useful heat", places, useful, "bars", 0)]
    return replace(
        result,
        outputs={**result.outputs, "yield": totals | {"monthly": monthly}},
        tables=[*result.tables, Table("Yield", ["", "Sunshine, kWh", "Useful, kWh", "Efficiency"], rows)],
        plots=[*result.plots, Plot("yield", "Monthly yield", "", "Energy (kWh)", bars, categories=names)],
    )


def _useful_power(spec: Spec, weather: Weather) -> Array:
    """Return the useful power in W, with shape (intervals,)."""
    b0 = spec.covers.incidence_coefficient
    secant = 1 / np.maximum(np.cos(np.radians(weather.incidence)), 1e-9)
    incidence_modifier = np.maximum(1 - b0 * (secant - 1), 0)
    # Diffuse light acts like a beam at 60°.
    irradiance = weather.beam * incidence_modifier + weather.diffuse * (1 - b0)
    is_pumping = stagnation(_collector(spec), irradiance, weather.ambient, weather.wind) > spec.fluid.inlet
    performance = _perform(
        spec, irradiance[is_pumping], weather.ambient[is_pumping], weather.wind[is_pumping], spec.fluid.inlet
    )
    power = np.zeros(len(is_pumping))
    power[is_pumping] = np.maximum(performance.useful_power, 0)
    return power
