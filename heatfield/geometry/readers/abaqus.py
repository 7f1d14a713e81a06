"""Abaqus and CalculiX input: nodes, elements, sets, surfaces, and instances of parts. Loads are not read."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, prefixed, warn
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.readers.keywords import Keyword, read_keywords
from heatfield.geometry.readers.sides import EDGES, side_chunks
from heatfield.limits import require_within

_SOLID = re.compile(r"(?:D?CC?|F|AC|DC)3D(\d+)")
_PLANE = re.compile(r"(?:CPS|CPEG?|CG?AX|DCC?2D|DCC?AX|M3D|R3D|SFM3D|STRI|D?S)([34689])")
_SOLIDS = {4: "tetrahedron", 10: "tetrahedron", 5: "pyramid", 13: "pyramid", 6: "wedge", 15: "wedge"}
_SOLIDS |= {8: "hexahedron", 20: "hexahedron"}
_SIDES = EDGES | {
    "tetrahedron": "012 031 132 230",
    "hexahedron": "0123 4765 0451 1562 2673 3740",
    "wedge": "012 354 0341 1452 2530",
    "pyramid": "0123 041 142 243 340",
}
_STRIDE = 10**10  # instance i numbers its nodes and elements from i times this


def read_abaqus(path: Path) -> Mesh:
    deck, definitions = _Deck(), dict[str, list[Keyword]]()
    part: list[Keyword] | None = None
    instance = ""
    for keyword in read_keywords(path):
        if keyword.name == "PART":
            part = definitions.setdefault(keyword.options.get("NAME", "").upper(), [])
        elif keyword.name in ("END PART", "END INSTANCE"):
            part, instance = None, ""
        elif part is not None:
            part.append(keyword)
        else:
            instance = keyword.options.get("NAME", "?") if keyword.name == "INSTANCE" else instance
            inherited = (
                definitions.get(keyword.options.get("PART", "").upper(), []) if keyword.name == "INSTANCE" else []
            )
            for each in (keyword, *inherited):
                deck.read(each, instance)
    return deck.mesh()


@dataclass
class _Sets:
    """Names are not case-sensitive. A part's set is known by its own name and as INSTANCE.NAME."""

    names: dict[str, str] = field(default_factory=dict)
    members: dict[str, Array] = field(default_factory=dict)

    def add(self, name: str, instance: str, members: Array) -> None:
        for spelled in (name, f"{instance}.{name}") if instance else (name,):
            key = spelled.upper()
            self.names.setdefault(key, spelled)
            self.members[key] = np.union1d(self.members.get(key, members), members)


class _Deck:
    def __init__(self) -> None:
        self.points: list[Array] = []
        self.node_numbers: list[Array] = []
        self.elements: list[tuple[str, Array, Array]] = []
        self.sets = {"NSET": _Sets(), "ELSET": _Sets()}
        self.surfaces: list[tuple[str, Array, str]] = []
        self.placements: dict[str, list[list[float]]] = {"": []}
        self.axisymmetric = False

    def read(self, keyword: Keyword, instance: str) -> None:
        with prefixed(keyword.place):
            try:
                match keyword.name:
                    case "INSTANCE":
                        self.placements[instance.upper()] = [
                            [float(cell or 0) for cell in row] for row in keyword.rows()
                        ]
                    case "NODE":
                        self._nodes(keyword, instance)
                    case "ELEMENT":
                        self._elements(keyword, instance)
                    case "NSET" | "ELSET":
                        self._set(keyword, instance)
                    case "SURFACE":
                        self._surface(keyword, instance)
                    case "NGEN" | "NFILL" | "NCOPY" | "NMAP" | "ELGEN" | "ELCOPY" | "SYSTEM" if keyword.lines:
                        raise InputError(
                            f"*{keyword.name} is not supported. Export the mesh with every node written out."
                        )
            except InputError:
                raise
            except (ValueError, KeyError, IndexError, OverflowError, ZeroDivisionError) as error:
                raise InputError(f"the *{keyword.name} block is malformed or cut short ({error}).") from None

    def _offset(self, instance: str) -> int:
        return _STRIDE * list(self.placements).index(instance.upper())

    def _nodes(self, keyword: Keyword, instance: str) -> None:
        if keyword.options.get("SYSTEM", "R").upper() != "R":
            raise InputError("Only Cartesian node coordinates are supported.")
        rows = keyword.rows()
        numbers = np.array([int(row[0]) for row in rows], np.int64) + self._offset(instance)
        points = np.array(
            [[float(cell.upper().replace("D", "E") or 0) for cell in [*row, "", "", ""][1:4]] for row in rows]
        )
        points = points.reshape(-1, 3)
        for row in self.placements[instance.upper()]:
            if len(row) == 7:
                origin, axis = np.array(row[:3]), np.subtract(row[3:6], row[:3])
                turn = Rotation.from_rotvec(axis * (row[6] / float(np.linalg.norm(axis))), degrees=True)
                points = turn.apply(points - origin) + origin
            else:
                points = points + [*row, 0, 0][:3]
        self.points.append(points)
        self.node_numbers.append(numbers)
        if "NSET" in keyword.options:
            self.sets["NSET"].add(keyword.options["NSET"], instance, numbers)

    def _elements(self, keyword: Keyword, instance: str) -> None:
        kind = keyword.options["TYPE"].upper()
        if (solid := _SOLID.match(kind)) and int(solid[1]) in _SOLIDS:
            family, width = _SOLIDS[int(solid[1])], int(solid[1])
        elif plane := _PLANE.match(kind):
            family, width = "triangle" if plane[1] in "36" else "quadrilateral", int(plane[1])
        elif re.match(r"T[23]D[23]|B[23][12]|DC1D[23]", kind):
            family, width = "line", len(keyword.rows()[0]) - 1 if keyword.lines else 2
        elif solid:
            raise InputError(f"Elements of type {kind} are not supported.")
        else:
            warn(f"Abaqus elements of type {kind} are left out.")
            family, width = "", 0
        cells = keyword.cells() if family else [row[0] for row in keyword.rows()]
        table = np.array([int(cell) for cell in cells], np.int64).reshape(-1, width + 1) + self._offset(instance)
        if family:
            self.elements.append((family, table[:, 0], table[:, [1, -1]] if family == "line" else table[:, 1:]))
        self.axisymmetric |= bool(family) and "AX" in kind
        for name in filter(None, (keyword.options.get("ELSET"), instance)):
            self.sets["ELSET"].add(name, "" if name == instance else instance, table[:, 0])

    def _members(self, kind: str, cell: str, instance: str) -> Array:
        """A number, a set's name, or either after the name of an instance and a dot."""
        known = self.sets[kind].members
        for key in (f"{instance}.{cell}".upper(), cell.upper()):
            if key in known and not cell.isdecimal():
                return known[key]
        owner, _, number = cell.rpartition(".")
        if not number.isdecimal():
            raise InputError(f"There is no {kind} named '{cell}'.")
        return np.array([int(number) + self._offset(owner or instance)], np.int64)

    def _set(self, keyword: Keyword, instance: str) -> None:
        kind, owner = keyword.name, keyword.options.get("INSTANCE", instance)
        if "GENERATE" in keyword.options:
            ranges = [[*map(int, filter(None, row)), 1][:3] for row in keyword.rows()]
            require_within("elements", sum(abs(last - first) / step for first, last, step in ranges), "Check the range")
            members = [
                np.arange(first, last + 1, step, dtype=np.int64) + self._offset(owner) for first, last, step in ranges
            ]
        elif kind == "NSET" and "ELSET" in keyword.options:
            chosen = self._members("ELSET", keyword.options["ELSET"], owner)
            members = [nodes[np.isin(numbers, chosen)].ravel() for _, numbers, nodes in self.elements]
        else:
            members = [self._members(kind, cell, owner) for cell in keyword.cells()]
        self.sets[kind].add(keyword.options[kind], instance, joined(members))

    def _surface(self, keyword: Keyword, instance: str) -> None:
        name, kind = keyword.options["NAME"], keyword.options.get("TYPE", "ELEMENT").upper()
        if kind == "NODE":
            self.sets["NSET"].add(
                name, instance, joined([self._members("NSET", row[0], instance) for row in keyword.rows()])
            )
        elif kind == "ELEMENT" and "COMBINE" not in keyword.options:
            by_side: dict[str, list[Array]] = {}
            for row in keyword.rows():
                by_side.setdefault([*row, ""][1].upper(), []).append(self._members("ELSET", row[0], instance))
            self.surfaces += [(name, joined(members), side) for side, members in by_side.items()]

    def mesh(self) -> Mesh:
        parts = MeshParts(np.vstack([np.empty((0, 3)), *self.points]), joined(self.node_numbers))
        numbering = {parts.add(family, nodes): numbers for family, numbers, nodes in self.elements}

        def rows_of(members: Array) -> list[tuple[int, Array]]:
            found = [(index, np.flatnonzero(np.isin(numbers, members))) for index, numbers in numbering.items()]
            return [(index, rows) for index, rows in found if len(rows)]

        def listed(sets: _Sets) -> list[tuple[str, Array]]:
            # Abaqus/CAE begins the sets that it makes for itself with an underscore.
            shown = {key: name for key, name in sets.names.items() if not name.rpartition(".")[2].startswith("_")}
            alone = len(self.placements) <= 2
            return [(n, sets.members[k]) for k, n in shown.items() if not (alone and k.partition(".")[2] in shown)]

        parts.groups += [Group(name, None, list(rows_of(members))) for name, members in listed(self.sets["ELSET"])]
        parts.node_sets += [(name, None, members) for name, members in listed(self.sets["NSET"])]
        for name, members, side in self.surfaces:
            for index, rows in rows_of(members):
                if numbered := re.fullmatch(r"[SE](\d)", side):
                    parts.groups.append(Group(name, None, [side_chunks(parts, index, rows, int(numbered[1]), _SIDES)]))
                else:  # with no side named, the elements' free faces
                    parts.node_sets.append((name, None, parts.elements[index][1][rows].ravel()))
        return replace(parts.build(), axisymmetric=self.axisymmetric)
