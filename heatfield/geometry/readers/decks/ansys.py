"""ANSYS archives in blocked form, from CDWRITE or Workbench: nodes, elements, components and the unit."""

import itertools
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError
from heatfield.geometry.order import MISSING
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.readers.ignored import LEFT_OUT, NOT_MESH, report
from heatfield.geometry.readers.records import ElementList, Lines, integer, malformed, numbered_points, real
from heatfield.runtime.size_guards import require_within

# The shapes of ANSYS's element library. A brick or a quadrilateral repeats nodes to stand for a simpler shape.

_BRICKS = {5, 30, 45, 46, 62, 64, 65, 69, 70, 90, 95, 96, 97, 117, 120, 122, 164, 185, 186, 190, 220, 225, 226, 231}
_BRICKS |= {236, 278, 279}
_TETRAHEDRA = {72, 87, 92, 98, 119, 123, 168, 187, 221, 227, 232, 237, 285, 291}
_PLANES = {2, 13, 35, 42, 53, 55, 67, 77, 82, 121, 182, 183, 222, 223, 230, 233, 292, 293}
_HARMONIC = {25, 75, 78, 83}  # always axisymmetric
_SHELLS = {28, 41, 43, 57, 63, 93, 131, 132, 157, 163, 181, 281}
_SURFACES = {152, 154, 170, 173, 174, 252}  # loads and contacts on faces; they may end with extra nodes
_EDGES = {151, 153, 169, 171, 172, 251}
_MESH_ONLY = 200  # its first option gives its shape


def element(kind: int, options: dict[int, int], nodes: list[int]) -> tuple[str, list[int]] | None:
    """The family and the nodes in our order, or None for a beam, a spring, a mass and the like."""
    form = options.get(1, 0) if kind == _MESH_ONLY else None
    if kind in _BRICKS or form in (10, 11):
        return _brick(nodes)
    if kind in _TETRAHEDRA or form in (8, 9):
        return "tetrahedron", nodes[:10]
    if kind in _PLANES | _HARMONIC | _SHELLS or form in (4, 5, 6, 7):
        return _quadrilateral(nodes[:8])
    if kind in _SURFACES and len(set(nodes[:3]) - {0}) == 3:
        return _quadrilateral(nodes[:4])
    if (kind in _EDGES or form in (0, 1, 2, 3)) and len(set(nodes[:2]) - {0}) == 2:
        return "line", nodes[:2]
    return None


def is_axisymmetric(kind: int, options: dict[int, int]) -> bool:
    return kind in _HARMONIC or (kind in _PLANES and options.get(3) == 1)


def _picked(nodes: list[int], columns: list[int]) -> list[int]:
    return [nodes[column] if column < len(nodes) else 0 for column in columns]


def _quadrilateral(nodes: list[int]) -> tuple[str, list[int]]:
    if len(nodes) in (3, 6):
        return "triangle", nodes
    if nodes[3] in (0, nodes[2]):
        return "triangle", _picked(nodes, [0, 1, 2, 4, 5, 7])
    return "quadrilateral", nodes


def _brick(nodes: list[int]) -> tuple[str, list[int]]:
    if len(nodes) < 8:
        raise InputError(f"A brick needs 8 nodes, not {len(nodes)}.")
    has_apex, has_triangle = len(set(nodes[4:8])) == 1, nodes[2] == nodes[3]
    if has_apex and has_triangle:
        return "tetrahedron", _picked(nodes, [0, 1, 2, 4, 8, 9, 11, 16, 17, 18])
    if has_apex:
        return "pyramid", _picked(nodes, [0, 1, 2, 3, 4, 8, 9, 10, 11, 16, 17, 18, 19])
    if has_triangle and nodes[6] == nodes[7]:
        return "wedge", _picked(nodes, [0, 1, 2, 4, 5, 6, 8, 9, 11, 12, 13, 15, 16, 17, 18])
    return "hexahedron", nodes[:20]


# ANSYS archives in blocked form, from CDWRITE or Workbench: nodes, elements, components and the unit.

_METRES = {"SI": 1.0, "MKS": 1.0, "CGS": 1e-2, "MPA": 1e-3, "UMKS": 1e-6, "BFT": 0.3048, "BIN": 0.0254}
_FORMAT = re.compile(r"(\d{0,2})[IEGFA](\d{1,2})(?:\.\d+(?:E\d)?)?", re.I)
_CHANGES_THE_MESH = ("NGEN", "EGEN", "ENGEN", "NMODIF", "NSCALE", "EDELE", "NDELE", "VMESH", "AMESH", "VSWEEP")
_BOOKKEEPING = re.compile(r"[/*].*|NUMOFF|FINI(SH)?|TYPE|MAT|REAL|ESYS|SECNUM|CSYS|[NEC]M?SEL|ALLSEL|[^A-Z].*|")


def read_ansys(path: Path) -> MeshParts:
    lines = Lines(path)
    archive = _Archive(lines)
    with malformed(lines.place):
        while lines:
            name, *fields = (field.strip() for field in lines.take().partition("!")[0].split(","))
            archive.read(name.upper(), [*fields, "", "", ""])
    return archive.parts()


class _Archive:
    def __init__(self, lines: Lines) -> None:
        self.lines, self.elements = lines, ElementList()
        self.node_numbers: list[int] = []
        self.points: list[list[float]] = []
        self.parameters: dict[str, str] = {}
        self.types: dict[int, int] = {}  # from the number in this file to the number in the element library
        self.options: dict[int, dict[int, int]] = defaultdict(dict)
        self.by_material: dict[int, list[int]] = defaultdict(list)
        self.by_type: dict[int, list[int]] = defaultdict(list)
        self.components: list[tuple[str, str, Array]] = []
        self.ignored: list[str] = []
        self.left_out: list[str] = []
        self.unit: float | None = None

    def read(self, command: str, fields: list[str]) -> None:
        if command == "NBLOCK":
            self._nodes()
        elif command == "EBLOCK":
            self._elements(fields[1].upper())
        elif command == "CMBLOCK":
            self._component(fields[0], fields[1].upper(), integer(fields[2]))
        elif command == "ETBLOCK":
            self._types()
        elif command == "*SET" or "=" in command:
            name, _, value = command.partition("=") if "=" in command else (fields[0].upper(), "", fields[1])
            self.parameters[name.strip()] = value.strip()
        elif command == "ET":
            number = self._value(fields[0])
            self.types[number] = self._value(re.sub(r"^[A-Za-z]+(?=\d+$)", "", fields[1]))
            self.options[number] = {key: self._value(text) for key, text in enumerate(fields[2:], start=1)}
        elif command.startswith("KEYO"):
            self.options[self._value(fields[0])][self._value(fields[1])] = self._value(fields[2])
        elif command == "/UNITS" and fields[0].upper() in _METRES:
            self.unit = _METRES[fields[0].upper()]
        elif command == "N" and fields[2] == "-1":
            pass  # the end of a block of nodes
        elif command in _CHANGES_THE_MESH:
            raise InputError(f"{command} is not carried out. Run the file in ANSYS, and save the mesh with CDWRITE.")
        elif command in ("/UNITS", "/INPUT") or not _BOOKKEEPING.fullmatch(command):
            self.ignored.append(command[:20])

    def _value(self, text: str) -> int:
        """A whole number, or a parameter that holds one; zero where ANSYS would have to compute it."""
        text = self.parameters.get(text.upper(), text)
        return integer(text) if text.isdecimal() else 0

    def _columns(self) -> list[slice]:
        """The fields of the Fortran format on the next line."""
        text = self.lines.take().strip()
        items = [_FORMAT.fullmatch(item.strip()) for item in text.strip("()").split(",")]
        if not text.startswith("(") or not all(items):
            raise InputError("A format such as (3i9,6e21.13e3) must follow the first line of a block.")
        ends = np.cumsum([0] + [int(item[2]) for item in items if item for _ in range(int(item[1] or 1))]).tolist()
        return [slice(start, end) for start, end in itertools.pairwise(ends)]

    def _block_goes_on(self) -> bool:
        line = self.lines.peek().strip()
        return bool(line) and line[0].isdigit()

    def _integers(self, columns: list[slice]) -> list[int]:
        line = self.lines.take().rstrip()
        return [integer(line[column]) for column in columns if column.start < len(line)]

    def _types(self) -> None:
        columns = self._columns()
        while self._block_goes_on():
            number, self.types[number], *options = self._integers(columns)
            self.options[number] = dict(enumerate(options, start=1))

    def _nodes(self) -> None:
        leading = re.match(r"\s*\((\d?i\d+,\s*)+", self.lines.peek(), re.I)
        columns = self._columns()
        skipped = sum(int(count or 1) for count in re.findall(r"(\d?)i", leading[0] if leading else "", re.I))
        x, y, z = columns[skipped : skipped + 3]
        while self._block_goes_on():
            line = self.lines.take()
            self.node_numbers.append(integer(line[columns[0]]))
            self.points.append([real(line[x]), real(line[y]), real(line[z])])

    def _elements(self, form: str) -> None:
        if form not in ("", "SOLID"):
            raise InputError(f"EBLOCK in the form {form} is not supported. Save the mesh with CDWRITE.")
        columns = self._columns()
        while self._block_goes_on():
            fields = self._integers(columns)
            if form:
                material, kind, count, number, nodes = fields[0], fields[1], fields[8], fields[10], fields[11:]
                while len(nodes) < count:
                    nodes += self._integers(columns)
                nodes = nodes[:count]
            else:
                number, kind, material, nodes = fields[0], fields[1], fields[3], fields[5:]
            if kind not in self.types and not (kind == 0 or 0 in self.types):
                raise InputError(f"Element {number} is of type {kind}, which no ET command before it defines.")
            if found := element(self.types.get(kind, 0), self.options[kind], nodes):
                family, nodes = found
                self.elements.add(number, family, [node or MISSING for node in nodes])
                self.by_material[material].append(number)
                self.by_type[kind].append(number)
            else:
                self.left_out.append(f"ANSYS {self.types[kind]}" if kind in self.types else f"type {kind}")

    def _component(self, name: str, kind: str, count: int) -> None:
        """A negative number ends a range that begins at the number before it."""
        columns = self._columns()
        values: list[int] = []
        while len(values) < count:
            values += self._integers(columns)
        ranges: list[list[int]] = []
        for value in values[:count]:
            if value < 0:
                ranges[-1][1] = -value
            else:
                ranges.append([value, value])
        require_within("elements", sum(abs(last - first) for first, last in ranges), "Check the component's ranges")
        self.components.append((name, kind, joined([np.arange(first, last + 1) for first, last in ranges])))

    def parts(self) -> MeshParts:
        if not self.points or not (self.by_type or self.left_out):
            raise InputError("It lacks an NBLOCK or an EBLOCK. Save the mesh with CDWRITE, in the blocked format.")
        parts = numbered_points(self.node_numbers, self.points)
        parts.unit = self.unit
        parts.axisymmetric = any(is_axisymmetric(self.types[kind], self.options[kind]) for kind in self.by_type)
        self.elements.put_into(parts)
        for number, members in sorted(self.by_material.items()):
            parts.groups.append(Group(f"material_{number}", number, self.elements.find(members), implied=True))
        for number, members in sorted(self.by_type.items()) if len(self.by_type) > 1 else ():
            parts.groups.append(Group(f"type_{number}", None, self.elements.find(members)))
        for name, kind, numbers in self.components:
            if kind == "NODE":
                parts.node_sets.append((name, None, numbers))
            else:
                parts.groups.append(Group(name, None, self.elements.find(numbers) if kind.startswith("ELEM") else []))
        report(LEFT_OUT, self.left_out)
        report(NOT_MESH, self.ignored)
        return parts
