"""From a flow's solution to a Result."""

from dataclasses import asdict

import numpy as np

from heatfield.cases.reporting.flows import shown_flows
from heatfield.cases.reporting.transients import with_peaks
from heatfield.fvm.flow.solve import FlowSolution
from heatfield.results.datasets import converter_for, solved_fields
from heatfield.results.display import Cell, Curve, Plot, Table, history_plot, without_noise
from heatfield.results.result import Result


def flow_result(solution: FlowSolution, property_temperature: float | None, grid_seconds: float) -> Result:
    """Return the Result. `property_temperature` is where a named fluid's properties were taken, in °C."""
    equations = solution.system.equations
    history = solution.history
    outputs = solution.numbers.figures | {"pressure_drop": _pressure_drop(solution), "cells": equations.cell_count}
    figures = {"velocities": solution.velocities, "pressures": solution.pressures, "streams": solution.streams}
    curves = {name: name for name in solution.probes if name != "time"}
    curves |= {f"{name}, highest": f"{name}.max" for name in solution.regions}
    tables = [*_tables(solution), _numbers_table(solution, outputs, property_temperature)]
    history_plots = history_plot("history", "Temperature history", "Temperature (°C)", history, curves)
    result = Result(
        kind="flow",
        unknowns=int(equations.free.sum()),
        probes=solution.probes,
        regions=solution.regions,
        boundaries=solution.boundaries,
        outputs=outputs | figures | {"walls": solution.films, "fluid": asdict(equations.problem.fluid)},
        energy=solution.balance,
        solver=solution.solver,
        seconds={"mesh": grid_seconds} | solution.seconds,
        history=history,
        fields=solved_fields(converter_for(solution.system), history["time"], solution.values),
        tables=[table for table in tables if table.rows],
        plots=history_plots or _convergence_plots(solution),
    )
    return with_peaks(result, solution.steps)


def _pressure_drop(solution: FlowSolution) -> float:
    """Return the inlets' pressure less the outlets', each weighted by its mass flow; or zero if nothing passes."""
    streams = solution.streams.values()
    mass_flows = [stream["mass_flow"] for stream in streams]
    pressures = [stream["pressure"] for stream in streams]
    throughflow = np.sum(np.abs(mass_flows)) / 2
    has_throughflow = throughflow > 1e-4 * sum(stream["entering"] for stream in streams)
    return float(np.dot(mass_flows, pressures) / throughflow) if has_throughflow else 0.0


def _tables(solution: FlowSolution) -> list[Table]:
    noise = 1e-6 * solution.numbers.speed
    probes = []
    for name, temperature in solution.probes.items():
        velocity = ", ".join(f"{part:.4g}" if abs(part) > noise else "0" for part in solution.velocities[name])
        probes.append((name, temperature, velocity, solution.pressures[name]))
    regions = [(name, region["min"], region["mean"], region["max"]) for name, region in solution.regions.items()]
    heat_flows = {name: boundary["heat_flow"] for name, boundary in solution.boundaries.items()}
    heat_flows = shown_flows(heat_flows, solution.history, solution.balance)
    boundaries = [(name, heat_flows[name], boundary["mean"]) for name, boundary in solution.boundaries.items()]
    flows = without_noise({name: stream["flow"] for name, stream in solution.streams.items()})
    streams = [(name, flows[name], stream["bulk"], stream["pressure"]) for name, stream in solution.streams.items()]
    wall_keys = ["heat_flow", "area", "mean", "against", "h"]
    wall_headers = ["", "W to the fluid", "m²", "Mean, °C", "Against, °C", "h, W/(m² K)"]
    if solution.system.equations.problem.swirls:
        wall_keys.append("torque")
        wall_headers.append("Torque, N m")
    return [
        Table("Probes", ["", "°C", "Velocity, m/s", "Pressure, Pa"], probes),
        Table("Regions, °C", ["", "Min", "Mean", "Max"], regions),
        Table("Boundaries", ["", "W in", "Mean, °C"], boundaries),
        Table("Streams", ["", "m³/s in", "Bulk, °C", "Pressure, Pa"], streams),
        Table("Walls", wall_headers, [(name, *map(wall.get, wall_keys)) for name, wall in solution.films.items()]),
    ]


def _numbers_table(solution: FlowSolution, outputs: dict[str, float], property_temperature: float | None) -> Table:
    grid = solution.system.grid
    rayleigh_basis = f"by {solution.numbers.height:.3g} m and the fluid's range of temperature"
    prandtl_basis = "" if property_temperature is None else f"with properties at {property_temperature:.4g} °C"
    rows: list[tuple[str, Cell, str]] = [
        ("Reynolds number", outputs["reynolds"], f"by {solution.numbers.reynolds.basis}"),
        ("Rayleigh number", outputs["rayleigh"], rayleigh_basis if outputs["rayleigh"] else ""),
        ("Prandtl number", outputs["prandtl"], prandtl_basis),
        ("Largest speed", outputs["largest_speed"], "m/s"),
        ("Pressure drop", outputs["pressure_drop"], "Pa, static"),
        ("Mass balance", outputs["mass_balance"], "of the flow"),
        ("Cells", int(outputs["cells"]), " × ".join(map(str, grid.shape[: grid.dimension]))),
    ]
    return Table("Flow", ["", "", ""], rows)


def _convergence_plots(solution: FlowSolution) -> list[Plot]:
    steps = np.arange(1, len(solution.errors) + 1)
    pairs = zip(("flow", "heat"), solution.errors.T, strict=True)
    curves = [
        Curve(name, steps, np.where(errors > 0, errors, np.nan), "marked") for name, errors in pairs if errors.any()
    ]
    title = "Convergence, from the coarsest grid to the finest"
    return [Plot("residuals", title, "Newton step", "Relative error left", curves, log_y=True)] if curves else []
