"""What a run reports of its correlations and enclosures."""

from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.fem.solve import HeatSolution
from heatfield.results.display import Cell, Table
from heatfield.results.result import Result

MOST_COLUMNS = 8  # of view factors in a table; the summary has them all


def with_surface_report(result: Result, solution: HeatSolution) -> Result:
    outputs, tables = dict(result.outputs), list(result.tables)
    if solution.films:
        outputs["correlations"] = solution.films
        tables += _film_tables(solution.films)
    if weaker := solution.with_weaker_films:
        highest = {name: float(solution.steps[f"{name}.max"].max()) for name in weaker}
        name = max(highest, key=highest.__getitem__)
        changes = {each: weaker[each] - highest[each] for each in weaker}
        outputs["film_uncertainty"] = {
            "maximum": highest[name],
            "change": max(weaker.values()) - highest[name],
            "regions": changes,
        }
        rows = [(each, highest[each], weaker[each], f"{changes[each]:+.1f}") for each in weaker]
        tables.append(Table("If each film is weaker by its uncertainty", ["", "Max °C", "Then, °C", "Change, K"], rows))
    if solution.model.enclosures:
        outputs["enclosures"] = _enclosures(solution)
        tables += [_enclosure_table(name, figures) for name, figures in outputs["enclosures"].items()]
    return replace(result, outputs=outputs, tables=tables)


def _film_tables(films: dict[str, dict[str, Any]]) -> list[Table]:
    rows: list[tuple[Cell, ...]] = []
    for name, film in films.items():
        rows.append(
            (
                name,
                f"{film['correlation']}, in {film['fluid']}",
                None,
                film["mean_h"],
                None,
                None,
                f"{film['uncertainty']:.0%}",
            )
        )
        for law in film["laws"]:
            met, holds = f"{law['number']} {_span(*law['range'])}", _span(*law["holds"])
            rows.append(("", law["law"], f"{law['share']:.0%}", law["mean_h"], met, holds, f"{law['uncertainty']:.0%}"))
    tables = [Table("Convection", ["", "Correlation", "Share", "h, W/(m² K)", "At", "Holds for", "±"], rows)]
    ducts = [
        (
            name,
            ", ".join(f"{round(x, 6) + 0.0:.4g}" for x in film["inlet_at"]),
            film["diameter"],
            film["length"],
            film["outlet"],
        )
        for name, film in films.items()
        if "outlet" in film
    ]
    return tables + [Table("Ducts", ["", "Inlet at, m", "Diameter, m", "Length, m", "Outlet, °C"], ducts)] * bool(ducts)


def _span(low: float | None, high: float | None) -> str:
    if low is None or high is None:
        return "none" if low is None else "any"
    return " to ".join(dict.fromkeys(f"{end:.2g}".replace("e+0", "e").replace("e+", "e") for end in (low, high)))


def _enclosures(solution: HeatSolution) -> dict[str, Any]:
    time, field, nodes = (
        float(solution.history["time"][-1]),
        solution.temperatures[-1],
        np.array([*solution.nodes.values()]),
    )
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
    views, flows = figures["view_factors"], figures["heat_flows"]
    seen = list(dict.fromkeys(other for row in views.values() for other in row))
    seen = seen if len(seen) <= MOST_COLUMNS else []
    noise = 1e-9 * max(1e-3, *map(abs, flows.values()))
    rows = [
        (own, flows[own] * (abs(flows[own]) > noise), *(f"{row.get(other, 0):.4f}" for other in seen))
        for own, row in views.items()
    ]
    return Table(f"Radiation in {name}", ["", "Heat in, W", *(f"View of {other}" for other in seen)], rows)
