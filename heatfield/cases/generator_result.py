"""What a generator run reports: hot spot, margin, heat paths, and the lumped model beside the field."""

from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.generator_spec import Spec
from heatfield.cases.heat_result import heat_result
from heatfield.errors import warn
from heatfield.fem.solve import HeatSolution
from heatfield.lumped.solve import NetworkSolution
from heatfield.results.display import Cell, Table, history_plot
from heatfield.results.result import Result

# Each path's name, its words, and the history columns whose sum, with the sign given, is its heat flow.
_PATHS = {
    "winding_loss": ("Made in the winding", 1, ["winding.power"]),
    "stator_convection": ("Stator to air", -1, ["stator_faces.heat_flow", "stator_rim.heat_flow"]),
    "stator_to_rotor": ("Stator to rotor, radiated", -1, ["stator_radiation_to_rotor.heat_flow"]),
    "stator_radiation": ("Stator to surroundings, radiated", -1, ["stator_radiation_to_ambient.heat_flow"]),
    "rotation_loss": ("Made in the rotor", 1, ["discs.power"]),
    "air_to_rotor": ("Gap air to rotor", 1, ["rotor_gap.heat_flow"]),
    "air_flow": ("Carried out by the gap air", -1, ["air_flow.heat_flow"]),
    "rotor_to_ambient": (
        "Rotor to surroundings",
        -1,
        ["disc_outer.heat_flow", "disc_rim.heat_flow", "disc_radiation_to_ambient.heat_flow"],
    ),
}


def generator_result(spec: Spec, solution: HeatSolution, network: NetworkSolution, mesh_seconds: float) -> Result:
    history = dict(solution.history)
    ambient = history["ambient.temperature"]
    for name, probe in spec.probes.items():
        history[name] = ambient + probe.coupling * (history[name] - ambient)
    history |= {f"network.{name}": network.temperatures[name] for name in ("stator", "gap_air", "rotor")}
    outputs = _outputs(spec, solution, history)
    probes = {name: float(history[name][-1]) for name in spec.probes}
    curves = {"Hot spot": "winding.max", "Winding, mean": "winding.mean"} | {name: name for name in probes}
    curves |= {"Gap air": "gap_air.temperature", "Magnets, maximum": "magnets.max"}
    curves |= {"Stator, lumped": "network.stator", "Rotor, lumped": "network.rotor"}
    result = heat_result(solution, "generator", mesh_seconds, style="generator")
    return replace(
        result,
        probes=probes,
        outputs=outputs,
        history=history,
        tables=_tables(result, probes, outputs),
        plots=history_plot("history", "Temperature history", "Temperature (°C)", history, curves),
    )


def _outputs(spec: Spec, solution: HeatSolution, history: dict[str, Array]) -> dict[str, Any]:
    nodes = solution.mesh.cell_nodes(solution.cells["winding"])
    position = solution.mesh.points[nodes[np.argmax(solution.temperatures[-1][nodes])]]
    peak, limit = float(history["winding.max"].max()), spec.coils.insulation
    if peak > limit:
        warn(f"The winding reaches {peak:.1f} °C, above its insulation's limit of {limit:g} °C.")
    paths = {
        name: sign * sum(float(history[column][-1]) for column in columns if column in history)
        for name, (_, sign, columns) in _PATHS.items()
    }
    return {
        "hot_spot": float(history["winding.max"][-1]),
        "hot_spot_position": position.tolist(),
        "peak_hot_spot": peak,
        "insulation_limit": limit,
        "insulation_margin": limit - peak,
        "heat_paths": paths,
        "network": {name[8:]: float(series[-1]) for name, series in history.items() if name.startswith("network.")},
    }


def _tables(result: Result, probes: dict[str, float], outputs: dict[str, Any]) -> list[Table]:
    x, y, z = np.array(outputs["hot_spot_position"]) * 1e3
    place = f"r = {np.hypot(x, y):.1f} mm, {np.degrees(np.arctan2(y, x)):.1f}°, z = {z:.1f} mm"
    headline = [
        ("Hot spot", outputs["hot_spot"], f"°C at {place}"),
        (
            "Margin",
            outputs["insulation_margin"],
            f"K from its peak to the insulation limit of {outputs['insulation_limit']:g} °C",
        ),
        *((name, value, "°C") for name, value in probes.items()),
    ]
    lumped = outputs["network"]
    beside = {"winding": lumped["stator"], "discs": lumped["rotor"]}
    regions: list[tuple[Cell, ...]] = [
        (name, r["min"], r["mean"], r["max"], beside.get(name)) for name, r in result.regions.items()
    ]
    regions.append(("gap air", None, result.nodes["gap_air"], None, lumped["gap_air"]))
    paths = [(_PATHS[name][0], watts) for name, watts in outputs["heat_paths"].items()]
    return [
        Table("Summary", ["", "", ""], headline),
        Table("Temperatures, °C", ["", "Min", "Mean", "Max", "Lumped network"], regions),
        Table("Heat paths", ["", "W"], paths),
    ]
