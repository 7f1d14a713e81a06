"""Split Nastran bulk data into cards, in free, small or large field."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from heatfield.errors import InputError, warn
from heatfield.inputs.tables.rows import read_text

_BEGIN_BULK = re.compile(r"\s*BEGIN\s+BULK\s*(\$.*)?$")
_INCLUDE = re.compile(r"\s*INCLUDE\b\s*(.*)", re.I)
_FIELDS_IN_A_LINE = 8


@dataclass
class Card:
    """`fields` are those after the name, in capitals, without continuation markers."""

    name: str
    fields: list[str]
    place: str
    marker: str = ""  # the label that its next line should carry
    in_order: bool = True  # each of its lines carried the label that the one before announced

    def __getitem__(self, index: int) -> str:
        return self.fields[index] if index < len(self.fields) else ""


def read_cards(path: Path) -> Iterator[Card]:
    lines = list(_lines(path, ()))
    start = next((i + 1 for i, (_, line) in enumerate(lines) if _BEGIN_BULK.match(line)), 0)
    end = next((i for i in range(start, len(lines)) if lines[i][1].lstrip().startswith("ENDDATA")), len(lines))
    if start and end == len(lines):
        warn(f"{path.name} has BEGIN BULK but no ENDDATA, so it may be cut short.")
    if late := next(
        (place for place, line in lines[end:] if re.match(r"GRID|C(TETRA|HEXA|PENTA|QUAD|TRIA)", line)), ""
    ):
        warn(f"The cards after ENDDATA are ignored, as they are by Nastran; the first is in {late}.")
    card = None
    for place, line in lines[start:end]:
        head, fields, marker = _split(line)
        if head and head[0] not in "+*":
            if card:
                yield card
            card = Card(head.rstrip("* "), [], place)
        if card is None:
            raise InputError(f"{place} continues a card, but none comes before it. Is this Nastran bulk data?")
        announced, label = card.marker.lstrip("+* "), head.lstrip("+* ")
        if announced and label and label not in (announced, announced[1:].strip()):
            card.in_order = False
        if "*" not in head:  # half a line of large field stands for a whole one
            card.fields += [""] * (-len(card.fields) % _FIELDS_IN_A_LINE)
        card.fields += fields
        card.marker = marker
    if card:
        yield card


def _split(line: str) -> tuple[str, list[str], str]:
    """A line's first field, its data fields, and its continuation marker."""
    if "," in line[:72]:
        head, *fields = (field.strip() for field in line.split(","))
        count = _FIELDS_IN_A_LINE // 2 if "*" in head else _FIELDS_IN_A_LINE
        marker = ""
        is_tenth = len(fields) == count + 1 and not re.fullmatch(r"-?[\d.][\d.ED+-]*", fields[-1])
        if is_tenth or (fields and re.fullmatch(r"[+*]([A-Z]\w*)?", fields[-1])):
            marker = fields.pop()
        return head, fields + [""] * (count - len(fields)), marker
    line = line.expandtabs(8)
    width = 16 if "*" in line[:8] else 8
    return line[:8].strip(), [line[i : i + width].strip() for i in range(8, 72, width)], line[72:80].strip()


def _lines(path: Path, parents: tuple[Path, ...]) -> Iterator[tuple[str, str]]:
    """Lines in capitals and without comments, each with its place, and with included files in place."""
    if path.resolve() in parents:
        raise InputError(f"{path.name} includes itself.")
    text = read_text(path).split("\n")
    numbered = enumerate(text, start=1)
    for number, raw in numbered:
        line, place = raw.partition("$")[0].rstrip(), f"{path.name}, line {number}"
        if include := _INCLUDE.match(line):
            name = include[1]
            while name.count("'") == 1 and (following := next(numbered, None)):  # a long name runs over lines
                name += following[1].strip()
            name = name.strip("'\" ").replace("\\", "/").replace("\0", "")
            folders = [parent.parent for parent in (*parents[:1], path)]
            included = next((folder / name for folder in folders if _is_file(folder / name)), None)
            if included is None and any(_BEGIN_BULK.match(later.upper()) for later in text[number:]):
                warn(
                    f"{place}: the included file {name[:200]} does not exist. It comes before the mesh, and is ignored."
                )
                continue
            if included is None:
                raise InputError(f"{place}: the included file {name[:200]} does not exist. Put it beside {path.name}.")
            yield from _lines(included, (*parents, path.resolve()))
        elif line and not line.startswith(("#", "//")):
            yield place, line.upper()


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # the name is too long
        return False
