"""What a run reports of its electrics."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.generator.assembly import build_alternator, build_circuit
from heatfield.generator.electrics.balance import UnreachableCurrentError, at_current
from heatfield.generator.electrics.circuit import OperatingPoint
from heatfield.generator.keys.spec import Spec
from heatfield.generator.loading import Loading
from heatfield.results.display import Cell, Table

DOUBTFUL_LAG = 5.0  # K, which is 2 % of the resistance
POWER_WORDS = {
    "shaft": "Into the shaft",
    "copper": "Copper loss",
    "eddy": "Eddy loss",
    "friction": "Friction",
    "cable": "Cable and leads",
    "rectifier": "Rectifier",
    "load": "Into the load",
}


def electrical_figures(
    spec: Spec, loading: Loading, history: Mapping[str, Array], winding: Array, magnets: float
) -> tuple[dict[str, Any], list[Table]]:
    """Return the outputs and tables for the end of the run. `winding` is the history of its mean temperature."""
    alternator = build_alternator(spec)
    speed = float(history["operation.speed"][-1])
    point = loading.last
    if alternator.field.connections is None:
        return {"emf": None}, []
    outputs: dict[str, Any] = {"emf": float(alternator.emf(speed, magnets)), "speed": speed}
    outputs |= {"inductance": alternator.inductance, "resistance": float(alternator.resistance_at(winding[-1]))}
    assumed = "" if "remanence" in spec.magnets.model_fields_set else ", if the magnets are N40"
    rows: list[tuple[Cell, ...]] = [
        ("Speed", speed, "rpm"),
        ("EMF", outputs["emf"], f"V rms in a phase{assumed}"),
        ("Resistance", outputs["resistance"], "Ω of a phase, hot"),
        ("Inductance", 1e3 * outputs["inductance"], "mH of a phase"),
    ]
    if "operation.current" in history:
        outputs["current"] = float(history["operation.current"][-1])
        rows.insert(1, ("Current", outputs["current"], "A rms in a phase"))
    if spec.load and spec.load.battery and not spec.load.brake and "current" in outputs:
        try:
            charging = point or at_current(build_circuit(spec), np.array(outputs["current"]), winding[-1], magnets)
        except UnreachableCurrentError:  # the heat is still that of the current which the case gives
            rows.append(("Battery", None, "No speed drives so much current through the load"))
        else:
            outputs |= {"battery_current": float(charging.battery_current), "battery_power": float(charging.delivered)}
            rows.append(("Battery", outputs["battery_current"], f"A, which is {outputs['battery_power']:.4g} W"))
    if point is None or loading.winding is None:
        return outputs, [Table("Electrics", ["", "", ""], rows)]
    lag = float(np.abs(loading.winding(t=history["time"]) - winding)[1:].max(initial=0))
    if lag > DOUBTFUL_LAG:
        warn(f"The current was worked out for a winding up to {lag:.0f} K off. Every 3 K is 1 % of its resistance.")
    outputs["power"] = powers(point)
    flows = [(POWER_WORDS[name], watts) for name, watts in outputs["power"].items()]
    return outputs, [Table("Electrics", ["", "", ""], rows), Table("Power", ["", "W"], flows)]


def powers(point: OperatingPoint) -> dict[str, Any]:
    return {
        "shaft": point.shaft_power,
        "copper": point.copper_loss,
        "eddy": point.eddy_loss,
        "friction": point.friction_loss,
        "cable": point.cable_loss,
        "rectifier": point.rectifier_loss,
        "load": point.delivered,
    }
