"""The one result type, for every kind of case."""

import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any, ParamSpec, Protocol

from heatfield.arrays import Array
from heatfield.errors import HeatfieldError, InputError, collected_warnings, suggest, warn
from heatfield.physics.energy import EnergyBalance
from heatfield.results.display import HeatPath, Plot, Table, flattened, history_plot, inputs_table
from heatfield.results.fields import Fields
from heatfield.results.pictures.plots import panels_figure, plot_figure
from heatfield.results.pictures.rendering import is_line
from heatfield.results.pictures.stills import one_figure
from heatfield.results.pictures.views import View
from heatfield.results.report.html import INPUT_SERIES, Report
from heatfield.results.saving import Contents, save_contents
from heatfield.runtime.isolation import isolated
from heatfield.version import __version__

FORMAT = 1
_FIGURE_TABLES = ("outputs", "probes", "nodes", "regions", "boundaries", "peaks")

Arguments = ParamSpec("Arguments")
Figures = Mapping[str, Mapping[str, float]]


class Inputs(Protocol):
    """What a report says of a case's inputs: the unit of each bare number, and a plot of each series."""

    def units(self) -> Mapping[str, str]: ...

    def plots(self) -> Sequence[Plot]: ...


@dataclass(frozen=True)
class Result:
    """What a run, a study or an opened folder gives. Figures are at the last time and for the whole body.

    Heat flows count into the solid. The properties `summary`, `figures` and `energy_error` give the content of
    summary.json, every number in it by dotted key, and the relative imbalance of `energy`.

    Args:
        kind: The kind of case or study.
        unknowns: How many were solved for.
        probes: The temperature at each probe, in °C.
        regions: For each region, "min", "mean" and "max" in °C, and "volume" in m³.
        boundaries: For each boundary, "heat_flow" in W, "area" in m², and "min", "mean" and "max" in °C.
        nodes: The temperature of each network node, in °C.
        outputs: What the kind of case or study adds.
        energy: The heat `generated`, `entered` and `stored`: in W if steady, else in J.
        warnings: The text of each warning that the run gave.
        solver: The method and its work, in words.
        seconds: The time spent on each phase, in s.
        ranks: The number of MPI ranks that took part.
        finished: False for an interrupted run.
        history: The columns of history.csv, with "time" first, in s. A steady result has one row.
        fields: The field over time, as `Fields`; or None if there is no mesh or grid.
        case: The tables of the case as it was run.
        tables: What the terminal and the report show.
        plots: What the report plots.
        files: Further texts to save, by the name of their file.
        samples: Of a study, the columns of samples.csv.
        peaks: Of a transient run, the highest temperature of each probe, node and region, in °C.
        views: The pictures of the field that the kind of case asks for.
        heat_paths: The function that gives the heat flows of the report's diagram.
        inputs: What gives the report the units and the series of the case.

    Example:
        >>> import heatfield as hf
        >>> result = hf.load("rod").run()
        >>> result.kind, round(result.regions["body"]["mean"], 3)
        ('conduction', 300.0)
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
    heat_paths: Callable[[], Sequence[HeatPath]] = field(default=tuple, repr=False, compare=False)
    inputs: Inputs | None = field(default=None, repr=False, compare=False)

    @property
    def energy_error(self) -> float:
        return self.energy.error

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json, as a dictionary."""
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
        """Read one number of the summary.

        Args:
            key: Its dotted key. An output, a probe or a node needs only its name.

        Returns:
            The number, in SI units and °C.

        Raises:
            InputError: There is no such figure.

        Example:
            >>> import heatfield as hf
            >>> round(hf.load("rod").run().figure("regions.body.max"), 3)
            500.0
        """
        figures = self.figures
        return figures[figure_key(key, figures)]

    @property
    def figures(self) -> dict[str, float]:
        """Every number of the summary that describes the physics, by dotted key."""
        tables = {name: getattr(self, name) for name in _FIGURE_TABLES}
        return {key: value for key, value in flattened(tables) if isinstance(value, int | float)}

    def series(self, key: str) -> Array:
        """Read one column of the history.

        Args:
            key: Its name. A probe or a node needs only its own name.

        Returns:
            An array with a value for each output time, in SI units and °C.

        Raises:
            InputError: There is no such column.

        Example:
            >>> import heatfield as hf
            >>> block = hf.Network({"block": hf.Node(capacity=100, power=10)})
            >>> hf.solve(block, hf.Transient(20, output=10)).series("block").round(3).tolist()
            [20.0, 21.0, 22.0]
        """
        for candidate in (key, key.removeprefix("probes."), f"{key.removeprefix('nodes.')}.temperature"):
            if candidate in self.history:
                return self.history[candidate]
        raise InputError(f"The history has no column '{key}'. {suggest(key, self.history)}")

    def data_frame(self) -> Any:
        """Get the history for pandas; or, of a study, its samples.

        Returns:
            A `pandas.DataFrame`, in SI units and °C. A history has the time in s as its index.

        Raises:
            HeatfieldError: pandas is not installed.

        Example:
            >>> import heatfield as hf
            >>> block = hf.Network({"block": hf.Node(capacity=100, power=10)})
            >>> frame = hf.solve(block, hf.Transient(20, output=10)).data_frame()
            >>> round(float(frame.loc[20, "block.temperature"]), 3)
            22.0
        """
        try:
            import pandas
        except ImportError:
            raise HeatfieldError("A data frame needs pandas. Install it with: pip install pandas") from None
        frame = pandas.DataFrame(dict(self.samples or self.history))
        return frame.set_index("time") if "time" in frame and not self.samples else frame

    def plot(self, name: str | None = None, time: float | str | None = None) -> Any:
        """Draw one of the report's pictures.

        Args:
            name: That of its file in the result folder, without ".png": "temperature", "section", "heat-flux",
                "boundaries" or "history", for example. By default the field, or else the first plot.
            time: The field is that of the frame nearest to this, in s. By default the last.

        Returns:
            A matplotlib figure. A notebook shows it, and its `savefig` writes it to a file.

        Raises:
            InputError: There is no such picture, or the time lies outside the run.
            HeatfieldError: A field cannot be drawn, because OpenGL does not work.

        Example:
            >>> import heatfield as hf
            >>> hf.load("enclosure").run().plot("history").axes[0].get_ylabel()
            'Temperature (°C)'
        """
        if f"{name}.png" == INPUT_SERIES and self.inputs:
            input_plots = self.inputs.plots()
            if input_plots:
                return panels_figure(input_plots)
        plots = {plot.name: plot for plot in self.plots or self._history_plots()}
        fields = self.fields
        is_plot = name in plots
        if not is_plot and fields and not is_line(fields.mesh()):
            index = -1 if time is None else fields.index_at(time)
            patches = fields.patches() if name == "boundaries" else ()
            frame = fields.mesh(index)
            return isolated(
                one_figure, name, list(plots), frame, fields.scene, fields.moment(index), self.views, patches
            )
        if not plots:
            raise InputError("This result has nothing to draw.")
        if name is not None and not is_plot:
            raise InputError(f"There is no picture '{name}'. {suggest(name, plots)}")
        if time is not None:
            raise InputError("Only a picture of a field takes a time.")
        return plot_figure(plots[name or next(iter(plots))])

    def save(self, folder: str | Path, pictures: bool = True, animation: bool = False) -> Path:
        """Write the result folder. If pictures cannot be drawn, the numbers are still saved, with a warning.

        Args:
            folder: Its path. Only files that heatfield wrote there are replaced.
            pictures: Whether to draw pictures and plots.
            animation: Whether to draw warm-up.gif, of a transient field.

        Returns:
            The folder's path.

        Raises:
            InputError: The run is unfinished, the folder is in use, or another's file is in the way.
            OSError: The disk is full, or cannot be written.

        Example:
            >>> import heatfield as hf
            >>> folder = hf.load("rod").run().save("rod", pictures=False)
            >>> (folder / "summary.json").is_file()
            True
        """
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
            input_plots=self.inputs.plots() if self.inputs and pictures else (),
            report=self._report(Path(folder).resolve().name),
        )
        return save_contents(contents, Path(folder), pictures, animation)

    def _repr_html_(self) -> str:
        """Return what a notebook shows. A result that was opened from its folder has only figures."""
        lines = [self._answer(), *(f"Warning: {message}" for message in self.warnings)]
        tables = self.tables or [Table("Figures", ["", ""], list(self.figures.items()))]
        return "".join([*(f"<p>{escape(line)}</p>" for line in lines if line), *(table.html() for table in tables)])

    def _history_plots(self) -> Sequence[Plot]:
        """Plot the history's temperatures, for a result that was opened from its folder and so has no plots."""
        columns = {key: key for key in self.history if key in self.probes or key.endswith((".max", ".temperature"))}
        if not columns:
            return []
        return history_plot("history", "Temperature history", "Temperature (°C)", self.history, columns)

    def _answer(self) -> str:
        """Return a sentence that gives the highest temperature, or nothing if the result has none."""
        if self.regions and self.fields and self.fields.scene.quantity == "temperature":
            table = "regions"
            figures = self.regions
        elif self.kind == "network":
            table = "nodes"
            figures = {name: {"max": last, "mean": last} for name, last in self.nodes.items()}
        else:
            return ""
        peaks = self.peaks
        highest = {name: peaks.get(f"{table}.{name}", peaks.get(name, last["max"])) for name, last in figures.items()}
        name = max(highest, key=lambda name: (highest[name], figures[name]["mean"]))
        when = " of the run" if self.peaks else ""
        return f"The highest temperature{when} is {highest[name]:.1f}\N{NO-BREAK SPACE}°C, in {name}."

    def _report(self, name: str) -> Report:
        inputs = None
        if self.case is not None:
            inputs = inputs_table(self.case, self.inputs.units() if self.inputs else {})
        return Report(
            title=(self.case or {}).get("title") or name,
            notes=[self.kind, f"{self.unknowns} unknowns" if self.unknowns else "", self.solver],
            answer=self._answer(),
            warnings=self.warnings,
            tables=self.tables,
            energy=self.energy,
            is_transient=len(self.history.get("time", ())) > 1,
            inputs=inputs,
            heat_paths=self.heat_paths(),
        )


def figure_key(name: str, figures: Collection[str]) -> str:
    """Return the full dotted key of a figure whose name may leave out its table."""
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
