"""From a finite-element solution to a Result."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from heatfield.cases.conduction.surface_report import with_surface_report
from heatfield.cases.reporting.copies import with_copies
from heatfield.cases.reporting.flows import shown_flows
from heatfield.cases.reporting.heat_paths import conduction_paths
from heatfield.cases.reporting.joints import joints_table
from heatfield.cases.reporting.transients import with_peaks, with_thermostats
from heatfield.fem.joints.flows import joint_figures
from heatfield.fem.solve import HeatSolution
from heatfield.results.datasets import converter_for, solved_fields
from heatfield.results.display import Cell, Table, history_plot, without_noise
from heatfield.results.result import Result
from heatfield.solvers.parallel.communicator import active_communicator


def heat_result(solution: HeatSolution, kind: str, mesh_seconds: float = 0.0, style: str = "part") -> Result:
    history = solution.history
    curves = {name: name for name in solution.probes if name != "time"}
    curves |= {f"{name}, maximum": f"{name}.max" for name in solution.regions}
    curves |= {name: f"{name}.temperature" for name in solution.nodes}
    nodes = np.array([*solution.nodes.values()])
    is_part = style == "part"  # a generator's joints are fixed by its design, and its own tables describe them
    joints = joint_figures(solution.model, history["time"][-1], solution.temperatures[-1], nodes) if is_part else []
    outputs = {"contacts": solution.contacts, "joints": joints}
    communicator = active_communicator()
    result = Result(
        kind=kind,
        unknowns=solution.unknowns,
        probes=solution.probes,
        regions=solution.regions,
        boundaries=solution.boundaries,
        nodes=solution.nodes,
        outputs={name: figures for name, figures in outputs.items() if figures},
        energy=solution.balance,
        solver=solution.solver,
        seconds={"mesh": mesh_seconds} | solution.seconds,
        ranks=communicator.size if communicator else 1,
        history=history,
        fields=solved_fields(converter_for(solution.model, style), history["time"], solution.temperatures),
        tables=[table for table in _tables(solution, joints) if table.rows],
        heat_paths=lambda: conduction_paths(solution),
        plots=history_plot("history", "Temperature history", "Temperature (°C)", history, curves),
    )
    result = with_surface_report(with_copies(result, solution), solution)
    return with_thermostats(with_peaks(result, solution.steps), solution.relays)


def _tables(solution: HeatSolution, joints: list[dict[str, Any]]) -> list[Table]:
    extremes = [figures[key] for figures in solution.regions.values() for key in ("min", "max")]
    parts = {**solution.boundaries, **solution.contacts}
    flows = shown_flows({name: part["heat_flow"] for name, part in parts.items()}, solution.history, solution.balance)

    def degrees(figures: Mapping[str, float], *keys: str) -> list[float]:
        return list(without_noise({key: figures[key] for key in keys or figures}, extremes).values())

    melts = any("melted" in figures for figures in solution.regions.values())
    region_headers = ["", "Min °C", "Mean °C", "Max °C"]
    if melts:
        region_headers.append("Melted, %")
    regions = []
    for name, region in solution.regions.items():
        row: list[Cell] = [name, *degrees(region, "min", "mean", "max")]
        if melts:
            row.append(100 * region["melted"] if "melted" in region else None)
        regions.append(tuple(row))
    boundaries: list[tuple[Cell, ...]] = [
        (name, flows[name], *degrees(boundary, "mean", "max"), boundary["area"])
        for name, boundary in solution.boundaries.items()
    ]
    contacts = [(name, flows[name], contact["area"]) for name, contact in solution.contacts.items()]
    return [
        Table("Probes", ["", "°C"], list(zip(solution.probes, degrees(solution.probes), strict=True))),
        Table("Regions", region_headers, regions),
        Table("Boundaries", ["", "Heat in, W", "Mean °C", "Max °C", "Area, m²"], boundaries),
        Table("Contacts", ["", "First to second, W", "Area, m²"], contacts),
        joints_table(joints, solution.balance, solution.model.problem.join),
        Table("Network nodes", ["", "°C"], list(zip(solution.nodes, degrees(solution.nodes), strict=True))),
    ]
