"""From a finite-element solution to a Result."""

from heatfield.fem.solve import HeatSolution
from heatfield.results.display import Table, history_plot
from heatfield.results.painting import painted, painter_for
from heatfield.results.result import Result
from heatfield.solvers.team import active_team


def heat_result(solution: HeatSolution, kind: str, mesh_seconds: float = 0.0, style: str = "part") -> Result:
    history = solution.history
    curves = {name: name for name in solution.probes if name != "time"}
    curves |= {f"{name}, maximum": f"{name}.max" for name in solution.regions}
    curves |= {name: f"{name}.temperature" for name in solution.nodes}
    return Result(
        kind,
        solution.unknowns,
        solution.probes,
        solution.regions,
        solution.boundaries,
        solution.nodes,
        outputs={"contacts": solution.contacts} if solution.contacts else {},
        energy=solution.balance,
        solver=solution.solver,
        seconds={"mesh": mesh_seconds} | solution.seconds,
        ranks=team.size if (team := active_team()) else 1,
        history=history,
        fields=painted(painter_for(solution.model, style), history["time"], solution.temperatures),
        tables=[table for table in _tables(solution) if table.rows],
        plots=history_plot("history", "Temperature history", "Temperature (°C)", history, curves),
    )


def _tables(solution: HeatSolution) -> list[Table]:
    regions = [(name, r["min"], r["mean"], r["max"]) for name, r in solution.regions.items()]
    boundaries = [(name, b["heat_flow"], b["mean"], b["max"]) for name, b in solution.boundaries.items()]
    return [
        Table("Probes", ["", "°C"], list(solution.probes.items())),
        Table("Regions", ["", "Min °C", "Mean °C", "Max °C"], regions),
        Table("Boundaries", ["", "Heat in, W", "Mean °C", "Max °C"], boundaries),
        Table("Contacts", ["", "First to second, W"], [(n, c["heat_flow"]) for n, c in solution.contacts.items()]),
        Table("Network nodes", ["", "°C"], list(solution.nodes.items())),
    ]
