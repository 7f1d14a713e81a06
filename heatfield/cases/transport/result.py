"""From a finite-volume solution to a Result."""

from dataclasses import asdict

import numpy as np

from heatfield.cases.reporting.flows import shown_flows
from heatfield.cases.reporting.transients import with_peaks
from heatfield.errors import InputError
from heatfield.fvm.diagnosis import coefficients
from heatfield.fvm.solve import TransportSolution
from heatfield.results.datasets import converter_for, solved_fields
from heatfield.results.display import Table, history_plot
from heatfield.results.result import Result

MOST_PRINTED = 500


def transport_result(solution: TransportSolution, show_coefficients: bool | None = None) -> Result:
    history, count = solution.history, len(solution.values[-1])
    outputs = asdict(solution.diagnosis) | {"flux_balance": solution.balance.error}
    regions = [(name, r["min"], r["mean"], r["max"]) for name, r in solution.regions.items()]
    flows = shown_flows({name: b["heat_flow"] for name, b in solution.boundaries.items()}, history, solution.balance)
    tables = [
        Table("Probes", ["", "φ"], [(name, f"{value:.8g}") for name, value in solution.probes.items()]),
        Table("Regions", ["", "Min", "Mean", "Max"], regions),
        Table(
            "Boundaries", ["", "Flux in", "Mean φ"], [(n, flows[n], b["mean"]) for n, b in solution.boundaries.items()]
        ),
        _checks(solution),
    ]
    if show_coefficients or (show_coefficients is None and count <= 10):
        if count > MOST_PRINTED:
            raise InputError(f"The table of coefficients is for grids of up to {MOST_PRINTED} cells, not {count}.")
        columns = coefficients(solution.system, float(history["time"][-1]), solution.values[-1]) | {
            "φ": solution.values[-1]
        }
        grid = solution.system.grid
        cells = [",".join(str(i + 1) for i in index[: grid.dimension]) for index in np.ndindex(grid.shape)]
        rows = [(cell, *(f"{column[i] + 0:.8g}" for column in columns.values())) for i, cell in enumerate(cells)]
        tables.append(Table("Coefficients", ["Cell", *columns], rows))
        outputs["coefficients"] = {name: column.tolist() for name, column in columns.items()}
    curves = {name: name for name in solution.probes if name != "time"} | {
        "maximum": "domain.max",
        "mean": "domain.mean",
    }
    result = Result(
        "transport",
        count,
        solution.probes,
        solution.regions,
        solution.boundaries,
        outputs=outputs,
        energy=solution.balance,
        solver=solution.solver,
        seconds={"mesh": 0.0} | solution.seconds,
        history=history,
        fields=solved_fields(converter_for(solution.system.grid), history["time"], solution.values),
        tables=[table for table in tables if table.rows],
        plots=history_plot("history", "History", "φ", history, curves),
    )
    return with_peaks(result, solution.steps, "φ")


def _checks(solution: TransportSolution) -> Table:
    found = solution.diagnosis
    bounded = "all coefficients are positive" if found.coefficients_positive else "some coefficients are NEGATIVE"
    if found.overshoot is not None:
        bounded += (
            f"; φ leaves its bounds by {found.overshoot:.2g} of their range"
            if found.overshoot > 1e-6
            else "; φ keeps its bounds"
        )
    rows = [
        ("Largest cell Péclet number", f"{found.peclet:.4g}" if found.peclet < 1e29 else "infinite"),
        (
            "Scarborough's criterion",
            f"{'holds' if found.scarborough_holds else 'FAILS'}: largest ratio {found.scarborough:.4g}",
        ),
        ("Boundedness", bounded),
        ("Flux balance", f"{solution.balance.error:.1e} of the largest term"),
    ]
    return Table("Checks", ["", ""], rows)
