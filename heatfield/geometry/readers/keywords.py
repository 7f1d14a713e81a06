"""Split an Abaqus input file into keyword blocks."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from heatfield.errors import InputError
from heatfield.inputs.tables.rows import read_text


@dataclass
class Keyword:
    """The name and the options' keys are in capitals; `place` is for messages."""

    name: str
    options: dict[str, str]
    place: str
    lines: list[str] = field(default_factory=list)

    def rows(self) -> list[list[str]]:
        return [[cell.strip().strip('"') for cell in line.rstrip(", \t").split(",")] for line in self.lines]

    def cells(self) -> list[str]:
        return [cell for row in self.rows() for cell in row if cell]


def read_keywords(path: Path) -> list[Keyword]:
    keywords: list[Keyword] = []
    for place, line in _lines(path, ()):
        if line.startswith("*"):
            keywords.append(_keyword(line, place))
        elif keywords:
            keywords[-1].lines.append(line)
    return keywords


def _keyword(line: str, place: str) -> Keyword:
    try:
        name, *options = next(csv.reader([line[1:].replace('="', '=,"') or " "], skipinitialspace=True))
    except csv.Error:
        raise InputError(f"{place} is not a keyword line.") from None
    # A quoted value was made a cell of its own, so that a comma in it survives; join it to its key again.
    pairs = [option.partition("=") for option in options]
    values = [
        value or (options[i + 1] if equals and i + 1 < len(options) else "")
        for i, (_, equals, value) in enumerate(pairs)
    ]
    settings = {key.strip().upper(): value.strip() for (key, _, _), value in zip(pairs, values, strict=True)}
    return Keyword(" ".join(name.upper().split()), settings, place)


def _lines(path: Path, parents: tuple[Path, ...]) -> Iterator[tuple[str, str]]:
    """Lines without comments, with included files in place. Only keyword lines carry their place."""
    if path.resolve() in parents:
        raise InputError(f"{path.name} includes itself.")
    pending = place = ""
    for number, raw in enumerate(read_text(path).split("\n"), start=1):
        line = raw.strip()
        if not line or line.startswith("**"):
            continue
        if pending and "=" in line and not line.startswith("*"):  # the keyword's options go on
            pending += line
            continue
        if pending:
            yield from _expanded(pending, place, path, parents)
            pending = ""
        if line.startswith("*"):
            pending, place = line, f"{path.name}, line {number}"
        else:
            yield "", line
    if pending:
        yield from _expanded(pending, place, path, parents)


def _expanded(line: str, place: str, path: Path, parents: tuple[Path, ...]) -> Iterator[tuple[str, str]]:
    keyword = _keyword(line, place)
    if keyword.name != "INCLUDE":
        yield place, line
    if keyword.name in ("INCLUDE", "NODE", "ELEMENT") and "INPUT" in keyword.options:
        included = path.parent / keyword.options["INPUT"].replace("\0", "")
        if not included.is_file():
            raise InputError(f"{place}: the included file {included} does not exist.")
        yield from _lines(included, (*parents, path.resolve()))
