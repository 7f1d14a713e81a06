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
    origin = origin_of(case)
    return named_files(case or {}) + ([origin.file] if origin else [])


def require_room_beside(folder: Path, names: Iterable[str], case: Tables | None, others: Iterable[Path] = ()) -> None:
    """Raise if a result of the case, with files of these names, would replace an input or a file that is not ours."""
    written = [name for name in names if name != CASE or not states(folder, case)]
    if taken := sorted(_within(folder, [*input_files(case), *others]).intersection(written)):
        raise InputError(
            f"{folder / taken[0]} is an input of this run, and its result would replace it. "
            "Choose another folder with -o" + (", or put the changed values into the file." if CASE in taken else ".")
        )
    require_room(folder, written)


def spare(folder: Path, files: Iterable[Path]) -> None:
    """Those of the files that an earlier run wrote into the folder now belong to the user."""
    disown(folder, _within(folder, files))


def states(folder: Path, case: Tables | None) -> bool:
    """Whether the folder's case.toml says just what the case does, so that it can stay as it is."""
    if (origin := origin_of(case)) and CASE in _within(folder, [origin.file]):
        return origin.tables == case
    with contextlib.suppress(OSError, ValueError):
        return tomllib.loads((folder / CASE).read_text(encoding="utf-8")) == case
    return False


def write_case(folder: Path, case: Tables) -> None:
    """A file that states the case already stays. It is ours only if it has no comment or layout of the user's."""
    text = tomli_w.dumps(case)
    if not states(folder, case):
        claim(folder, [CASE])
        write_text(folder / CASE, text)
    elif (folder / CASE).read_bytes() == text.encode():
        claim(folder, [CASE], even_if_foreign=True)


def _within(folder: Path, files: Iterable[Path]) -> set[str]:
    place = folder.resolve()
    paths = [path for file in files if file.is_file() for path in (file.resolve(), file.parent.resolve() / file.name)]
    return {path.relative_to(place).as_posix() for path in paths if path.is_relative_to(place)}
