"""Nastran bulk data: grids, elements, and sets. The elements of each property are a group of its number."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.geometry.order import MISSING
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.readers.ignored import NOT_MESH, report
from heatfield.geometry.readers.records import ElementList, integer, malformed, numbered_points, real
from heatfield.geometry.readers.sides import UPRIGHT_EDGES_FIRST
from heatfield.inputs.tables.rows import read_text
from heatfield.runtime.size_guards import require_within

# Split Nastran bulk data into cards, in free, small or large field.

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


# Nastran's coordinate systems: rectangular, cylindrical and spherical, each defined in terms of others.

Located = tuple[int, list[float]]  # a coordinate system, and a point's coordinates in it
_DEEPEST = 100


@dataclass
class Frames:
    """A system has a kind (R, C or S) and three points: its origin, one on its z axis and one in its xz plane.

    Each point is given by coordinates, or by the number of one of the `grids`.
    """

    grids: dict[int, Located] = field(default_factory=dict)
    systems: dict[int, tuple[str, list[Located | int]]] = field(default_factory=dict)
    _axes: dict[int, tuple[Array, Array]] = field(default_factory=dict)

    def basic(self, system: int, points: Array, depth: int = 0) -> Array:
        """Points of a system, in the basic one."""
        if system == 0:
            return points
        if system not in self.systems:
            raise InputError(f"Coordinate system {system} is used, but no CORD1 or CORD2 card defines it.")
        if depth > _DEEPEST:
            raise InputError(f"Coordinate system {system} is defined in terms of itself.")
        if not np.all(np.abs(points) < 1e100):
            raise InputError(f"Some coordinates in system {system} are not finite numbers.")
        if system not in self._axes:
            self._axes[system] = self._origin_and_axes(system, depth)
        origin, axes = self._axes[system]
        return origin + _rectangular(self.systems[system][0], points) @ axes

    def _origin_and_axes(self, system: int, depth: int) -> tuple[Array, Array]:
        corners = []
        for point in self.systems[system][1]:
            if isinstance(point, int) and point not in self.grids:
                raise InputError(f"Coordinate system {system} uses GRID {point}, which is not defined.")
            reference, coordinates = self.grids[point] if isinstance(point, int) else point
            corners.append(self.basic(reference, np.array([coordinates]), depth + 1)[0])
        origin, on_z, in_xz = corners
        with np.errstate(all="ignore"):
            y = np.cross(on_z - origin, in_xz - origin)
            axes = np.array([np.cross(y, on_z - origin), y, on_z - origin])
            axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        if not np.isfinite(axes).all():
            raise InputError(f"The three points of coordinate system {system} lie on one line.")
        return origin, axes


def _rectangular(kind: str, points: Array) -> Array:
    if kind == "R":
        return points
    radius, theta, third = points[:, 0], np.radians(points[:, 1]), points[:, 2]
    if kind == "C":
        return np.column_stack([radius * np.cos(theta), radius * np.sin(theta), third])
    across, phi = radius * np.sin(theta), np.radians(third)
    return np.column_stack([across * np.cos(phi), across * np.sin(phi), radius * np.cos(theta)])


# Nastran bulk data: grids, elements, and sets. The elements of each property are a group of its number.

# Each card's family, and which of its grid fields are our nodes.
_ELEMENTS = {
    name: (family, list(columns))
    for names, family, columns in [
        ("CTETRA", "tetrahedron", range(10)),
        ("CPYRAM CPYRA", "pyramid", range(13)),
        ("CPENTA", "wedge", UPRIGHT_EDGES_FIRST["wedge"]),
        ("CHEXA", "hexahedron", UPRIGHT_EDGES_FIRST["hexahedron"]),
        ("CTRIA3 CTRIAR CPLSTN3 CPLSTS3 CTRAX3", "triangle", range(3)),
        ("CTRIA6 CPLSTN6 CPLSTS6 CTRAX6 CTRIAX", "triangle", range(6)),
        ("CTRIAX6", "triangle", [0, 2, 4, 1, 3, 5]),
        ("CQUAD4 CQUADR CSHEAR CPLSTN4 CPLSTS4 CQUADX4", "quadrilateral", range(4)),
        ("CQUAD8 CPLSTN8 CPLSTS8 CQUADX8", "quadrilateral", range(8)),
        ("CQUAD CQUADX", "quadrilateral", range(9)),
        ("CROD CBAR CBEAM CTUBE", "line", range(2)),
    ]
    for name in names.split()
}
_OTHER_SOLIDS = re.compile(r"CIHEX\d|CHEXA\d+F?|CHEX\d+|CWEDGE|CTET\d+")
_SHORTHAND = re.compile(r"EGRID|GRIDG|GRIDU|CGEN")
_WITHOUT_CONTENT = ("PSOLID", "PLSOLID", "PARAM")  # a property's number is all that a solid takes from it
_METRES = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "KM": 1e3, "IN": 0.0254, "FT": 0.3048}


def read_nastran(path: Path) -> MeshParts:
    bulk = _Bulk()
    cards = list(read_cards(path))
    with malformed(lambda: f"{card.place}, {card.name[:20]}"):
        for card in sorted(cards, key=lambda card: card.name != "GRDSET"):  # it holds for grids before it too
            bulk.read(card)
    return bulk.parts()


class _Bulk:
    def __init__(self) -> None:
        self.frames, self.elements = Frames(), ElementList()
        self.properties: dict[int, list[int]] = defaultdict(list)
        self.sets: list[tuple[str, str, list[int]]] = []
        self.ignored: list[str] = []
        self.last_was_ignored = False  # a card that begins with = repeats the one before it
        self.default_system = 0
        self.unit: float | None = None
        self.axisymmetric = False

    def read(self, card: Card) -> None:
        if card.name == "GRID":
            self._grid(card)
        elif card.name in _ELEMENTS:
            self._element(card)
        elif card.name == "GRDSET":
            self.default_system = integer(card[1])
        elif re.fullmatch("CORD[12][RCS]", card.name):
            self._system(card)
        elif card.name == "SET3" and card[1] in ("GRID", "ELEM"):
            self.sets.append((f"set_{integer(card[0])}", card[1], _listed(card.fields[2:])))
        elif card.name == "DTI" and card[0] == "UNITS" and card[4] in _METRES:
            self.unit = _METRES[card[4]]
        elif card.name == "PARAM" and card[0] == "UNITSYS" and card[1].partition("-")[2] in _METRES:  # as MN-MM
            self.unit = _METRES[card[1].partition("-")[2]]
        else:
            self._ignore(card)
            return
        self.last_was_ignored = False
        if not card.in_order:
            raise InputError(
                "The line after it continues another card. Export the deck with each card's lines together."
            )

    def _ignore(self, card: Card) -> None:
        if _OTHER_SOLIDS.fullmatch(card.name):
            raise InputError("These elements are not supported. Export CTETRA, CPYRAM, CPENTA and CHEXA.")
        if _SHORTHAND.fullmatch(card.name) or (card.name.startswith("=") and not self.last_was_ignored):
            raise InputError("Cards that generate others are not supported. Export the deck with each one written out.")
        if card.name.startswith("BEGIN"):
            raise InputError("Superelements and modules are not supported. Export the model as one bulk data section.")
        first, *rest = card.name.split() or [""]
        if (rest or not first.isalnum()) and (first == "GRID" or first in _ELEMENTS):
            raise InputError("Its fields are out of place. Make each 8 columns wide, or put commas between them.")
        if card.name not in _WITHOUT_CONTENT:
            self.ignored.append(card.name[:20])
        self.last_was_ignored = True

    def _grid(self, card: Card) -> None:
        number = integer(card[0])
        if number <= 0:
            raise InputError("A grid needs a positive number.")
        point = integer(card[1]) if card[1] else self.default_system, [real(card[i]) for i in (2, 3, 4)]
        if self.frames.grids.setdefault(number, point) != point:
            raise InputError(f"Grid {number} is already defined at another place. Renumber one of the two.")

    def _element(self, card: Card) -> None:
        family, columns = _ELEMENTS[card.name]
        number = integer(card[0])
        self.elements.add(number, family, [integer(card[2 + column]) or MISSING for column in columns])
        self.properties[integer(card[1]) if card[1] else number].append(number)
        self.axisymmetric |= "AX" in card.name or "DX" in card.name

    def _system(self, card: Card) -> None:
        kind = card.name[-1]
        if card.name[4] == "2":
            points: list[Located | int] = [
                (integer(card[1]), [real(card[first + axis]) for axis in range(3)]) for first in (2, 5, 8)
            ]
            self.frames.systems[integer(card[0])] = kind, points
        else:
            for first in (0, 4) if card[4] else (0,):
                self.frames.systems[integer(card[first])] = kind, [integer(card[first + i]) for i in (1, 2, 3)]

    def parts(self) -> MeshParts:
        grids = self.frames.grids
        parts = numbered_points(list(grids), [point for _, point in grids.values()])
        systems = np.array([system for system, _ in grids.values()])
        for system in np.unique(systems).tolist():
            parts.points[systems == system] = self.frames.basic(system, parts.points[systems == system])
        parts.unit, parts.axisymmetric = self.unit, self.axisymmetric
        self.elements.put_into(parts)
        for number, members in sorted(self.properties.items()):
            parts.groups.append(Group(str(number), number, self.elements.find(members)))
        for name, kind, members in self.sets:
            if kind == "GRID":
                parts.node_sets.append((name, None, np.array(members, np.int64)))
            else:
                parts.groups.append(Group(name, None, self.elements.find(members)))
        report(NOT_MESH, self.ignored)
        return parts


def _listed(fields: list[str]) -> list[int]:
    """Numbers, with THRU between the ends of a range."""
    members: list[int] = []
    words = filter(None, fields)
    for word in words:
        if word == "THRU":
            last = integer(next(words, "THRU"))
            require_within("elements", len(members) + last - members[-1], "Check the range")
            members += range(members[-1] + 1, last + 1)
        else:
            members.append(integer(word))
    return members
