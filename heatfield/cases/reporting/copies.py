"""The figures of each copy of a part that is repeated."""

from collections import Counter
from dataclasses import replace

from heatfield.fem.assembly.domain import Domain
from heatfield.fem.readings import Gauge
from heatfield.fem.solve import HeatSolution
from heatfield.results.display import Table
from heatfield.results.result import Result

MOST_ROWS = 12


def with_copies(result: Result, solution: HeatSolution) -> Result:
    """Add the lowest, mean and highest temperature of each copy, at the last time."""
    mesh = solution.mesh
    counts = Counter(frame.part for frame in mesh.frames.values())
    figures = {
        name: Gauge(Domain.of_cells(mesh, mesh.regions[name])).read(solution.temperatures[-1])
        for name, frame in mesh.frames.items()
        if counts[frame.part] > 1
    }
    if not figures:
        return result
    hottest = sorted(figures, key=lambda name: -figures[name]["max"])[:MOST_ROWS]
    rows = [(name, copy["min"], copy["mean"], copy["max"]) for name, copy in figures.items() if name in hottest]
    title = "Copies" if len(rows) == len(figures) else f"The {len(rows)} hottest of {len(figures)} copies"
    table = Table(title, ["", "Min °C", "Mean °C", "Max °C"], rows)
    return replace(result, outputs={**result.outputs, "copies": figures}, tables=[*result.tables, table])
