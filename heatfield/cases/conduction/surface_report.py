"""What a run reports of its correlations and enclosures."""

from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.fem.solve import HeatSolution
from heatfield.results.display import Cell, Table
from heatfield.results.result import Result

MOST_COLUMNS = 8  # of view factors in a table; the summary has them all


def with_surface_report(result: Result, solution: HeatSolution) -> Result:
    outputs = dict(result.outputs)
    tables = list(result.tables)
    if solution.films:
        outputs["correlations"] = solution.films
        tables += _film_tables(solution.films)
    if weaker := solution.with_weaker_films:
        highest = {name: float(solution.steps[f"{name}.max"].max()) for name in weaker}
        maximum = max(highest.values())
        changes = {name: weaker[name] - highest[name] for name in weaker}
        outputs["film_uncertainty"] = {"maximum": maximum, "change": max(weaker.values()) - maximum, "regions": changes}
        rows = [(name, highest[name], weaker[name], f"{changes[name]:+.1f}") for name in weaker]
        tables.append(Table("If each film is weaker by its uncertainty", ["", "Max °C", "Then, °C", "Change, K"], rows))
    if solution.model.enclosures:
        outputs["enclosures"] = _enclosures(solution)
        tables += [_enclosure_table(name, figures) for name, figures in outputs["enclosures"].items()]
    return replace(result, outputs=outputs, tables=tables)


def _film_tables(films: dict[str, dict[str, Any]]) -> list[Table]:
    """Return a table of each boundary's film, with a row for each correlation in it; and one of any ducts."""
    rows: list[tuple[Cell, ...]] = []
    ducts = []
    for name, film in films.items():
        kind = f"{film['correlation']}, in {film['fluid']}"
        rows.append((name, kind, None, film["mean_h"], None, None, f"{film['uncertainty']:.0%}"))
        for correlation in film["laws"]:
            share = f"{correlation['share']:.0%}"
            used_range = f"{correlation['number']} {_span(*correlation['range'])}"
            valid_range = _span(*correlation["holds"])
            uncertainty = f"{correlation['uncertainty']:.0%}"
            rows.append(("", correlation["law"], share, correlation["mean_h"], used_range, valid_range, uncertainty))
        if "outlet" in film:
            inlet = ", ".join(f"{round(x, 6) + 0.0:.4g}" for x in film["inlet_at"])  # adding 0.0 turns −0 into 0
            ducts.append((name, inlet, film["diameter"], film["length"], film["outlet"]))
    tables = [Table("Convection", ["", "Correlation", "Share", "h, W/(m² K)", "At", "Holds for", "±"], rows)]
    if ducts:
        tables.append(Table("Ducts", ["", "Inlet at, m", "Diameter, m", "Length, m", "Outlet, °C"], ducts))
    return tables


def _span(low: float | None, high: float | None) -> str:
    if low is None or high is None:
        return "none" if low is None else "any"
    return " to ".join(dict.fromkeys(f"{end:.2g}".replace("e+0", "e").replace("e+", "e") for end in (low, high)))


def _enclosures(solution: HeatSolution) -> dict[str, Any]:
    time = float(solution.history["time"][-1])
    field = solution.temperatures[-1]
    nodes = np.array([*solution.nodes.values()])
    figures = {}
    for enclosure in solution.model.enclosures:
        densities = zip(enclosure.names, enclosure.loads, enclosure.densities(time, field, nodes)[0], strict=True)
        flows = {name: float(load.domain.weights @ density) for name, load, density in densities}
        figures[enclosure.name] = {
            "patches": len(enclosure.areas),
            "heat_flows": flows,
            "view_factors": enclosure.view_factors(),
        }
    return figures


def _enclosure_table(name: str, figures: dict[str, Any]) -> Table:
    view_factors = figures["view_factors"]
    flows = figures["heat_flows"]
    targets = list(dict.fromkeys(target for row in view_factors.values() for target in row))
    if len(targets) > MOST_COLUMNS:
        targets = []
    noise = 1e-9 * max(1e-3, *map(abs, flows.values()))
    rows = []
    for surface, row in view_factors.items():
        flow = flows[surface] if abs(flows[surface]) > noise else 0.0
        rows.append((surface, flow, *(f"{row.get(target, 0):.4f}" for target in targets)))
    return Table(f"Radiation in {name}", ["", "Heat in, W", *(f"View of {target}" for target in targets)], rows)
