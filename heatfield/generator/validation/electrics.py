"""The part of the validation page on EMF, current and torque."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from scipy.optimize import brentq

from heatfield.cases.case import Case
from heatfield.generator.assembly import build_alternator
from heatfield.generator.electrics.alternator import Alternator
from heatfield.generator.electrics.circuit import Circuit
from heatfield.generator.validation.measured import AMBIENT, machine_name, measurements
from heatfield.physics.convection import angular_speed
from heatfield.results.display import Curve, Plot, Table


def electrics(cases: Mapping[str, Case], histories: Sequence[Mapping[str, Any]]) -> list[object]:
    """Return the page's blocks. `histories` are those of the staircases, and give the machines' temperatures."""
    rows = []
    blocks: list[object] = []
    for series, history in zip(measurements()["staircases"], histories, strict=True):
        if "torque" not in series:
            continue
        alternator = build_alternator(cases[series["case"]].spec)
        emf = float(alternator.emf(1 / angular_speed(1.0), AMBIENT))
        miss = emf / series["emf"] - 1
        rows.append((machine_name(series), series["emf"], emf, f"{miss:+.1%}", 1e3 * alternator.inductance))
        fitted = replace(alternator, remanence=alternator.remanence * series["emf"] / emf)
        blocks += _charging(series, history, alternator, fitted)
    return [
        "## Electrics",
        "Nothing is fitted to the EMF. The measured one is worked out from the first step of each staircase. The 600 W "
        "magnets are N40; the grade of the 5 kW ones is not stated, and is taken to be the same.",
        Table("EMF, V rms of a phase per rad/s", ["Machine", "Measured", "Predicted", "Miss", "Inductance, mH"], rows),
        "Both staircases charged batteries, whose voltage and cable are not stated. So each step is given its measured "
        "speed and its measured voltage between lines, taken to be that at the machine, and the temperatures of the "
        "simulated staircase. The current is driven by the small difference of two voltages, so it magnifies any error "
        'in the EMF. The columns "EMF fitted" take the measured EMF in place of ours.',
        *blocks,
    ]


def _charging(
    series: Mapping[str, Any], history: Mapping[str, Any], predicted: Alternator, fitted: Alternator
) -> list[object]:
    speeds = series["exact_speed"]
    winding = history["winding.mean"][1:]
    magnets = history["magnets.mean"][1:]
    steps = list(zip(speeds, series["line_voltage"], winding, magnets, strict=True))
    current, torque = zip(*(_step(predicted, *step) for step in steps), strict=True)
    fitted_current, fitted_torque = zip(*(_step(fitted, *step) for step in steps), strict=True)
    name = machine_name(series)
    columns = speeds, series["current"], current, fitted_current, series["torque"], torque, fitted_torque
    headers = ["rpm", "Measured, A", "Predicted", "EMF fitted", "Measured, N m", "Predicted", "EMF fitted"]
    curves = [
        Curve("Measured", speeds, series["current"], "points"),
        Curve("Predicted", speeds, current, "marked"),
        Curve("EMF fitted", speeds, fitted_current, "marked"),
    ]
    return [
        f"### Current and torque, {name}",
        Table(f"Current and torque, {name}", headers, list(zip(*columns, strict=True))),
        Plot(f"charging-{name}", f"Charging, {name}", "Speed (rpm)", "Current (A)", curves),
    ]


def _step(alternator: Alternator, speed: float, voltage: float, winding: float, magnets: float) -> tuple[float, float]:
    """Return the current and the torque with the battery that gives this voltage. If the EMF is less, none flows."""

    def point(battery: float) -> Any:
        return Circuit(alternator=alternator, battery=battery).at_speed(speed, winding, magnets)

    battery = highest = math.sqrt(2) * voltage
    if point(highest).voltage > voltage:
        battery = brentq(lambda volts: point(volts).voltage - voltage, voltage / 2, highest)
    return float(point(battery).current), float(point(battery).shaft_power / angular_speed(speed))
