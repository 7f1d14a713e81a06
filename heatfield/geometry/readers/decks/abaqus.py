"""Read Abaqus and CalculiX input: nodes, elements, sets, surfaces, and instances of parts. Loads are not read.

The file is split into keyword blocks. `_Deck` collects them, and reads the blocks of a part once for each instance.
"""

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

# Patterns of element types. Where there is a group, it captures the number of nodes.
_SOLID = re.compile(r"(?:(?:D?CC?|F|AC|DC|EC|Q|EMC|COH|GK)3D|SC|CSS)(\d+)")
_PLANE = re.compile(r"(?:CPS|CPEG?|CG?AX|DCC?2D|DCC?AX|AC2D|ACAX|M3D|R3D|SFM3D|STRI|D?S)([34689])")
_SHELL = re.compile(r"M3D|R3D|SFM3D|D?S")
_LINE = re.compile(r"T[23]D[23]|B[23][12]|DC1D[23]")
# The family of a solid, by its number of nodes.
_SOLID_FAMILIES = {
    4: "tetrahedron",
    10: "tetrahedron",
    5: "pyramid",
    13: "pyramid",
    6: "wedge",
    15: "wedge",
    8: "hexahedron",
    20: "hexahedron",
}
_SIDES = EDGES | {
    "tetrahedron": "012 031 132 230",
    "hexahedron": "0123 4765 0451 1562 2673 3740",
    "wedge": "012 354 0341 1452 2530",
    "pyramid": "0123 041 142 243 340",
}
_FLAT_SIDES = ("SPOS", "SNEG", "SP", "SN")
_POSITIVE_SIDES = ("SPOS", "SP", "S2")  # the flat side to which a shell's normal points
_SKIPPED_SILENTLY = ("HEADING", "PREPRINT", "ASSEMBLY", "END ASSEMBLY", "END STEP", "SYSTEM")
_INSTANCE_STRIDE = 10**10  # instance i numbers its nodes and elements from i times this

_ScopedName = tuple[str, str]  # an instance, or "" for the assembly, and a name within it


def read_abaqus(path: Path) -> MeshParts:
    deck = _Deck()
    keywords = read_keywords(path)
    has_instances = any(keyword.name == "INSTANCE" for keyword in keywords)
    definitions: dict[str, list[Keyword]] = {}
    unused_parts: dict[str, str] = {}
    open_part: list[Keyword] | None = None
    instance = ""
    for keyword in keywords:
        name = keyword.options.get("NAME", "?")
        if keyword.name == "PART" and has_instances:
            open_part = definitions.setdefault(name.upper(), [])
            unused_parts[name.upper()] = name
        elif keyword.name == "PART":  # without an assembly, a part lies where it was drawn
            instance = name
            deck.placements[name.upper()] = []
        elif keyword.name in ("END PART", "END INSTANCE"):
            open_part = None
            instance = ""
        elif open_part is not None:
            open_part.append(keyword)
        elif keyword.name == "INSTANCE":
            instance = name
            part_name = keyword.options.get("PART", "").upper()
            if part_name not in definitions:
                raise InputError(f"{keyword.place}: no *PART before this instance is named '{part_name}'.")
            unused_parts.pop(part_name, None)
            deck.read(keyword, instance)
            for part_keyword in definitions[part_name]:
                deck.read(part_keyword, instance)
        else:
            deck.read(keyword, instance)
    report("These parts have no instance, and are left out", unused_parts.values())
    return deck.parts()


@dataclass
class Keyword:
    """A keyword line with its data lines. The name and the options' keys are in capitals. `place` is for messages."""

    name: str
    options: dict[str, str]
    place: str
    lines: list[str] = field(default_factory=list)

    def rows(self) -> list[list[str]]:
        return [[cell.strip().strip('"') for cell in line.rstrip(", \t").split(",")] for line in self.lines]

    def cells(self) -> list[str]:
        return [cell for row in self.rows() for cell in row if cell]


def read_keywords(path: Path) -> list[Keyword]:
    """Split a file, and the files that it includes, into keyword blocks."""
    keywords: list[Keyword] = []
    for place, line in _lines(path, ()):
        if line.startswith("*"):
            keywords.append(_parse_keyword(line, place))
        elif keywords:
            keywords[-1].lines.append(line)
    return keywords


def _parse_keyword(line: str, place: str) -> Keyword:
    # The CSV parser honours a quote only at the start of a cell. So a quoted value, which may hold a comma, is made a
    # cell of its own, and then joined to its key again.
    text = line[1:].replace('="', '=,"') or " "
    try:
        name, *cells = next(csv.reader([text], skipinitialspace=True))
    except csv.Error:
        raise InputError(f"{place} is not a keyword line.") from None
    options = {}
    for index, cell in enumerate(cells):
        key, equals, value = cell.partition("=")
        if equals and not value and index + 1 < len(cells):
            value = cells[index + 1]
        options[key.strip().upper()] = value.strip()
    return Keyword(" ".join(name.upper().split()), options, place)


def _lines(path: Path, parents: tuple[Path, ...]) -> Iterator[tuple[str, str]]:
    """Yield the place and text of each line that is no comment, with includes expanded. A data line's place is ""."""
    if path.resolve() in parents:
        raise InputError(f"{path.name} includes itself.")
    pending = ""  # a keyword line, whose options may go on in the next line
    place = ""
    for number, raw in enumerate(read_text(path).split("\n"), start=1):
        line = raw.strip()
        if not line or line.startswith("**"):
            continue
        if pending and "=" in line and not line.startswith("*"):
            pending += line
            continue
        if pending:
            yield from _expanded(pending, place, path, parents)
            pending = ""
        if line.startswith("*"):
            pending = line
            place = f"{path.name}, line {number}"
        else:
            yield "", line
    if pending:
        yield from _expanded(pending, place, path, parents)


def _expanded(line: str, place: str, path: Path, parents: tuple[Path, ...]) -> Iterator[tuple[str, str]]:
    """Yield a keyword line, then the lines of the file that its INPUT names. *INCLUDE yields only the file's."""
    keyword = _parse_keyword(line, place)
    if keyword.name != "INCLUDE":
        yield place, line
    if keyword.name in ("INCLUDE", "NODE", "ELEMENT") and "INPUT" in keyword.options:
        included = path.parent / keyword.options["INPUT"].replace("\0", "")
        if not included.is_file():
            raise InputError(f"{place}: the included file {included} does not exist.")
        yield from _lines(included, (*parents, path.resolve()))


@dataclass
class _Namespace:
    """The names of one kind of set or surface, which are not case-sensitive. A key is a scoped name in capitals.

    A part's set is INSTANCE.NAME. NAME alone is the assembly's set, or failing that the sets of all the parts.
    """

    spellings: dict[_ScopedName, _ScopedName] = field(default_factory=dict)  # as the file first writes each key
    keys_by_name: dict[str, list[_ScopedName]] = field(default_factory=dict)

    def register(self, name: str, instance: str) -> _ScopedName:
        """Record a name if it is new, and return its key."""
        key = (instance.upper(), name.upper())
        if key not in self.spellings:
            self.spellings[key] = (instance, name)
            self.keys_by_name.setdefault(name.upper(), []).append(key)
            if instance:
                self.keys_by_name[".".join(key)] = [key]
        return key

    def resolve(self, name: str, instance: str = "") -> list[_ScopedName]:
        """Return the keys to which a name refers inside an instance, or in the assembly."""
        for key in ((instance.upper(), name.upper()), ("", name.upper())):
            if key in self.spellings:
                return [key]
        return self.keys_by_name.get(name.upper(), [])

    def group_names(self, has_several_instances: bool) -> dict[str, list[_ScopedName]]:
        """Return the names that the mesh's groups get, with the keys that make up each group."""
        names = {}
        for key, (instance, name) in self.spellings.items():
            keys = self.resolve(name)
            if key == keys[0]:
                names[name] = keys
            if instance and (has_several_instances or key not in keys):
                names[f"{instance}.{name}"] = [key]
        return names


@dataclass
class _Sets(_Namespace):
    """The node sets or the element sets, with the numbers of their members."""

    members: dict[_ScopedName, Array] = field(default_factory=dict)

    def add(self, name: str, instance: str, members: Array) -> None:
        key = self.register(name, instance)
        self.members[key] = np.union1d(self.members.get(key, members), members)

    def union(self, keys: list[_ScopedName]) -> Array:
        return joined([self.members[key] for key in keys])

    def user_sets(self, has_several_instances: bool) -> Iterator[tuple[str, Array]]:
        """Yield each set's name and members. Abaqus/CAE's internal sets, which begin with "_", are skipped."""
        for name, keys in self.group_names(has_several_instances).items():
            _, unscoped_name = keys[0]
            if not unscoped_name.startswith("_"):
                yield name, self.union(keys)


class _Deck:
    """The mesh that the keyword blocks have defined so far. Numbers include the offset of their instance."""

    def __init__(self) -> None:
        self.points: list[Array] = []
        self.node_numbers: list[Array] = []
        self.elements = ElementList()
        self.element_nodes: dict[int, list[int]] = {}
        self.shells: list[Array] = []
        self.sets = {"NSET": _Sets(), "ELSET": _Sets()}
        self.surface_names = _Namespace()
        self.surfaces: dict[_ScopedName, list[tuple[Array, str]]] = defaultdict(list)  # elements, and their side
        self.placements: dict[str, list[list[float]]] = {"": []}  # the data lines of each *INSTANCE
        self.axisymmetric = False
        self.ignored: list[str] = []
        self.left_out: list[str] = []

    def read(self, keyword: Keyword, instance: str) -> None:
        with malformed(lambda: f"{keyword.place}, *{keyword.name}"):
            match keyword.name:
                case "INSTANCE":
                    self.placements[instance.upper()] = [[real(cell) for cell in row] for row in keyword.rows()]
                case "NODE":
                    self._read_nodes(keyword, instance)
                case "ELEMENT":
                    self._read_elements(keyword, instance)
                case "NSET" | "ELSET":
                    self._read_set(keyword, instance)
                case "SURFACE":
                    self._read_surface(keyword, instance)
                case "NGEN" | "NFILL" | "NCOPY" | "NMAP" | "ELGEN" | "ELCOPY" | "SYSTEM" if keyword.lines:
                    raise InputError("This is not supported. Export the mesh with every node written out.")
                case "SOLID SECTION" if not keyword.cells():
                    pass  # without a thickness it only points to a material, which is reported
                case name if name not in _SKIPPED_SILENTLY:
                    self.ignored.append(f"*{name[:40]}")

    def _offset(self, instance: str) -> int:
        if instance.upper() not in self.placements:
            raise InputError(f"There is no instance named '{instance}'.")
        return _INSTANCE_STRIDE * list(self.placements).index(instance.upper())

    def _read_nodes(self, keyword: Keyword, instance: str) -> None:
        if keyword.options.get("SYSTEM", "R").upper() != "R":
            raise InputError("Only Cartesian node coordinates are supported.")
        rows = keyword.rows()
        numbers = np.array([int(row[0]) for row in rows], np.int64) + self._offset(instance)
        points = np.array([[real(cell) for cell in [*row, "", "", ""][1:4]] for row in rows]).reshape(-1, 3)
        for motion in self.placements[instance.upper()]:
            points = _moved(points, motion)
        self.points.append(points)
        self.node_numbers.append(numbers)
        if "NSET" in keyword.options:
            self.sets["NSET"].add(keyword.options["NSET"], instance, numbers)

    def _read_elements(self, keyword: Keyword, instance: str) -> None:
        element_type = keyword.options["TYPE"].upper()
        family, node_count = _element_shape(element_type, keyword)
        offset = self._offset(instance)
        # A zero omits a midside node, unless a node has that number.
        has_node_zero = any(offset in node_numbers for node_numbers in self.node_numbers)
        numbers = []
        for local_number, *nodes in _element_rows(keyword, node_count):
            number = local_number + offset
            numbers.append(number)
            if not family:
                self.left_out.append(element_type)
                continue
            if family == "line":
                # Only the ends are kept. The third node of a linear beam just orients its section.
                is_quadratic = element_type[:3] in ("B22", "B32") or element_type[-1] == "3"
                nodes = [nodes[0], nodes[2] if is_quadratic else nodes[1]]
            nodes = [node + offset if node or has_node_zero else MISSING for node in nodes]
            self.element_nodes[number] = nodes
            self.elements.add(number, family, nodes)
        members = np.array(numbers, np.int64)
        if family in EDGES and _SHELL.match(element_type):
            self.shells.append(members)
        if family and "AX" in element_type:
            self.axisymmetric = True
        # Each instance is also a set of the assembly.
        for name in (keyword.options.get("ELSET"), instance):
            if name:
                scope = "" if name == instance else instance
                self.sets["ELSET"].add(name, scope, members)

    def _members(self, kind: str, cell: str, instance: str) -> Array:
        """Return the numbers that a cell stands for. It is a number or a set's name, perhaps after "INSTANCE."."""
        if not cell.isdecimal():
            keys = self.sets[kind].resolve(cell, instance)
            if keys:
                return self.sets[kind].union(keys)
        owner, _, number = cell.rpartition(".")
        if not number.isdecimal():
            raise InputError(f"There is no {kind} named '{cell}'.")
        return np.array([int(number) + self._offset(owner or instance)], np.int64)

    def _read_set(self, keyword: Keyword, instance: str) -> None:
        kind = keyword.name
        owner = keyword.options.get("INSTANCE", instance)
        if "GENERATE" in keyword.options:
            ranges = [[*map(int, filter(None, row)), 1][:3] for row in keyword.rows()]  # the step is 1 by default
            require_within("elements", sum(abs(last - first) / step for first, last, step in ranges), "Check the range")
            members = [
                np.arange(first, last + 1, step, dtype=np.int64) + self._offset(owner) for first, last, step in ranges
            ]
        elif kind == "NSET" and "ELSET" in keyword.options:
            elements = self._members("ELSET", keyword.options["ELSET"], owner).tolist()
            nodes = [node for element in elements for node in self.element_nodes.get(element, ())]
            members = [np.array(nodes, np.int64)]
        else:
            members = [self._members(kind, cell, owner) for cell in keyword.cells()]
        self.sets[kind].add(keyword.options[kind], instance, joined(members))

    def _read_surface(self, keyword: Keyword, instance: str) -> None:
        name = keyword.options["NAME"]
        kind = keyword.options.get("TYPE", "ELEMENT").upper()
        if kind == "NODE":
            nodes = joined([self._members("NSET", row[0], instance) for row in keyword.rows()])
            self.sets["NSET"].add(name, instance, nodes)
        elif kind == "ELEMENT" and "COMBINE" not in keyword.options:
            by_side: dict[str, list[Array]] = {}
            for row in keyword.rows():
                side = row[1].upper() if len(row) > 1 else ""
                by_side.setdefault(side, []).append(self._members("ELSET", row[0], instance))
            key = self.surface_names.register(name, instance)
            self.surfaces[key] += [(joined(members), side) for side, members in by_side.items()]
        else:
            self.ignored.append(f"*SURFACE {name}")

    def parts(self) -> MeshParts:
        parts = MeshParts(np.vstack([np.empty((0, 3)), *self.points]), joined(self.node_numbers))
        parts.axisymmetric = self.axisymmetric
        self.elements.put_into(parts)
        has_several_instances = len(self.placements) > 2  # the first entry is the assembly's
        for name, members in self.sets["ELSET"].user_sets(has_several_instances):
            parts.groups.append(Group(name, None, self.elements.find(members)))
        for name, members in self.sets["NSET"].user_sets(has_several_instances):
            parts.node_sets.append((name, None, members))
        shells = joined(self.shells)
        for name, keys in self.surface_names.group_names(has_several_instances).items():
            for key in keys:
                for members, side in self.surfaces[key]:
                    self._add_surface(parts, name, members, side, np.isin(members, shells))
        report(LEFT_OUT, self.left_out)
        report(NOT_MESH, self.ignored)
        return parts

    def _add_surface(self, parts: MeshParts, name: str, members: Array, side: str, are_shells: Array) -> None:
        """Add the groups for one side of some elements. Shells get their own, since their side numbers differ."""
        for is_shell in np.unique(are_shells).tolist():
            chunks = self.elements.find(members[are_shells == is_shell])
            with prefixed(f"*SURFACE {name}"):
                groups = [_side_group(parts, name, index, rows, side, is_shell) for index, rows in chunks]
            parts.groups += groups or [Group(name)]


def _moved(points: Array, motion: list[float]) -> Array:
    """Apply a data line of *INSTANCE to (n, 3) points: a translation, or two points on an axis and an angle."""
    if len(motion) != 7:
        translation = [*motion, 0, 0][:3]
        return points + translation
    origin = np.array(motion[:3])
    axis = np.subtract(motion[3:6], motion[:3])
    rotation = Rotation.from_rotvec(axis * (motion[6] / float(np.linalg.norm(axis))), degrees=True)
    return rotation.apply(points - origin) + origin


def _element_shape(element_type: str, keyword: Keyword) -> tuple[str, int]:
    """Return the family and the number of nodes of an element type, or ("", 0) for a type that is left out."""
    solid = _SOLID.match(element_type)
    if solid and int(solid[1]) in _SOLID_FAMILIES:
        node_count = int(solid[1])
        return _SOLID_FAMILIES[node_count], node_count
    if plane := _PLANE.match(element_type):
        node_count = int(plane[1])
        family = "triangle" if node_count in (3, 6) else "quadrilateral"
        return family, node_count
    if _LINE.match(element_type):
        node_count = len(keyword.rows()[0]) - 1 if keyword.lines else 2
        return "line", node_count
    if solid:
        raise InputError(f"Elements of type {element_type} are not supported. Export linear or quadratic elements.")
    return "", 0


def _element_rows(keyword: Keyword, node_count: int) -> Iterator[list[int]]:
    """Yield each element's number and nodes. An element begins on a new line, and may run over several."""
    values: list[int] = []
    has_surplus = False
    for row in keyword.rows():
        values += [integer(cell) for cell in row if cell]
        if len(values) > node_count:
            if node_count > 0 and any(values[node_count + 1 :]):
                has_surplus = True
            yield values[: node_count + 1]
            values = []
    if values:
        raise ValueError(f"element {values[0]} has fewer than {node_count} nodes")
    if has_surplus:
        warn(f"{keyword.place}: these elements have {node_count} nodes; further numbers on their lines are ignored.")


def _side_group(parts: MeshParts, name: str, index: int, rows: Array | None, side: str, is_shell: bool) -> Group:
    """Return the group for one side of some rows of a chunk. Without a side, it holds their free faces.

    Abaqus calls the edges of a shell E1 to E4. CalculiX calls them S3 to S6, after its flat sides S1 and S2.
    """
    family = parts.elements[index][0]
    if family == "line":
        return Group(name, None, [(index, rows)])
    is_flat = side in _FLAT_SIDES or (is_shell and side in ("S1", "S2"))
    if is_shell and not side:
        is_flat = has_solids(parts)
    if is_flat and family in EDGES:
        flat_side = None
        if side:
            flat_side = 0 if side in _POSITIVE_SIDES else 1
        return Group(name, None, [(index, rows)], flat_side=flat_side)
    if side in ("", "EDGE"):
        numbers = range(1, len(_SIDES[family].split()) + 1)
        return Group(
            name, None, [side_chunks(parts, index, rows, number, _SIDES) for number in numbers], free_only=True
        )
    if not re.fullmatch(r"[SE][0-9]", side):
        raise InputError(f"A {family} has no side {side}.")
    number = int(side[1])
    if is_shell and side[0] == "S":
        number -= 2
    return Group(name, None, [side_chunks(parts, index, rows, number, _SIDES)])
