"""Load a case, change it, and run it."""

import contextlib
import hashlib
import json
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from heatfield.cases.catalogue import names_no_file, shipped_path
from heatfield.cases.kinds import KINDS, find_kind
from heatfield.cases.options import RunOptions
from heatfield.cases.reporting.input_series import with_input_series
from heatfield.cases.reporting.inputs import input_plots, input_units
from heatfield.cases.reporting.mesh_check import with_mesh_errors
from heatfield.cases.schema.addressing import number_at, unit_at
from heatfield.cases.schema.fields import FORMAT, validate
from heatfield.cases.schema.keys import with_absolute_paths, with_values
from heatfield.cases.workspace import Workspace
from heatfield.errors import InputError, collected_warnings, prefixed, suggest, warn
from heatfield.inputs.tables.rows import read_text
from heatfield.inputs.tables.series import Understood, noted_series
from heatfield.inputs.units import parse_quantity
from heatfield.results.display import Plot, inputs_table
from heatfield.results.files.inputs import CaseTables, Origin, named_files, origin_of
from heatfield.results.files.locking import locked
from heatfield.results.result import Result, records_warnings
from heatfield.results.streaming import Stream
from heatfield.solvers.driver import Progress
from heatfield.version import __version__

# Advice on a file that is not valid TOML, by a sign in the parser's message or in the file.
_TOML_HINTS = (
    ("“", ' Use plain quotes ("), not curly ones.'),
    ("Unescaped", " Write a Windows path in single quotes, or with forward slashes."),
    ("Invalid hex", " Write a Windows path in single quotes, or with forward slashes."),
    ("Expected newline", ' A value with a unit needs quotes, as in "13 mm", and decimals need a point.'),
)


@dataclass(frozen=True)
class Case:
    """A checked case, to run or to study. It and its changed copies share their meshes.

    Args:
        data: The tables of a case file, as a dictionary. Values take units as they do in the file.
        source: What messages call the case.
        folder: What the paths in it are relative to. By default the current folder.

    Raises:
        InputError: A key is unknown, missing or out of range. The message names each.

    Example:
        >>> import heatfield as hf
        >>> nodes = {"chip": {"power": "2 W"}, "room": {"temperature": 25}}
        >>> links = {"sink": {"between": ["chip", "room"], "resistance": 10}}
        >>> case = hf.Case({"format": 1, "kind": "network", "nodes": nodes, "links": links})
        >>> round(case.run().nodes["chip"], 3)
        45.0
    """

    data: Mapping[str, Any]
    source: str = "case"
    folder: Path = field(default_factory=Path.cwd)
    spec: Any = field(init=False, repr=False, compare=False)
    _warnings: list[str] = field(init=False, repr=False, compare=False)
    _series: list[Understood] = field(init=False, repr=False, compare=False)
    _workspace: Workspace = field(init=False, repr=False, compare=False, default_factory=Workspace)

    def __post_init__(self) -> None:
        if not isinstance(self.data, Mapping):
            raise InputError(
                f"Case takes a dict with the tables of a case file, but was given a {type(self.data).__name__}. "
                "load() reads a file, and solve() takes a problem."
            )
        with prefixed(self.source), collected_warnings() as messages, noted_series() as series:
            tables = CaseTables(with_absolute_paths(self.data, self.folder), origin_of(self.data))
            object.__setattr__(self, "data", tables)
            _check_header(self.data)
            object.__setattr__(self, "spec", validate(find_kind(self.kind).spec, self.data))
        object.__setattr__(self, "_warnings", messages)
        object.__setattr__(self, "_series", series)

    def __reduce__(self) -> tuple[Any, ...]:
        # The spec holds closures, which do not pickle.
        return Case, (self.data, self.source, self.folder), {"_workspace": self._workspace}

    @property
    def kind(self) -> str:
        return self.data["kind"]

    def with_values(self, values: Mapping[str, Any]) -> "Case":
        """Change some keys, and leave this case as it is.

        Args:
            values: The new values by dotted key, as in the file. None removes a key.

        Returns:
            The changed `Case`.

        Raises:
            InputError: The changed case is not valid.

        Example:
            >>> import heatfield as hf
            >>> hf.load("fin-rectangular").with_values({"geometry.height": "40 mm"}).number("geometry.height")
            0.04
        """
        with prefixed(self.source):
            changed = Case(CaseTables(with_values(self.data, values), origin_of(self.data)), self.source, self.folder)
        object.__setattr__(changed, "_workspace", self._workspace)
        return changed

    def number(self, key: str) -> float:
        """Read one key, be it given or left at its default.

        Args:
            key: A dotted key, as "geometry.height".

        Returns:
            Its value, in the unit of a bare number.

        Raises:
            InputError: The case has no such key, or it is not one number.

        Example:
            >>> import heatfield as hf
            >>> hf.load("fin-rectangular", {"geometry.thickness": "2 mm"}).number("geometry.thickness")
            0.002
        """
        with prefixed(self.source):
            return number_at(self.spec, key)

    def unit(self, key: str) -> str | None:
        """Look up the unit of a bare number at a key, even in a table that the case lacks.

        Args:
            key: A dotted key, as "geometry.height".

        Returns:
            The unit as a text, or None if the key holds no quantity.

        Raises:
            InputError: The case has no such key.

        Example:
            >>> import heatfield as hf
            >>> hf.load("fin-rectangular").unit("geometry.height")
            'm'
        """
        try:
            return unit_at(self.spec, key)
        except InputError:
            with contextlib.suppress(InputError):
                return unit_at(self.with_values({key: 1.0}).spec, key)
            raise

    @property
    def fingerprint(self) -> str:
        """A hash that changes with the case, with the files that it names, and with the version of heatfield."""
        contents = [hashlib.sha256(file.read_bytes()).digest() for file in named_files(self.data) if file.is_file()]
        text = json.dumps([__version__, self.data, contents], sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()

    def in_bare_units(self, key: str, value: Any) -> float:
        """Convert a value as it would be converted at a key.

        Args:
            key: A dotted key, as "geometry.height".
            value: A number, or a text with a unit.

        Returns:
            The number, in the unit of a bare number at that key.

        Raises:
            InputError: The case has no such key, or the unit is of the wrong kind.

        Example:
            >>> import heatfield as hf
            >>> hf.load("fin-rectangular").in_bare_units("geometry.height", "5 cm")
            0.05
        """
        with prefixed(self.source):
            return parse_quantity(value, self.unit(key) or "")

    @records_warnings
    def run(
        self,
        *,
        check_mesh: bool = False,
        progress: Progress | None = None,
        folder: str | Path | None = None,
        resume: bool = False,
    ) -> Result:
        """Solve the case.

        Args:
            check_mesh: Estimate each figure's error by solving again, more finely, and put that under
                `outputs["mesh_check"]`.
            progress: Called from time to time with the share of the work that is done, from 0 to 1.
            folder: Write a transient field there as it is solved. Saving the result to that folder completes it.
                Meanwhile no other run can use it.
            resume: Go on from what an interrupted run left in `folder`.

        Returns:
            A `Result`.

        Raises:
            InputError: The case cannot be meshed or solved as it stands, or the folder is in use.
            ConvergenceError: A solver failed.
            RunawayError: There is no stable steady state, or the temperature grows without bound.

        Example:
            >>> import heatfield as hf
            >>> result = hf.load("rod").run()
            >>> round(result.regions["body"]["max"], 3), result.energy_error < 1e-6
            (500.0, True)
        """
        repeat_warnings(self)
        if resume and folder is None:
            raise InputError("To resume, name the folder of the interrupted run.")
        kind = find_kind(self.kind)
        stream = None if folder is None else Stream(Path(folder).absolute(), self.data, self.fingerprint, resume)
        with locked(stream.folder) if stream else contextlib.nullcontext(), prefixed(self.source):
            options = RunOptions(self._workspace, progress, stream=stream, check_mesh=check_mesh)
            with noted_series() as series_read_in_run:
                result = kind.run(self.spec, options)
            if check_mesh and result.fields is None:
                warn("This case has no mesh to check.")
            elif check_mesh and "mesh_check" not in result.outputs:
                with collected_warnings():  # they would repeat those of the first run
                    finer = kind.run(self.spec, RunOptions(self._workspace, progress, refine=True))
                result = with_mesh_errors(result, finer)
        result = with_input_series(result, [*self._series, *series_read_in_run])
        end = float(result.history.get("time", [0.0])[-1])
        return replace(result, case=self.data, views=kind.views, inputs=Inputs(self, end))

    def _repr_html_(self) -> str:
        """Return the table that a notebook shows."""
        return inputs_table(self.data, input_units(self.spec, self.data), f"{self.source}: a {self.kind} case").html()


@dataclass(frozen=True)
class Inputs:
    """The inputs of a case that ran to `end`, for its report. They are worked out only if a report is written."""

    case: Case
    end: float

    def units(self) -> Mapping[str, str]:
        return input_units(self.case.spec, self.case.data)

    def plots(self) -> list[Plot]:
        return list(input_plots(self.case.spec, self.case.data, self.end))


def require_case(case: object, study: str) -> None:
    """Refuse anything but a Case, such as a problem that was built in Python, which has no keys to vary."""
    if isinstance(case, Case):
        return
    if isinstance(case, str | Path):
        raise InputError(f"{study} takes a Case. Load it first, with load({str(case)!r}).")
    raise InputError(
        f"{study} takes a Case, whose keys it can vary, but was given a {type(case).__name__}. State the problem as "
        "Case({...}) or in a file for load(), or call solve() in a loop of your own."
    )


def repeat_warnings(case: Case) -> None:
    """Give again the warnings from checking the case, which belong to every result that is made of it."""
    for message in case._warnings:
        warn(message)


def load(case: str | Path, values: Mapping[str, Any] | None = None) -> Case:
    """Read a case file, or a shipped case.

    Args:
        case: The path of a TOML file, or a name from `heatfield list`.
        values: Keys to change, as for `Case.with_values`.

    Returns:
        The `Case`.

    Raises:
        InputError: There is no such file or name, or the case is not valid.

    Example:
        >>> import heatfield as hf
        >>> hf.load("pin-fin", {"boundaries.air.convection.h": 40}).kind
        'conduction'
    """
    path = Path(case)
    if not path.is_file() and names_no_file(str(case)):
        path = shipped_path(str(case))
    data = read_toml(path)
    with prefixed(case):
        folder = path.parent.absolute()
        origin = Origin(path.absolute(), with_absolute_paths(data, folder))
        return Case(CaseTables(with_values(data, values or {}), origin), str(case), folder)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = next((advice for sign, advice in _TOML_HINTS if sign in f"{error}{text}"), "")
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None


def _check_header(data: Mapping[str, Any]) -> None:
    version = data.get("format")
    kind = data.get("kind")
    if version is None:
        raise InputError(f"the first line must be: format = {FORMAT}")
    if version != FORMAT:
        raise InputError(
            f"format = {version!r} is unknown; this heatfield reads format {FORMAT}. Is there a newer one?"
        )
    if not isinstance(kind, str) or kind not in KINDS:
        fault = "this key is required" if kind is None else f"there is no kind {kind!r}"
        raise InputError(f"kind: {fault}. {suggest(str(kind), KINDS)}")
