"""Nastran bulk data: grids, elements, and sets. The elements of each property are a group of its number."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from heatfield.errors import InputError
from heatfield.geometry.order import MISSING
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.readers.cards import Card, read_cards
from heatfield.geometry.readers.frames import Frames, Located
from heatfield.geometry.readers.ignored import NOT_MESH, report
from heatfield.geometry.readers.records import ElementList, integer, malformed, numbered_points, real
from heatfield.geometry.readers.sides import UPRIGHT_EDGES_FIRST
from heatfield.size_guards import require_within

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
