"""Load a case, change it, and run it."""

import contextlib
import hashlib
import json
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from heatfield.cases.catalogue import shipped_path
from heatfield.cases.kinds import KINDS, find_kind
from heatfield.cases.options import RunOptions
from heatfield.cases.reporting.input_series import with_input_series
from heatfield.cases.reporting.mesh_check import with_mesh_errors
from heatfield.cases.schema.addressing import number_at, unit_at
from heatfield.cases.schema.fields import FORMAT, validate
from heatfield.cases.schema.keys import with_absolute_paths, with_values
from heatfield.cases.workspace import Workspace
from heatfield.errors import InputError, collected_warnings, prefixed, suggest, warn
from heatfield.inputs.tables.rows import read_text
from heatfield.inputs.tables.series import Understood, noted_series
from heatfield.inputs.units import parse_quantity
from heatfield.results.files.inputs import CaseTables, Origin, named_files, origin_of
from heatfield.results.files.locking import locked
from heatfield.results.result import Result, records_warnings
from heatfield.results.streaming import Stream
from heatfield.solvers.driver import Progress
from heatfield.version import __version__

_TOML_HINTS = (
    ("“", ' Use plain quotes ("), not curly ones.'),
    ("Unescaped", " Write a Windows path in single quotes, or with forward slashes."),
    ("Invalid hex", " Write a Windows path in single quotes, or with forward slashes."),
    ("Expected newline", ' A value with a unit needs quotes, as in "13 mm", and decimals need a point.'),
)


@dataclass(frozen=True)
class Case:
    """The tables of a case file, checked. `source` names it in messages; paths are relative to `folder`."""

    data: Mapping[str, Any]
    source: str = "case"
    folder: Path = field(default_factory=Path.cwd)
    spec: Any = field(init=False, repr=False, compare=False)
    _warnings: list[str] = field(init=False, repr=False, compare=False)
    _series: list[Understood] = field(init=False, repr=False, compare=False)
    _workspace: Workspace = field(init=False, repr=False, compare=False, default_factory=Workspace)

    def __post_init__(self) -> None:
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
        """A copy with dotted keys set, as in {"operation.current": 8}. None removes a key."""
        with prefixed(self.source):
            changed = Case(CaseTables(with_values(self.data, values), origin_of(self.data)), self.source, self.folder)
        object.__setattr__(changed, "_workspace", self._workspace)
        return changed

    def number(self, key: str) -> float:
        """The value of a dotted key in the unit of a bare number, be it given or a default."""
        with prefixed(self.source):
            return number_at(self.spec, key)

    def unit(self, key: str) -> str | None:
        """Of a bare number at a dotted key, even in a table that the case lacks; None if it holds no quantity."""
        try:
            return unit_at(self.spec, key)
        except InputError:
            with contextlib.suppress(InputError):
                return unit_at(self.with_values({key: 1.0}).spec, key)
            raise

    @property
    def fingerprint(self) -> str:
        """It changes with the case, with the files that it names, and with the version of heatfield."""
        contents = [hashlib.sha256(file.read_bytes()).digest() for file in named_files(self.data) if file.is_file()]
        return hashlib.sha256(
            json.dumps([__version__, self.data, contents], sort_keys=True, default=str).encode()
        ).hexdigest()

    def in_bare_units(self, key: str, value: Any) -> float:
        """What a value such as "13 mm" comes to for this key."""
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
        """Solve the case. `progress` is called with the share of the run that is done.

        `check_mesh` solves again with elements of half the size, and puts error estimates in the outputs.
        With a `folder`, a transient field is written there as it is solved, and `resume` goes on from what an
        interrupted run left. Saving the result to that folder completes it. Meanwhile no other run can use it.
        """
        for message in self._warnings:
            warn(message)
        if resume and folder is None:
            raise InputError("To resume, name the folder of the interrupted run.")
        kind = find_kind(self.kind)
        stream = None if folder is None else Stream(Path(folder).absolute(), self.data, self.fingerprint, resume)
        with locked(stream.folder) if stream else contextlib.nullcontext(), prefixed(self.source):
            with noted_series() as more:
                result = kind.run(self.spec, RunOptions(self._workspace, progress, stream=stream))
            if check_mesh and result.fields is None:
                warn("This case has no mesh to check.")
            elif check_mesh:
                with collected_warnings():  # they would repeat those of the first run
                    finer = kind.run(self.spec, RunOptions(self._workspace, progress, refine=True))
                result = with_mesh_errors(result, finer)
        return replace(with_input_series(result, [*self._series, *more]), case=self.data, views=kind.views)


def load(case: str | Path, values: Mapping[str, Any] | None = None) -> Case:
    """Read a TOML file or a shipped case, with dotted keys set to `values`."""
    path = Path(case)
    if not path.is_file() and not path.suffix and len(path.parts) == 1:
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
    version, kind = data.get("format"), data.get("kind")
    if version is None:
        raise InputError(f"the first line must be: format = {FORMAT}")
    if version != FORMAT:
        raise InputError(
            f"format = {version!r} is unknown; this heatfield reads format {FORMAT}. Is there a newer one?"
        )
    if not isinstance(kind, str) or kind not in KINDS:
        fault = "this key is required" if kind is None else f"there is no kind {kind!r}"
        raise InputError(f"kind: {fault}. {suggest(str(kind), KINDS)}")
