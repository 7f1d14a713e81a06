"""What a generator run reports: hot spot, margin, heat paths, and the lumped model beside the field."""

from dataclasses import replace

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.conduction.result import heat_result
from heatfield.cases.network.result import network_result
from heatfield.cases.reporting.flows import shown_flows
from heatfield.cases.reporting.transients import with_peaks
from heatfield.fem.solve import HeatSolution
from heatfield.generator.duty import assess_duty
from heatfield.generator.electrical_figures import electrical_figures
from heatfield.generator.keys.spec import Spec
from heatfield.generator.loading import Loading
from heatfield.generator.models.surrogate import Temperatures, Trajectory
from heatfield.lumped.solve import NetworkSolution
from heatfield.results.display import Cell, Table, history_plot
from heatfield.results.result import Result

# Each heat path's name, its label, and the history columns whose sum, with the sign given, is its heat flow.
_PATHS = {
    "winding_loss": ("Made in the winding", 1, ["winding.power"]),
    "stator_sun": ("Sunshine on the stator", 1, ["sun_on_stator_overhang.heat_flow", "sun_on_stator_back.heat_flow"]),
    "stator_convection": (
        "Stator to air",
        -1,
        ["stator_faces.heat_flow", "stator_rim.heat_flow", "stator_wind.heat_flow", "stator_back.heat_flow"],
    ),
    "stator_to_rotor": ("Stator to rotor, radiated", -1, ["stator_radiation_to_rotor.heat_flow"]),
    "stator_radiation": (
        "Stator to surroundings, radiated",
        -1,
        ["stator_radiation_to_ambient.heat_flow", "stator_back_radiation.heat_flow"],
    ),
    "rotation_loss": ("Made in the rotor", 1, ["discs.power"]),
    "rotor_sun": ("Sunshine on the rotor", 1, ["sun_on_disc_outer.heat_flow"]),
    "air_to_rotor": ("Gap air to rotor", 1, ["rotor_gap.heat_flow"]),
    "air_flow": ("Carried out by the gap air", -1, ["air_flow.heat_flow"]),
    "rotor_to_ambient": (
        "Rotor to surroundings",
        -1,
        ["disc_outer.heat_flow", "disc_rim.heat_flow", "disc_radiation_to_ambient.heat_flow"],
    ),
}
_STORES = {
    "stator_storage": ("Stored in the stator", ["winding", "resin"]),
    "rotor_storage": ("Stored in the rotor", ["magnets", "discs", "rotor_resin"]),
}
_LABELS = {name: entry[0] for name, entry in (_PATHS | _STORES).items()}
_LUMPED = ("stator", "gap_air", "rotor")


def reported_history(spec: Spec, loading: Loading, solved: dict[str, Array]) -> dict[str, Array]:
    """Return the history with the operating conditions added, and with the probes as their instruments read."""
    return solved | _readings(spec, solved) | _operation(loading, solved["time"])


def _readings(spec: Spec, solved: dict[str, Array], column: str | None = None) -> dict[str, Array]:
    """Return what each probe's instrument reads, from the probe's own column or from the one given."""
    ambient = solved["ambient.temperature"]
    return {name: ambient + probe.coupling * (solved[column or name] - ambient) for name, probe in spec.probes.items()}


def field_result(
    spec: Spec,
    loading: Loading,
    solution: HeatSolution,
    mesh_seconds: float,
    *,
    network: NetworkSolution | None = None,
    error: float | None = None,
) -> Result:
    """Return the result of a finite-element run. `error` is the reduced model's estimate of its error, in K."""
    history = reported_history(spec, loading, solution.history)
    probes = {name: float(history[name][-1]) for name in spec.probes}
    peaks = solution.steps

    def mean_at_steps(region: str) -> Array:
        """Estimate a region's mean at every step, from its maximum, so that a cold night between two outputs shows."""
        below = np.interp(peaks["time"], history["time"], history[f"{region}.max"] - history[f"{region}.mean"])
        return np.asarray(peaks[f"{region}.max"] - below)

    temperatures = Temperatures(
        winding=mean_at_steps("winding"),
        magnets=mean_at_steps("magnets"),
        hot_spot=peaks["winding.max"],
        hottest_magnet=peaks["magnets.max"],
    )
    outputs, margins, more_tables = assess_duty(spec, loading, peaks["time"], temperatures, error=error or 0.0)
    electrics, electrical_tables = electrical_figures(
        spec, loading, history, history["winding.mean"], solution.regions["magnets"]["mean"]
    )
    outputs |= electrics
    nodes = solution.mesh.cell_nodes(solution.model.cells["winding"])
    position = solution.mesh.points[nodes[np.argmax(solution.temperatures[-1][nodes])]]
    x, y, z = position
    outputs["hot_spot"] = solution.regions["winding"]["max"]
    outputs["hot_spot_position"] = position.tolist()
    outputs["heat_paths"] = {
        name: sign * sum(float(history[column][-1]) for column in columns if column in history)
        for name, (_, sign, columns) in _PATHS.items()
        if spec.operation.sun or not name.endswith("_sun")
    }
    if len(history["time"]) > 1:
        outputs["heat_paths"] |= {
            name: solution.storing([region for region in regions if region in solution.regions])
            for name, (_, regions) in _STORES.items()
        }
    place = f"r = {np.hypot(x, y) * 1e3:.1f} mm, {np.degrees(np.arctan2(y, x)):.1f}°, z = {z * 1e3:.1f} mm"
    summary = [
        ("Hot spot", outputs["hot_spot"], f"°C at {place}"),
        *margins,
        *((name, value, "°C") for name, value in probes.items()),
    ]
    curves = {"Hot spot": "winding.max", "Winding, mean": "winding.mean"} | {name: name for name in probes}
    curves |= {"Gap air": "gap_air.temperature", "Magnets, maximum": "magnets.max"}
    if network:
        history |= {f"network.{name}": network.temperatures[name] for name in _LUMPED}
        outputs["network"] = {name: float(network.temperatures[name][-1]) for name in _LUMPED}
        curves |= {"Stator, lumped": "network.stator", "Rotor, lumped": "network.rotor"}
    if error is not None:
        outputs["reduced_error"] = error
        summary.append(("Reduced model", error, "K estimated error, at most"))
    flows = shown_flows(outputs["heat_paths"], history, solution.balance)
    paths = Table("Heat paths", ["", "W"], [(label, flows[name]) for name, label in _LABELS.items() if name in flows])
    result = replace(
        heat_result(solution, "generator", mesh_seconds, style="generator"),
        probes=probes,
        outputs=outputs,
        history=history,
        tables=[
            Table("Summary", ["", "", ""], summary),
            _temperature_table(solution, outputs.get("network", {})),
            paths,
            *electrical_tables,
            *more_tables,
        ],
        plots=history_plot("history", "Temperature history", "Temperature (°C)", history, curves),
    )
    return replace(result, peaks=with_peaks(result, peaks | _readings(spec, peaks)).peaks)


def lumped_result(spec: Spec, loading: Loading, network: NetworkSolution, seconds: float) -> Result:
    """Return the result of a network run. The stator's one temperature stands for the hot spot and for the probes."""
    result = network_result(network, seconds)
    steps = network.steps
    stator = steps["stator.temperature"]
    rotor = steps["rotor.temperature"]
    temperatures = Temperatures(winding=stator, magnets=rotor, hot_spot=stator, hottest_magnet=rotor)
    outputs, margins, more_tables = assess_duty(spec, loading, steps["time"], temperatures, is_lumped=True)
    readings = _readings(spec, dict(result.history), "stator.temperature")
    history = {**result.history, **readings, **_operation(loading, network.times)}
    electrics, electrical_tables = electrical_figures(
        spec, loading, history, history["stator.temperature"], result.nodes["rotor"]
    )
    outputs |= electrics
    summary = [("Stator", outputs["hot_spot"], "°C, a rough mean; the bounds are those of the hot spot"), *margins]
    result = replace(
        result,
        kind="generator",
        probes={name: float(series[-1]) for name, series in readings.items()},
        outputs={**result.outputs, **outputs, "network": {name: result.nodes[name] for name in _LUMPED}},
        history=history,
        tables=[Table("Summary", ["", "", ""], summary), *result.tables, *electrical_tables, *more_tables],
    )
    return replace(result, peaks=with_peaks(result, steps | _readings(spec, steps, "stator.temperature")).peaks)


def _operation(loading: Loading, times: Array) -> dict[str, Array]:
    return {name: Trajectory(times).read(value) for name, value in loading.columns.items()}


def _temperature_table(solution: HeatSolution, lumped: dict[str, float]) -> Table:
    lumped_by_region = {"winding": lumped.get("stator"), "discs": lumped.get("rotor")}
    rows: list[tuple[Cell, ...]] = [
        (name, region["min"], region["mean"], region["max"], lumped_by_region.get(name))
        for name, region in solution.regions.items()
    ]
    rows.append(("gap air", None, solution.nodes["gap_air"], None, lumped.get("gap_air")))
    return Table("Temperatures, °C", ["", "Min", "Mean", "Max", "Lumped network" if lumped else ""], rows)
