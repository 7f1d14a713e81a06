"""Abaqus and CalculiX input: nodes, elements, sets, surfaces, and instances of parts. Loads are not read."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, prefixed, warn
from heatfield.geometry.order import MISSING
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.readers.ignored import LEFT_OUT, NOT_MESH, report
from heatfield.geometry.readers.records import ElementList, integer, malformed, real
from heatfield.geometry.readers.sides import EDGES, has_solids, side_chunks
from heatfield.inputs.tables.rows import read_text
from heatfield.runtime.size_guards import require_within

# Split an Abaqus input file into keyword blocks.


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


# Abaqus and CalculiX input: nodes, elements, sets, surfaces, and instances of parts. Loads are not read.

_SOLID = re.compile(r"(?:(?:D?CC?|F|AC|DC|EC|Q|EMC|COH|GK)3D|SC|CSS)(\d+)")
_PLANE = re.compile(r"(?:CPS|CPEG?|CG?AX|DCC?2D|DCC?AX|AC2D|ACAX|M3D|R3D|SFM3D|STRI|D?S)([34689])")
_SHELL = re.compile(r"M3D|R3D|SFM3D|D?S")
_LINE = re.compile(r"T[23]D[23]|B[23][12]|DC1D[23]")
_FLAT_SIDES = ("SPOS", "SNEG", "SP", "SN")
_FRONTS = ("SPOS", "SP", "S2")  # along the normal
_STRUCTURE = ("HEADING", "PREPRINT", "ASSEMBLY", "END ASSEMBLY", "END STEP", "SYSTEM")
_SOLIDS = {4: "tetrahedron", 10: "tetrahedron", 5: "pyramid", 13: "pyramid", 6: "wedge", 15: "wedge"}
_SOLIDS |= {8: "hexahedron", 20: "hexahedron"}
_SIDES = EDGES | {
    "tetrahedron": "012 031 132 230",
    "hexahedron": "0123 4765 0451 1562 2673 3740",
    "wedge": "012 354 0341 1452 2530",
    "pyramid": "0123 041 142 243 340",
}
_STRIDE = 10**10  # instance i numbers its nodes and elements from i times this


def read_abaqus(path: Path) -> MeshParts:
    deck, keywords = _Deck(), read_keywords(path)
    has_instances = any(keyword.name == "INSTANCE" for keyword in keywords)
    definitions: dict[str, list[Keyword]] = {}
    unplaced: dict[str, str] = {}
    part: list[Keyword] | None = None
    instance = ""
    for keyword in keywords:
        name = keyword.options.get("NAME", "?")
        if keyword.name == "PART" and has_instances:
            part, unplaced[name.upper()] = definitions.setdefault(name.upper(), []), name
        elif keyword.name == "PART":  # without an assembly, a part lies where it was drawn
            instance = name
            deck.placements[name.upper()] = []
        elif keyword.name in ("END PART", "END INSTANCE"):
            part, instance = None, ""
        elif part is not None:
            part.append(keyword)
        elif keyword.name == "INSTANCE":
            instance, source = name, keyword.options.get("PART", "").upper()
            if source not in definitions:
                raise InputError(f"{keyword.place}: no *PART before this instance is named '{source}'.")
            unplaced.pop(source, None)
            for each in (keyword, *definitions[source]):
                deck.read(each, instance)
        else:
            deck.read(keyword, instance)
    report("These parts have no instance, and are left out", unplaced.values())
    return deck.parts()


@dataclass
class _Scopes:
    """The names of one kind of set, which are not case-sensitive.

    A part's set is INSTANCE.NAME. NAME alone is the assembly's set, or failing that the sets of all the parts.
    """

    spellings: dict[tuple[str, str], tuple[str, str]] = field(default_factory=dict)
    meanings: dict[str, list[tuple[str, str]]] = field(default_factory=dict)

    def key(self, name: str, instance: str) -> tuple[str, str]:
        key = instance.upper(), name.upper()
        if key not in self.spellings:
            self.spellings[key] = instance, name
            self.meanings.setdefault(key[1], []).append(key)
            if instance:
                self.meanings[".".join(key)] = [key]
        return key

    def keys(self, name: str, instance: str = "") -> list[tuple[str, str]]:
        """What a name means inside an instance, or in the assembly."""
        for key in ((instance.upper(), name.upper()), ("", name.upper())):
            if key in self.spellings:
                return [key]
        return self.meanings.get(name.upper(), [])

    def shown(self, several_instances: bool) -> dict[str, list[tuple[str, str]]]:
        names = {}
        for key, (instance, name) in self.spellings.items():
            meant = self.keys(name)
            if key == meant[0]:
                names[name] = meant
            if instance and (several_instances or key not in meant):
                names[f"{instance}.{name}"] = [key]
        return names


@dataclass
class _Sets(_Scopes):
    members: dict[tuple[str, str], Array] = field(default_factory=dict)

    def add(self, name: str, instance: str, members: Array) -> None:
        key = self.key(name, instance)
        self.members[key] = np.union1d(self.members.get(key, members), members)

    def union(self, keys: list[tuple[str, str]]) -> Array:
        return joined([self.members[key] for key in keys])


class _Deck:
    def __init__(self) -> None:
        self.points: list[Array] = []
        self.node_numbers: list[Array] = []
        self.elements = ElementList()
        self.element_nodes: dict[int, list[int]] = {}
        self.shells: list[Array] = []
        self.sets = {"NSET": _Sets(), "ELSET": _Sets()}
        self.surface_names = _Scopes()
        self.surfaces: dict[tuple[str, str], list[tuple[Array, str]]] = defaultdict(list)
        self.placements: dict[str, list[list[float]]] = {"": []}
        self.axisymmetric = False
        self.ignored: list[str] = []
        self.left_out: list[str] = []

    def read(self, keyword: Keyword, instance: str) -> None:
        with malformed(lambda: f"{keyword.place}, *{keyword.name}"):
            match keyword.name:
                case "INSTANCE":
                    self.placements[instance.upper()] = [[real(cell) for cell in row] for row in keyword.rows()]
                case "NODE":
                    self._nodes(keyword, instance)
                case "ELEMENT":
                    self._elements(keyword, instance)
                case "NSET" | "ELSET":
                    self._set(keyword, instance)
                case "SURFACE":
                    self._surface(keyword, instance)
                case "NGEN" | "NFILL" | "NCOPY" | "NMAP" | "ELGEN" | "ELCOPY" | "SYSTEM" if keyword.lines:
                    raise InputError("This is not supported. Export the mesh with every node written out.")
                case "SOLID SECTION" if not keyword.cells():
                    pass  # without a thickness it only points to a material, which is reported
                case name if name not in _STRUCTURE:
                    self.ignored.append(f"*{name[:40]}")

    def _offset(self, instance: str) -> int:
        if instance.upper() not in self.placements:
            raise InputError(f"There is no instance named '{instance}'.")
        return _STRIDE * list(self.placements).index(instance.upper())

    def _nodes(self, keyword: Keyword, instance: str) -> None:
        if keyword.options.get("SYSTEM", "R").upper() != "R":
            raise InputError("Only Cartesian node coordinates are supported.")
        rows = keyword.rows()
        numbers = np.array([int(row[0]) for row in rows], np.int64) + self._offset(instance)
        points = np.array([[real(cell) for cell in [*row, "", "", ""][1:4]] for row in rows]).reshape(-1, 3)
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
        elif _LINE.match(kind):
            family, width = "line", len(keyword.rows()[0]) - 1 if keyword.lines else 2
        elif solid:
            raise InputError(f"Elements of type {kind} are not supported. Export linear or quadratic elements.")
        else:
            family, width = "", 0
        offset, numbers = self._offset(instance), []
        has_node_zero = any(offset in own for own in self.node_numbers)  # otherwise a zero omits a midside node
        for number, *nodes in _element_rows(keyword, width):
            numbers.append(number + offset)
            if family:
                if family == "line":  # a beam's third node may only orient its section
                    nodes = [nodes[0], nodes[2 if kind[:3] in ("B22", "B32") or kind[-1] == "3" else 1]]
                nodes = self.element_nodes[number + offset] = [
                    node + offset if node or has_node_zero else MISSING for node in nodes
                ]
                self.elements.add(number + offset, family, nodes)
            else:
                self.left_out.append(kind)
        members = np.array(numbers, np.int64)
        if family in EDGES and _SHELL.match(kind):
            self.shells.append(members)
        self.axisymmetric |= bool(family) and "AX" in kind
        for name in filter(None, (keyword.options.get("ELSET"), instance)):
            self.sets["ELSET"].add(name, "" if name == instance else instance, members)

    def _members(self, kind: str, cell: str, instance: str) -> Array:
        """A number, a set's name, or either after the name of an instance and a dot."""
        if not cell.isdecimal() and (keys := self.sets[kind].keys(cell, instance)):
            return self.sets[kind].union(keys)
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
            members = [np.array([node for n in chosen.tolist() for node in self.element_nodes.get(n, ())], np.int64)]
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
            key = self.surface_names.key(name, instance)
            self.surfaces[key] += [(joined(members), side) for side, members in by_side.items()]
        else:
            self.ignored.append(f"*SURFACE {name}")

    def parts(self) -> MeshParts:
        parts = MeshParts(np.vstack([np.empty((0, 3)), *self.points]), joined(self.node_numbers))
        parts.axisymmetric = self.axisymmetric
        self.elements.put_into(parts)
        several = len(self.placements) > 2

        def listed(sets: _Sets) -> list[tuple[str, Array]]:
            # Abaqus/CAE begins the sets that it makes for itself with an underscore.
            return [(n, sets.union(keys)) for n, keys in sets.shown(several).items() if not keys[0][1].startswith("_")]

        parts.groups += [Group(name, None, self.elements.find(members)) for name, members in listed(self.sets["ELSET"])]
        parts.node_sets += [(name, None, members) for name, members in listed(self.sets["NSET"])]
        shells = joined(self.shells)
        for name, keys in self.surface_names.shown(several).items():
            for members, side in (entry for key in keys for entry in self.surfaces[key]):
                are_shells = np.isin(members, shells)
                for is_shell in np.unique(are_shells).tolist():
                    chunks = self.elements.find(members[are_shells == is_shell])
                    with prefixed(f"*SURFACE {name}"):
                        groups = [_side_group(parts, name, *chunk, side, is_shell) for chunk in chunks]
                    parts.groups += groups or [Group(name)]
        report(LEFT_OUT, self.left_out)
        report(NOT_MESH, self.ignored)
        return parts


def _element_rows(keyword: Keyword, width: int) -> Iterator[list[int]]:
    """Each element's number and nodes. An element begins on a new line, and may run over several."""
    values: list[int] = []
    has_surplus = False
    for row in keyword.rows():
        values += [integer(cell) for cell in row if cell]
        if len(values) > width:
            has_surplus |= width > 0 and any(values[width + 1 :])
            yield values[: width + 1]
            values = []
    if values:
        raise ValueError(f"element {values[0]} has fewer than {width} nodes")
    if has_surplus:
        warn(f"{keyword.place}: these elements have {width} nodes; further numbers on their lines are ignored.")


def _side_group(parts: MeshParts, name: str, index: int, rows: Array | None, side: str, is_shell: bool) -> Group:
    """Abaqus calls the edges of a shell E1 to E4. CalculiX calls them S3 to S6, after its flat sides S1 and S2."""
    family = parts.elements[index][0]
    is_flat = side in _FLAT_SIDES or (is_shell and (side in ("S1", "S2") or (not side and has_solids(parts))))
    if family == "line" or (is_flat and family in EDGES):
        flat_side = None if family == "line" or not side else int(side not in _FRONTS)
        return Group(name, None, [(index, rows)], flat_side=flat_side)
    if side in ("", "EDGE"):
        sides = range(1, len(_SIDES[family].split()) + 1)
        return Group(name, None, [side_chunks(parts, index, rows, each, _SIDES) for each in sides], free_only=True)
    if not re.fullmatch(r"[SE][0-9]", side):
        raise InputError(f"A {family} has no side {side}.")
    number = int(side[1]) - 2 * (is_shell and side[0] == "S")
    return Group(name, None, [side_chunks(parts, index, rows, number, _SIDES)])
