"""Read Nastran bulk data: grids, elements, and sets. The elements of each property are a group of its number.

The file is split into cards, in free, small or large field format. `_Bulk` collects them, and `_CoordinateSystems`
transforms the grids (Nastran's word for nodes) into the basic system.
"""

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
from heatfield.geometry.readers.sides import VERTICAL_EDGES_FIRST
from heatfield.inputs.tables.rows import read_text
from heatfield.runtime.size_guards import require_within

_BEGIN_BULK = re.compile(r"\s*BEGIN\s+BULK\s*(\$.*)?$")
_INCLUDE = re.compile(r"\s*INCLUDE\b\s*(.*)", re.I)
_MESH_CARD = re.compile(r"GRID|C(TETRA|HEXA|PENTA|QUAD|TRIA)")
_FIELDS_IN_A_LINE = 8
_DEEPEST_NESTING = 100  # of coordinate systems; a longer chain is taken for a cycle

# Each element card's family, and the permutation of its grid fields to VTK's order.
_ELEMENTS = {
    name: (family, list(columns))
    for names, family, columns in [
        ("CTETRA", "tetrahedron", range(10)),
        ("CPYRAM CPYRA", "pyramid", range(13)),
        ("CPENTA", "wedge", VERTICAL_EDGES_FIRST["wedge"]),
        ("CHEXA", "hexahedron", VERTICAL_EDGES_FIRST["hexahedron"]),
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
_UNSUPPORTED_SOLIDS = re.compile(r"CIHEX\d|CHEXA\d+F?|CHEX\d+|CWEDGE|CTET\d+")
_GENERATING_CARDS = re.compile(r"EGRID|GRIDG|GRIDU|CGEN")
_SKIPPED_SILENTLY = ("PSOLID", "PLSOLID", "PARAM")  # a property's number is all that a solid takes from it
_METRES = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "KM": 1e3, "IN": 0.0254, "FT": 0.3048}

_LocalPoint = tuple[int, list[float]]  # a coordinate system, and a point's coordinates in it


def read_nastran(path: Path) -> MeshParts:
    bulk = _Bulk()
    # GRDSET is read first, because it also applies to the grids before it.
    cards = sorted(read_cards(path), key=lambda card: card.name != "GRDSET")
    with malformed(lambda: f"{card.place}, {card.name[:20]}"):
        for card in cards:
            bulk.read(card)
    return bulk.parts()


@dataclass
class Card:
    """An entry of the bulk data. `fields` are those after the name, in capitals, without continuation markers."""

    name: str
    fields: list[str]
    place: str
    marker: str = ""  # the label that its next line should carry
    in_order: bool = True  # each of its lines carried the label that the one before announced

    def __getitem__(self, index: int) -> str:
        return self.fields[index] if index < len(self.fields) else ""


def read_cards(path: Path) -> Iterator[Card]:
    """Yield the cards of the bulk data section, each joined with its continuation lines."""
    card = None
    for place, line in _bulk_lines(path):
        head, fields, marker = _split(line)
        if head and head[0] not in "+*":
            if card:
                yield card
            card = Card(head.rstrip("* "), [], place)
        if card is None:
            raise InputError(f"{place} continues a card, but none comes before it. Is this Nastran bulk data?")
        announced = card.marker.lstrip("+* ")
        label = head.lstrip("+* ")
        if announced and label and label not in (announced, announced[1:].strip()):
            card.in_order = False
        if "*" not in head:  # a large-field line holds half the fields, and the other half may be omitted
            card.fields += [""] * (-len(card.fields) % _FIELDS_IN_A_LINE)
        card.fields += fields
        card.marker = marker
    if card:
        yield card


def _bulk_lines(path: Path) -> list[tuple[str, str]]:
    """Return the place and text of the lines between BEGIN BULK and ENDDATA. A file may lack either."""
    lines = list(_lines(path, ()))
    start = next((i + 1 for i, (_, line) in enumerate(lines) if _BEGIN_BULK.match(line)), 0)
    end = next((i for i in range(start, len(lines)) if lines[i][1].lstrip().startswith("ENDDATA")), len(lines))
    if start and end == len(lines):
        warn(f"{path.name} has BEGIN BULK but no ENDDATA, so it may be cut short.")
    for place, line in lines[end:]:
        if _MESH_CARD.match(line):
            warn(f"The cards after ENDDATA are ignored, as they are by Nastran; the first is in {place}.")
            break
    return lines[start:end]


def _split(line: str) -> tuple[str, list[str], str]:
    """Return a line's first field, its data fields, and its continuation marker."""
    if "," in line[:72]:
        return _split_free_field(line)
    line = line.expandtabs(8)
    width = 16 if "*" in line[:8] else 8
    fields = [line[start : start + width].strip() for start in range(8, 72, width)]
    return line[:8].strip(), fields, line[72:80].strip()


def _split_free_field(line: str) -> tuple[str, list[str], str]:
    head, *fields = (field.strip() for field in line.split(","))
    count = _FIELDS_IN_A_LINE // 2 if "*" in head else _FIELDS_IN_A_LINE
    marker = ""
    # The last field is a marker if it stands in the marker's position and is no number, or if it looks like one.
    is_in_marker_position = len(fields) == count + 1 and not re.fullmatch(r"-?[\d.][\d.ED+-]*", fields[-1])
    if is_in_marker_position or (fields and re.fullmatch(r"[+*]([A-Z]\w*)?", fields[-1])):
        marker = fields.pop()
    return head, fields + [""] * (count - len(fields)), marker


def _lines(path: Path, parents: tuple[Path, ...]) -> Iterator[tuple[str, str]]:
    """Yield the place and text of each line, in capitals and without comments, with includes expanded."""
    if path.resolve() in parents:
        raise InputError(f"{path.name} includes itself.")
    raw_lines = read_text(path).split("\n")
    numbered = enumerate(raw_lines, start=1)
    for number, raw in numbered:
        line = raw.partition("$")[0].rstrip()
        place = f"{path.name}, line {number}"
        if include := _INCLUDE.match(line):
            name = _included_name(include[1], numbered)
            # The name is relative to the main deck, or else to the file that holds the INCLUDE.
            folders = [deck.parent for deck in (*parents[:1], path)]
            included = next((folder / name for folder in folders if _is_file(folder / name)), None)
            missing = f"{place}: the included file {name[:200]} does not exist."
            if included is not None:
                yield from _lines(included, (*parents, path.resolve()))
            elif any(_BEGIN_BULK.match(later.upper()) for later in raw_lines[number:]):
                warn(f"{missing} It comes before the mesh, and is ignored.")
            else:
                raise InputError(f"{missing} Put it beside {path.name}.")
        elif line and not line.startswith(("#", "//")):
            yield place, line.upper()


def _included_name(text: str, later_lines: Iterator[tuple[int, str]]) -> str:
    """Return the file name of an INCLUDE. While its quote is open, the name goes on in the next line."""
    while text.count("'") == 1:
        following = next(later_lines, None)
        if following is None:
            break
        text += following[1].strip()
    return text.strip("'\" ").replace("\\", "/").replace("\0", "")


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # the name is too long
        return False


@dataclass
class _CoordinateSystems:
    """The rectangular (R), cylindrical (C) and spherical (S) coordinate systems, which are defined by one another.

    A system has a kind and three points: its origin, one on its z axis and one in its xz plane. Each point is given by
    coordinates, or by the number of one of the `grids`.
    """

    grids: dict[int, _LocalPoint] = field(default_factory=dict)
    systems: dict[int, tuple[str, list[_LocalPoint | int]]] = field(default_factory=dict)
    _axes: dict[int, tuple[Array, Array]] = field(default_factory=dict)

    def to_basic(self, system: int, points: Array, depth: int = 0) -> Array:
        """Transform (n, 3) points from a system into the basic one."""
        if system == 0:
            return points
        if system not in self.systems:
            raise InputError(f"Coordinate system {system} is used, but no CORD1 or CORD2 card defines it.")
        if depth > _DEEPEST_NESTING:
            raise InputError(f"Coordinate system {system} is defined in terms of itself.")
        if not np.all(np.abs(points) < 1e100):
            raise InputError(f"Some coordinates in system {system} are not finite numbers.")
        if system not in self._axes:
            self._axes[system] = self._origin_and_axes(system, depth)
        origin, axes = self._axes[system]
        kind, _ = self.systems[system]
        return origin + _rectangular(kind, points) @ axes

    def _origin_and_axes(self, system: int, depth: int) -> tuple[Array, Array]:
        """Return a system's origin (3,) and its unit axes as the rows of a (3, 3) matrix, in the basic system."""
        _, defining_points = self.systems[system]
        basic_points = []
        for point in defining_points:
            if isinstance(point, int) and point not in self.grids:
                raise InputError(f"Coordinate system {system} uses GRID {point}, which is not defined.")
            reference, coordinates = self.grids[point] if isinstance(point, int) else point
            basic_points.append(self.to_basic(reference, np.array([coordinates]), depth + 1)[0])
        origin, on_z, in_xz = basic_points
        with np.errstate(all="ignore"):
            z = on_z - origin
            y = np.cross(z, in_xz - origin)
            axes = np.array([np.cross(y, z), y, z])
            axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        if not np.isfinite(axes).all():
            raise InputError(f"The three points of coordinate system {system} lie on one line.")
        return origin, axes


def _rectangular(kind: str, points: Array) -> Array:
    """Convert (n, 3) points to x, y and z. Cylindrical ones are (r, θ, z), spherical ones (r, θ, φ), in degrees."""
    if kind == "R":
        return points
    radius = points[:, 0]
    theta = np.radians(points[:, 1])
    if kind == "C":
        return np.column_stack([radius * np.cos(theta), radius * np.sin(theta), points[:, 2]])
    phi = np.radians(points[:, 2])
    from_axis = radius * np.sin(theta)
    return np.column_stack([from_axis * np.cos(phi), from_axis * np.sin(phi), radius * np.cos(theta)])


class _Bulk:
    """The mesh that the cards have defined so far."""

    def __init__(self) -> None:
        self.coordinates = _CoordinateSystems()
        self.elements = ElementList()
        self.by_property: dict[int, list[int]] = defaultdict(list)
        self.sets: list[tuple[str, str, list[int]]] = []  # name, GRID or ELEM, and members
        self.ignored: list[str] = []
        self.last_was_ignored = False  # a card that begins with = repeats the one before it
        self.default_system = 0
        self.unit: float | None = None
        self.axisymmetric = False

    def read(self, card: Card) -> None:
        if card.name == "GRID":
            self._read_grid(card)
        elif card.name in _ELEMENTS:
            self._read_element(card)
        elif card.name == "GRDSET":
            self.default_system = integer(card[1])
        elif re.fullmatch("CORD[12][RCS]", card.name):
            self._read_coordinate_system(card)
        elif card.name == "SET3" and card[1] in ("GRID", "ELEM"):
            self.sets.append((f"set_{integer(card[0])}", card[1], _set_members(card.fields[2:])))
        elif _length_unit(card) in _METRES:
            self.unit = _METRES[_length_unit(card)]
        else:
            self._ignore(card)
            return
        self.last_was_ignored = False
        if not card.in_order:
            raise InputError(
                "The line after it continues another card. Export the deck with each card's lines together."
            )

    def _ignore(self, card: Card) -> None:
        """Note a card that is not read, or raise an error if the mesh would be incomplete without it."""
        if _UNSUPPORTED_SOLIDS.fullmatch(card.name):
            raise InputError("These elements are not supported. Export CTETRA, CPYRAM, CPENTA and CHEXA.")
        if _GENERATING_CARDS.fullmatch(card.name) or (card.name.startswith("=") and not self.last_was_ignored):
            raise InputError("Cards that generate others are not supported. Export the deck with each one written out.")
        if card.name.startswith("BEGIN"):
            raise InputError("Superelements and modules are not supported. Export the model as one bulk data section.")
        first, *rest = card.name.split() or [""]
        if (rest or not first.isalnum()) and (first == "GRID" or first in _ELEMENTS):
            raise InputError("Its fields are out of place. Make each 8 columns wide, or put commas between them.")
        if card.name not in _SKIPPED_SILENTLY:
            self.ignored.append(card.name[:20])
        self.last_was_ignored = True

    def _read_grid(self, card: Card) -> None:
        number = integer(card[0])
        if number <= 0:
            raise InputError("A grid needs a positive number.")
        system = integer(card[1]) if card[1] else self.default_system
        point = (system, [real(card[i]) for i in (2, 3, 4)])
        if self.coordinates.grids.setdefault(number, point) != point:
            raise InputError(f"Grid {number} is already defined at another place. Renumber one of the two.")

    def _read_element(self, card: Card) -> None:
        family, columns = _ELEMENTS[card.name]
        number = integer(card[0])
        self.elements.add(number, family, [integer(card[2 + column]) or MISSING for column in columns])
        property_number = integer(card[1]) if card[1] else number
        self.by_property[property_number].append(number)
        if "AX" in card.name or "DX" in card.name:
            self.axisymmetric = True

    def _read_coordinate_system(self, card: Card) -> None:
        """Read a CORD2 card, which gives coordinates, or a CORD1 card, which gives grids for one or two systems."""
        kind = card.name[-1]
        points: list[_LocalPoint | int]
        if card.name.startswith("CORD2"):
            reference = integer(card[1])
            points = [(reference, [real(card[first + axis]) for axis in range(3)]) for first in (2, 5, 8)]
            self.coordinates.systems[integer(card[0])] = (kind, points)
        else:
            starts = (0, 4) if card[4] else (0,)
            for first in starts:
                points = [integer(card[first + i]) for i in (1, 2, 3)]
                self.coordinates.systems[integer(card[first])] = (kind, points)

    def parts(self) -> MeshParts:
        grids = self.coordinates.grids
        parts = numbered_points(list(grids), [point for _, point in grids.values()])
        systems = np.array([system for system, _ in grids.values()])
        for system in np.unique(systems).tolist():
            in_system = systems == system
            parts.points[in_system] = self.coordinates.to_basic(system, parts.points[in_system])
        parts.unit = self.unit
        parts.axisymmetric = self.axisymmetric
        self.elements.put_into(parts)
        for number, members in sorted(self.by_property.items()):
            parts.groups.append(Group(str(number), number, self.elements.find(members)))
        for name, kind, members in self.sets:
            if kind == "GRID":
                parts.node_sets.append((name, None, np.array(members, np.int64)))
            else:
                parts.groups.append(Group(name, None, self.elements.find(members)))
        report(NOT_MESH, self.ignored)
        return parts


def _length_unit(card: Card) -> str:
    """Return the unit of length that a card states, or "" if it states none."""
    if card.name == "DTI" and card[0] == "UNITS":
        return card[4]
    if card.name == "PARAM" and card[0] == "UNITSYS":
        return card[1].partition("-")[2]  # it follows the unit of force, as in MN-MM
    return ""


def _set_members(fields: list[str]) -> list[int]:
    """Return the numbers in a set's fields, where THRU stands between the ends of a range."""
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
