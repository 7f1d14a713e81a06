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

MOST_PRINTED = 500  # cells in the table of coefficients
MOST_PRINTED_BY_DEFAULT = 10


def transport_result(solution: TransportSolution, show_coefficients: bool | None = None) -> Result:
    history = solution.history
    field = solution.values[-1]
    count = len(field)
    outputs = asdict(solution.diagnosis) | {"flux_balance": solution.balance.error}
    regions = [(name, region["min"], region["mean"], region["max"]) for name, region in solution.regions.items()]
    flows = {name: boundary["heat_flow"] for name, boundary in solution.boundaries.items()}
    flows = shown_flows(flows, history, solution.balance)
    boundaries = [(name, flows[name], boundary["mean"]) for name, boundary in solution.boundaries.items()]
    tables = [
        Table("Probes", ["", "φ"], [(name, f"{value:.8g}") for name, value in solution.probes.items()]),
        Table("Regions", ["", "Min", "Mean", "Max"], regions),
        Table("Boundaries", ["", "Flux in", "Mean φ"], boundaries),
        _checks(solution),
    ]
    if show_coefficients or (show_coefficients is None and count <= MOST_PRINTED_BY_DEFAULT):
        if count > MOST_PRINTED:
            raise InputError(f"The table of coefficients is for grids of up to {MOST_PRINTED} cells, not {count}.")
        columns = coefficients(solution.system, float(history["time"][-1]), field) | {"φ": field}
        grid = solution.system.grid
        cells = [",".join(str(i + 1) for i in index[: grid.dimension]) for index in np.ndindex(grid.shape)]
        rows = [(cell, *(f"{column[i] + 0:.8g}" for column in columns.values())) for i, cell in enumerate(cells)]
        tables.append(Table("Coefficients", ["Cell", *columns], rows))
        outputs["coefficients"] = {name: column.tolist() for name, column in columns.items()}
    curves = {name: name for name in solution.probes if name != "time"}
    curves |= {"maximum": "domain.max", "mean": "domain.mean"}
    result = Result(
        kind="transport",
        unknowns=count,
        probes=solution.probes,
        regions=solution.regions,
        boundaries=solution.boundaries,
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
    diagnosis = solution.diagnosis
    bounded = "all coefficients are positive" if diagnosis.coefficients_positive else "some coefficients are NEGATIVE"
    if diagnosis.overshoot is not None:
        if diagnosis.overshoot > 1e-6:
            bounded += f"; φ leaves its bounds by {diagnosis.overshoot:.2g} of their range"
        else:
            bounded += "; φ keeps its bounds"
    scarborough = "holds" if diagnosis.scarborough_holds else "FAILS"
    rows = [
        ("Largest cell Péclet number", f"{diagnosis.peclet:.4g}" if diagnosis.peclet < 1e29 else "infinite"),
        ("Scarborough's criterion", f"{scarborough}: largest ratio {diagnosis.scarborough:.4g}"),
        ("Boundedness", bounded),
        ("Flux balance", f"{solution.balance.error:.1e} of the largest term"),
    ]
    return Table("Checks", ["", ""], rows)
