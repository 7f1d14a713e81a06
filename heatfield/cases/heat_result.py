"""From a finite-element solution to a Result."""

from collections.abc import Mapping

from heatfield.arrays import Array
from heatfield.cases.transients import with_peaks, with_thermostats
from heatfield.fem.solve import HeatSolution
from heatfield.physics.energy import EnergyBalance
from heatfield.results.display import Cell, Table, history_plot, without_noise
from heatfield.results.painting import painted, painter_for
from heatfield.results.result import Result
from heatfield.solvers.team import active_team


def heat_result(solution: HeatSolution, kind: str, mesh_seconds: float = 0.0, style: str = "part") -> Result:
    history = solution.history
    curves = {name: name for name in solution.probes if name != "time"}
    curves |= {f"{name}, maximum": f"{name}.max" for name in solution.regions}
    curves |= {name: f"{name}.temperature" for name in solution.nodes}
    result = Result(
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
    return with_thermostats(with_peaks(result, solution.steps), solution.relays)


def shown_flows(flows: Mapping[str, float], history: Mapping[str, Array], energy: EnergyBalance) -> dict[str, float]:
    """For a table: zero where a heat flow is round-off, as all are where no heat has moved."""
    if energy == EnergyBalance():
        return dict.fromkeys(flows, 0.0)
    return without_noise(flows, (column for name, column in history.items() if name.endswith((".heat_flow", ".power"))))


def _tables(solution: HeatSolution) -> list[Table]:
    extremes = [figures[key] for figures in solution.regions.values() for key in ("min", "max")]
    parts = {**solution.boundaries, **solution.contacts}
    flows = shown_flows({name: part["heat_flow"] for name, part in parts.items()}, solution.history, solution.balance)

    def degrees(figures: Mapping[str, float], *keys: str) -> list[float]:
        return list(without_noise({key: figures[key] for key in keys or figures}, extremes).values())

    melts = any("melted" in figures for figures in solution.regions.values())
    regions: list[tuple[Cell, ...]] = [
        (name, *degrees(r, "min", "mean", "max"), *[100 * r["melted"] if "melted" in r else None] * melts)
        for name, r in solution.regions.items()
    ]
    boundaries: list[tuple[Cell, ...]] = [
        (name, flows[name], *degrees(b, "mean", "max")) for name, b in solution.boundaries.items()
    ]
    contacts = [(name, flows[name], contact["area"]) for name, contact in solution.contacts.items()]
    return [
        Table("Probes", ["", "°C"], list(zip(solution.probes, degrees(solution.probes), strict=True))),
        Table("Regions", ["", "Min °C", "Mean °C", "Max °C", *["Melted, %"] * melts], regions),
        Table("Boundaries", ["", "Heat in, W", "Mean °C", "Max °C"], boundaries),
        Table("Contacts", ["", "First to second, W", "Area, m²"], contacts),
        Table("Network nodes", ["", "°C"], list(zip(solution.nodes, degrees(solution.nodes), strict=True))),
    ]
