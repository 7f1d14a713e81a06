"""Load a case, change it, and run it."""

import importlib
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from heatfield.cases.catalogue import shipped_path
from heatfield.cases.keys import with_absolute_paths, with_values
from heatfield.cases.mesh_check import with_mesh_errors
from heatfield.cases.options import RunOptions
from heatfield.cases.schema import FORMAT, validate
from heatfield.errors import InputError, collected_warnings, prefixed, suggest, warn
from heatfield.physics.tables import read_text
from heatfield.results.result import Result
from heatfield.solvers.driver import Progress

# Each is a module here, with a schema `Spec` and a function `run(spec, options)`.
KINDS = ("generator", "conduction", "network", "transport")


def kind_module(kind: str) -> ModuleType:
    return importlib.import_module(f"heatfield.cases.{kind}")


@dataclass(frozen=True)
class Case:
    """The tables of a case file, checked. `source` names it in messages; paths are relative to `folder`."""

    data: Mapping[str, Any]
    source: str = "case"
    folder: Path = field(default_factory=Path.cwd)
    spec: Any = field(init=False, repr=False, compare=False)
    _warnings: list[str] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        with prefixed(self.source), collected_warnings() as messages:
            object.__setattr__(self, "data", with_absolute_paths(self.data, self.folder))
            _check_header(self.data)
            object.__setattr__(self, "spec", validate(kind_module(self.kind).Spec, self.data))
        object.__setattr__(self, "_warnings", messages)

    def __reduce__(self) -> tuple[Any, ...]:
        return Case, (self.data, self.source, self.folder)  # the spec holds closures, which do not pickle

    @property
    def kind(self) -> str:
        return self.data["kind"]

    def with_values(self, values: Mapping[str, Any]) -> "Case":
        """A copy with dotted keys set, as in {"operation.current": 8}. None removes a key."""
        with prefixed(self.source):
            return Case(with_values(self.data, values), self.source, self.folder)

    def run(self, *, check_mesh: bool = False, progress: Progress | None = None) -> Result:
        """Solve the case. `progress` is called with the share of the run that is done.

        `check_mesh` solves again with elements of half the size, and puts error estimates in the outputs.
        """
        with prefixed(self.source), collected_warnings() as messages:
            run = kind_module(self.kind).run
            result = run(self.spec, RunOptions(progress))
            if check_mesh and result.fields is None:
                warn("This case has no mesh to check.")
            elif check_mesh:
                with collected_warnings():  # they would repeat those of the first run
                    result = with_mesh_errors(result, run(self.spec, RunOptions(progress, refine=True)))
        messages = self._warnings + messages
        for message in messages:
            warn(message)
        return replace(result, case=self.data, warnings=messages)


def load(case: str | Path, values: Mapping[str, Any] | None = None) -> Case:
    """Read a TOML file or a shipped case, with dotted keys set to `values`."""
    path = Path(case)
    if not path.is_file() and not path.suffix and len(path.parts) == 1:
        path = shipped_path(str(case))
    try:
        data = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = ' A value with a unit needs quotes, as in "13 mm".' if "Expected newline" in str(error) else ""
        raise InputError(f"{case} is not valid TOML: {error}.{hint}") from None
    with prefixed(case):
        return Case(with_values(data, values or {}), str(case), path.parent.absolute())


def _check_header(data: Mapping[str, Any]) -> None:
    version, kind = data.get("format"), data.get("kind")
    if version is None:
        raise InputError(f"the first line must be: format = {FORMAT}")
    if version != FORMAT:
        raise InputError(
            f"format = {version!r} is unknown; this heatfield reads format {FORMAT}. Is there a newer one?"
        )
    if kind not in KINDS:
        fault = "this key is required" if kind is None else f"there is no kind {kind!r}"
        raise InputError(f"kind: {fault}. {suggest(str(kind), KINDS)}")
