"""From a flow's solution to a Result."""

from dataclasses import asdict

import numpy as np

from heatfield.cases.reporting.flows import shown_flows
from heatfield.cases.reporting.transients import with_peaks
from heatfield.fvm.flow.solve import FlowSolution
from heatfield.results.datasets import converter_for, solved_fields
from heatfield.results.display import Cell, Curve, Plot, Table, history_plot, without_noise
from heatfield.results.result import Result


def flow_result(solution: FlowSolution, taken_at: float | None, grid_seconds: float) -> Result:
    equations, history = solution.system.equations, solution.history
    outputs = solution.numbers.figures | {"pressure_drop": _pressure_drop(solution), "cells": equations.cell_count}
    figures = {"velocities": solution.velocities, "pressures": solution.pressures, "streams": solution.streams}
    curves = {name: name for name in solution.probes if name != "time"}
    curves |= {f"{name}, highest": f"{name}.max" for name in solution.regions}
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
        tables=[table for table in (*_tables(solution), _numbers(solution, outputs, taken_at)) if table.rows],
        plots=history_plot("history", "Temperature history", "Temperature (°C)", history, curves)
        or _residuals(solution),
    )
    return with_peaks(result, solution.steps)


def _pressure_drop(solution: FlowSolution) -> float:
    """From where fluid enters to where it leaves, each weighted by its flow. It is zero where none passes."""
    flows, pressures = ([each[key] for each in solution.streams.values()] for key in ("mass_flow", "pressure"))
    through = np.sum(np.abs(flows)) / 2
    is_through = through > 1e-4 * sum(each["entering"] for each in solution.streams.values())
    return float(np.dot(flows, pressures) / through) if is_through else 0.0


def _tables(solution: FlowSolution) -> list[Table]:
    speed, swirls = solution.numbers.speed, solution.system.equations.problem.swirls
    probes = []
    for name, degrees in solution.probes.items():
        velocity = ", ".join(f"{each:.4g}" if abs(each) > 1e-6 * speed else "0" for each in solution.velocities[name])
        probes.append((name, degrees, velocity, solution.pressures[name]))
    regions = [(name, r["min"], r["mean"], r["max"]) for name, r in solution.regions.items()]
    heat = shown_flows(
        {name: b["heat_flow"] for name, b in solution.boundaries.items()}, solution.history, solution.balance
    )
    flows = without_noise({name: each["flow"] for name, each in solution.streams.items()})
    streams = [(name, flows[name], each["bulk"], each["pressure"]) for name, each in solution.streams.items()]
    keys = ["heat_flow", "area", "mean", "against", "h"] + ["torque"] * swirls
    headers = ["", "W to the fluid", "m²", "Mean, °C", "Against, °C", "h, W/(m² K)"] + ["Torque, N m"] * swirls
    return [
        Table("Probes", ["", "°C", "Velocity, m/s", "Pressure, Pa"], probes),
        Table("Regions, °C", ["", "Min", "Mean", "Max"], regions),
        Table(
            "Boundaries", ["", "W in", "Mean, °C"], [(n, heat[n], b["mean"]) for n, b in solution.boundaries.items()]
        ),
        Table("Streams", ["", "m³/s in", "Bulk, °C", "Pressure, Pa"], streams),
        Table("Walls", headers, [(name, *map(each.get, keys)) for name, each in solution.films.items()]),
    ]


def _numbers(solution: FlowSolution, outputs: dict[str, float], taken_at: float | None) -> Table:
    grid, by_height = solution.system.grid, f"by {solution.numbers.height:.3g} m and the fluid's range of temperature"
    rows: list[tuple[str, Cell, str]] = [
        ("Reynolds number", outputs["reynolds"], f"by {solution.numbers.reynolds.basis}"),
        ("Rayleigh number", outputs["rayleigh"], by_height if outputs["rayleigh"] else ""),
        ("Prandtl number", outputs["prandtl"], "" if taken_at is None else f"with properties at {taken_at:.4g} °C"),
        ("Largest speed", outputs["largest_speed"], "m/s"),
        ("Pressure drop", outputs["pressure_drop"], "Pa, static"),
        ("Mass balance", outputs["mass_balance"], "of the flow"),
        ("Cells", int(outputs["cells"]), " × ".join(map(str, grid.shape[: grid.dimension]))),
    ]
    return Table("Flow", ["", "", ""], rows)


def _residuals(solution: FlowSolution) -> list[Plot]:
    steps = np.arange(1, len(solution.errors) + 1)
    pairs = zip(("flow", "heat"), solution.errors.T, strict=True)
    curves = [
        Curve(name, steps, np.where(errors > 0, errors, np.nan), "marked") for name, errors in pairs if errors.any()
    ]
    title = "Convergence, from the coarsest grid to the finest"
    return [Plot("residuals", title, "Newton step", "Relative error left", curves, log_y=True)] if curves else []
