"""The one result type, for every kind of case."""

import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, ParamSpec

from heatfield.arrays import Array
from heatfield.errors import InputError, collected_warnings, suggest, warn
from heatfield.physics.energy import EnergyBalance
from heatfield.results.display import Plot, Table, flattened
from heatfield.results.fields import Fields
from heatfield.results.pictures.views import View
from heatfield.results.report.html import Report
from heatfield.results.saving import Contents, save_contents
from heatfield.version import __version__

FORMAT = 1
_FIGURE_TABLES = ("outputs", "probes", "nodes", "regions", "boundaries", "peaks")

Arguments = ParamSpec("Arguments")
Figures = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class Result:
    """Figures are at the last time, in SI units and °C, and for the whole body. Heat flows count into the solid.

    `history` holds the columns of history.csv, "time" first; a steady result has one row. `case` is the case
    as run. `tables` and `plots` are what the terminal and the report show; `files` are further texts
    to save, by name. `samples` holds the columns of a study's samples.csv. `peaks` holds the highest temperature
    of a transient run for each probe, node and region.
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
    ranks: int = 1
    finished: bool = True
    history: Mapping[str, Array] = field(default_factory=dict, repr=False)
    fields: Fields | None = field(default=None, repr=False)
    case: Mapping[str, Any] | None = field(default=None, repr=False)
    tables: Sequence[Table] = field(default=(), repr=False)
    plots: Sequence[Plot] = field(default=(), repr=False)
    files: Mapping[str, str] = field(default_factory=dict, repr=False)
    samples: Mapping[str, Any] = field(default_factory=dict, repr=False)
    peaks: Mapping[str, float] = field(default_factory=dict)
    views: Sequence[View] = field(default=(), repr=False)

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
            **({"peaks": dict(self.peaks)} if self.peaks else {}),
            "outputs": dict(self.outputs),
            "energy": asdict(self.energy),
            "energy_error": self.energy_error,
            "warnings": list(self.warnings),
            "solver": self.solver,
            "seconds": dict(self.seconds),
            "ranks": self.ranks,
        }

    def figure(self, key: str) -> float:
        """One number of the summary by its dotted key. An output, a probe or a node needs only its name."""
        figures = self.figures
        return figures[figure_key(key, figures)]

    @property
    def figures(self) -> dict[str, float]:
        """Every number of the summary that describes the physics, by dotted key."""
        tables = {name: getattr(self, name) for name in _FIGURE_TABLES}
        return {key: value for key, value in flattened(tables) if isinstance(value, int | float)}

    def series(self, key: str) -> Array:
        """One column of the history. A probe or a node needs only its name."""
        for candidate in (key, key.removeprefix("probes."), f"{key.removeprefix('nodes.')}.temperature"):
            if candidate in self.history:
                return self.history[candidate]
        raise InputError(f"The history has no column '{key}'. {suggest(key, self.history)}")

    def save(self, folder: str | Path, pictures: bool = True, animation: bool = False) -> Path:
        """Write the result folder. If pictures cannot be drawn, the numbers are still saved, with a warning."""
        if not self.finished:
            raise InputError("An unfinished run cannot be saved as a result. Resume it first.")
        contents = Contents(
            summary=self.summary,
            case=self.case,
            texts=self.files,
            columns={"history.csv": self.history, "samples.csv": self.samples},
            fields=self.fields,
            views=self.views,
            plots=self.plots,
            report=self._report(),
        )
        return save_contents(contents, Path(folder), pictures, animation)

    def _report(self) -> Report:
        return Report(
            title=f"heatfield: {self.kind}",
            notes=[f"{self.unknowns} unknowns" if self.unknowns else "", self.solver],
            warnings=self.warnings,
            tables=self.tables,
            energy=self.energy,
            is_transient=len(self.history.get("time", ())) > 1,
            inputs=self.case,
        )


def figure_key(name: str, figures: Collection[str]) -> str:
    for candidate in (name, *(f"{table}.{name}" for table in _FIGURE_TABLES)):
        if candidate in figures:
            return candidate
    raise InputError(f"The result has no figure '{name}'. {suggest(name, figures)}")


def records_warnings(compute: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Keep the warnings of a computation in its result, and pass each on once."""

    @functools.wraps(compute)
    def recorded(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with collected_warnings() as messages:
            result = compute(*arguments, **options)
        for message in messages:
            warn(message)
        return replace(result, warnings=messages)

    return recorded
