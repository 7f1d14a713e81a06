"""The one result type, for every kind of case."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from heatfield.arrays import Array
from heatfield.physics.energy import EnergyBalance
from heatfield.results.display import Plot, Table
from heatfield.results.fields import Fields
from heatfield.version import __version__

FORMAT = 1

Figures = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class Result:
    """Figures are at the last time, in SI units and °C, and for the whole body. Heat flows count into the solid.

    `history` holds the columns of history.csv, "time" first; a steady result has one row. `case` is the case
    as run. `tables` and `plots` are what the terminal and the report show.
    """

    kind: str
    unknowns: int = 0
    probes: Mapping[str, float] = field(default_factory=dict)
    regions: Figures = field(default_factory=dict)
    boundaries: Figures = field(default_factory=dict)
    nodes: Mapping[str, float] = field(default_factory=dict)
    outputs: Mapping[str, Any] = field(default_factory=dict)
    energy: EnergyBalance = field(default_factory=EnergyBalance)
    warnings: Sequence[str] = ()
    solver: str = ""
    seconds: Mapping[str, float] = field(default_factory=dict)
    history: Mapping[str, Array] = field(default_factory=dict, repr=False)
    fields: Fields | None = field(default=None, repr=False)
    case: Mapping[str, Any] | None = field(default=None, repr=False)
    tables: Sequence[Table] = field(default=(), repr=False)
    plots: Sequence[Plot] = field(default=(), repr=False)

    @property
    def energy_error(self) -> float:
        return self.energy.error

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return {
            "format": FORMAT,
            "kind": self.kind,
            "version": __version__,
            "unknowns": self.unknowns,
            "probes": dict(self.probes),
            "regions": dict(self.regions),
            "boundaries": dict(self.boundaries),
            "nodes": dict(self.nodes),
            "outputs": dict(self.outputs),
            "energy": asdict(self.energy),
            "energy_error": self.energy_error,
            "warnings": list(self.warnings),
            "solver": self.solver,
            "seconds": dict(self.seconds),
        }

    def save(self, folder: str | Path, pictures: bool = True) -> Path:
        """Write the result folder. If pictures cannot be drawn, the numbers are still saved, with a warning."""
        from heatfield.results.saving import save_result

        return save_result(self, Path(folder), pictures)
