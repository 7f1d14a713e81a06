"""Keep the files that a run reads from being replaced or removed by the result that it writes."""

import contextlib
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from heatfield.errors import InputError
from heatfield.results.display import flattened
from heatfield.results.files.folder import claim, disown, require_room, write_text

CASE = "case.toml"
Tables = Mapping[str, Any]


@dataclass(frozen=True)
class Origin:
    """A case file, and its tables before any value was overridden."""

    file: Path
    tables: Tables


class CaseTables(dict[str, Any]):
    """A case's tables, which carry their origin into every result that is made from them."""

    def __init__(self, tables: Tables, origin: Origin | None) -> None:
        super().__init__(tables)
        self.origin = origin


def origin_of(case: Tables | None) -> Origin | None:
    return case.origin if isinstance(case, CaseTables) else None


def named_files(case: Tables) -> list[Path]:
    return [Path(value) for key, value in flattened(case) if key.endswith(".file")]


def input_files(case: Tables | None) -> list[Path]:
    """Return the files that a case names, and its own file if it has one."""
    files = named_files(case or {})
    if origin := origin_of(case):
        files.append(origin.file)
    return files


def require_room_beside(folder: Path, names: Iterable[str], case: Tables | None, others: Iterable[Path] = ()) -> None:
    """Raise if writing files of these names would replace an input, or a file that heatfield does not own.

    The inputs are those of the case, and `others`.
    """
    written = [name for name in names if name != CASE or not case_file_matches(folder, case)]
    inputs = _names_within(folder, [*input_files(case), *others])
    conflicts = sorted(inputs.intersection(written))
    if conflicts:
        remedy = "Choose another folder with -o"
        if CASE in conflicts:
            remedy += ", or put the changed values into the file"
        raise InputError(f"{folder / conflicts[0]} is an input of this run, and its result would replace it. {remedy}.")
    require_room(folder, written)


def spare(folder: Path, files: Iterable[Path]) -> None:
    """Hand over to the user any of these files that an earlier run wrote into the folder, so that they are kept."""
    disown(folder, _names_within(folder, files))


def case_file_matches(folder: Path, case: Tables | None) -> bool:
    """Tell whether the folder's case.toml states exactly this case, so that it can stay as it is."""
    origin = origin_of(case)
    if origin and CASE in _names_within(folder, [origin.file]):
        return origin.tables == case
    with contextlib.suppress(OSError, ValueError):
        return tomllib.loads((folder / CASE).read_text(encoding="utf-8")) == case
    return False


def write_case(folder: Path, case: Tables) -> None:
    """Write case.toml, unless the file states this case already.

    Such a file is entered in the manifest only if it has none of the user's comments or layout.
    """
    text = tomli_w.dumps(case)
    if not case_file_matches(folder, case):
        claim(folder, [CASE])
        write_text(folder / CASE, text)
    elif (folder / CASE).read_bytes() == text.encode():
        claim(folder, [CASE], even_if_foreign=True)


def _names_within(folder: Path, files: Iterable[Path]) -> set[str]:
    """Return the relative names of the files that lie in the folder. Both a symbolic link and its target count."""
    root = folder.resolve()
    paths = [path for file in files if file.is_file() for path in (file.resolve(), file.parent.resolve() / file.name)]
    return {path.relative_to(root).as_posix() for path in paths if path.is_relative_to(root)}
