"""Read ANSYS archives in blocked form, from CDWRITE or Workbench: nodes, elements, components and the unit."""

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

# Numbers in ANSYS's element library, by shape.
_BRICKS = {5, 30, 45, 46, 62, 64, 65, 69, 70, 90, 95, 96, 97, 117, 120, 122, 164, 185, 186, 190, 220, 225, 226, 231}
_BRICKS |= {236, 278, 279}
_TETRAHEDRA = {72, 87, 92, 98, 119, 123, 168, 187, 221, 227, 232, 237, 285, 291}
_PLANES = {2, 13, 35, 42, 53, 55, 67, 77, 82, 121, 182, 183, 222, 223, 230, 233, 292, 293}
_HARMONIC = {25, 75, 78, 83}  # always axisymmetric
_SHELLS = {28, 41, 43, 57, 63, 93, 131, 132, 157, 163, 181, 281}
_SURFACES = {152, 154, 170, 173, 174, 252}  # loads and contacts on faces; they may end with extra nodes
_EDGES = {151, 153, 169, 171, 172, 251}
_MESH_ONLY = 200  # its KEYOPT(1) gives its shape

_METRES = {"SI": 1.0, "MKS": 1.0, "CGS": 1e-2, "MPA": 1e-3, "UMKS": 1e-6, "BFT": 0.3048, "BIN": 0.0254}
_FORMAT = re.compile(r"(\d{0,2})[IEGFA](\d{1,2})(?:\.\d+(?:E\d)?)?", re.I)  # a Fortran field: repeat count and width
_CHANGES_THE_MESH = ("NGEN", "EGEN", "ENGEN", "NMODIF", "NSCALE", "EDELE", "NDELE", "VMESH", "AMESH", "VSWEEP")
_BOOKKEEPING = re.compile(r"[/*].*|NUMOFF|FINI(SH)?|TYPE|MAT|REAL|ESYS|SECNUM|CSYS|[NEC]M?SEL|ALLSEL|[^A-Z].*|")


def read_ansys(path: Path) -> MeshParts:
    lines = Lines(path)
    archive = _Archive(lines)
    with malformed(lines.place):
        while lines:
            name, *fields = (field.strip() for field in lines.take().partition("!")[0].split(","))
            archive.read(name.upper(), [*fields, "", "", ""])  # a command may omit its last fields
    return archive.parts()


class _Archive:
    """The mesh that the commands have defined so far."""

    def __init__(self, lines: Lines) -> None:
        self.lines = lines
        self.elements = ElementList()
        self.node_numbers: list[int] = []
        self.points: list[list[float]] = []
        self.parameters: dict[str, str] = {}
        self.types: dict[int, int] = {}  # from the number in this file to the number in the element library
        self.options: dict[int, dict[int, int]] = defaultdict(dict)  # the KEYOPTs of each type
        self.by_material: dict[int, list[int]] = defaultdict(list)
        self.by_type: dict[int, list[int]] = defaultdict(list)
        self.components: list[tuple[str, str, Array]] = []  # name, kind of entity, and numbers
        self.ignored: list[str] = []
        self.left_out: list[str] = []
        self.unit: float | None = None

    def read(self, command: str, fields: list[str]) -> None:
        if command == "NBLOCK":
            self._read_nodes()
        elif command == "EBLOCK":
            self._read_elements(fields[1].upper())
        elif command == "CMBLOCK":
            self._read_component(fields[0], fields[1].upper(), integer(fields[2]))
        elif command == "ETBLOCK":
            self._read_types()
        elif command == "*SET":
            self.parameters[fields[0].upper()] = fields[1]
        elif "=" in command:
            name, _, value = command.partition("=")
            self.parameters[name.strip()] = value.strip()
        elif command == "ET":
            number = self._value(fields[0])
            library_number = re.sub(r"^[A-Za-z]+(?=\d+$)", "", fields[1])  # SOLID70 is 70
            self.types[number] = self._value(library_number)
            self.options[number] = {key: self._value(text) for key, text in enumerate(fields[2:], start=1)}
        elif command.startswith("KEYO"):
            setting = self._value(fields[2])
            number = self._value(fields[0])
            key = self._value(fields[1])
            self.options[number][key] = setting
        elif command == "/UNITS" and fields[0].upper() in _METRES:
            self.unit = _METRES[fields[0].upper()]
        elif command == "N" and fields[2] == "-1":
            pass  # the end of a block of nodes
        elif command in _CHANGES_THE_MESH:
            raise InputError(f"{command} is not carried out. Run the file in ANSYS, and save the mesh with CDWRITE.")
        elif command in ("/UNITS", "/INPUT") or not _BOOKKEEPING.fullmatch(command):
            self.ignored.append(command[:20])

    def _value(self, text: str) -> int:
        """Return the value of an integer or of a parameter, or zero where ANSYS would have to compute it."""
        text = self.parameters.get(text.upper(), text)
        return integer(text) if text.isdecimal() else 0

    def _columns(self) -> list[slice]:
        """Read a line with a Fortran format, and return the slice of a data line that each field takes."""
        text = self.lines.take().strip()
        items = [_FORMAT.fullmatch(item.strip()) for item in text.strip("()").split(",")]
        if not text.startswith("(") or not all(items):
            raise InputError("A format such as (3i9,6e21.13e3) must follow the first line of a block.")
        widths = []
        for item in filter(None, items):
            repeats = int(item[1] or 1)
            widths += [int(item[2])] * repeats
        ends = itertools.accumulate(widths, initial=0)
        return [slice(start, end) for start, end in itertools.pairwise(ends)]

    def _block_continues(self) -> bool:
        line = self.lines.peek().strip()
        return bool(line) and line[0].isdigit()

    def _integers(self, columns: list[slice]) -> list[int]:
        line = self.lines.take().rstrip()
        return [integer(line[column]) for column in columns if column.start < len(line)]

    def _read_types(self) -> None:
        columns = self._columns()
        while self._block_continues():
            number, library_number, *options = self._integers(columns)
            self.types[number] = library_number
            self.options[number] = dict(enumerate(options, start=1))

    def _read_nodes(self) -> None:
        # The coordinates follow the integer fields with which the format begins.
        prefix = re.match(r"\s*\((\d?i\d+,\s*)+", self.lines.peek(), re.I)
        repeats = re.findall(r"(\d?)i", prefix[0], re.I) if prefix else []
        columns = self._columns()
        integer_count = sum(int(count or 1) for count in repeats)
        x, y, z = columns[integer_count : integer_count + 3]
        while self._block_continues():
            line = self.lines.take()
            self.node_numbers.append(integer(line[columns[0]]))
            self.points.append([real(line[x]), real(line[y]), real(line[z])])

    def _read_elements(self, form: str) -> None:
        if form not in ("", "SOLID"):
            raise InputError(f"EBLOCK in the form {form} is not supported. Save the mesh with CDWRITE.")
        columns = self._columns()
        while self._block_continues():
            fields = self._integers(columns)
            if form == "SOLID":
                material = fields[0]
                type_number = fields[1]
                node_count = fields[8]
                number = fields[10]
                nodes = fields[11:]
                while len(nodes) < node_count:
                    nodes += self._integers(columns)
                nodes = nodes[:node_count]
            else:
                number = fields[0]
                type_number = fields[1]
                material = fields[3]
                nodes = fields[5:]
            self._add_element(number, type_number, material, nodes)

    def _add_element(self, number: int, type_number: int, material: int, nodes: list[int]) -> None:
        # Zero stands for a type number that ANSYS would have to compute, and that may be this one.
        if type_number not in self.types and not (type_number == 0 or 0 in self.types):
            raise InputError(f"Element {number} is of type {type_number}, which no ET command before it defines.")
        element = _element_shape(self.types.get(type_number, 0), self.options[type_number], nodes)
        if element:
            family, nodes = element
            self.elements.add(number, family, [node or MISSING for node in nodes])
            self.by_material[material].append(number)
            self.by_type[type_number].append(number)
        elif type_number in self.types:
            self.left_out.append(f"ANSYS {self.types[type_number]}")
        else:
            self.left_out.append(f"type {type_number}")

    def _read_component(self, name: str, kind: str, count: int) -> None:
        """Read `count` numbers. A negative one ends a range that begins at the number before it."""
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
        parts.axisymmetric = any(_is_axisymmetric(self.types[number], self.options[number]) for number in self.by_type)
        self.elements.put_into(parts)
        for number, members in sorted(self.by_material.items()):
            parts.groups.append(Group(f"material_{number}", number, self.elements.find(members), implied=True))
        if len(self.by_type) > 1:
            for number, members in sorted(self.by_type.items()):
                parts.groups.append(Group(f"type_{number}", None, self.elements.find(members)))
        for name, kind, numbers in self.components:
            if kind == "NODE":
                parts.node_sets.append((name, None, numbers))
            elif kind.startswith("ELEM"):
                parts.groups.append(Group(name, None, self.elements.find(numbers)))
            else:
                parts.groups.append(Group(name))  # it stays empty, so that it is reported as ignored
        report(LEFT_OUT, self.left_out)
        report(NOT_MESH, self.ignored)
        return parts


def _element_shape(library_number: int, options: dict[int, int], nodes: list[int]) -> tuple[str, list[int]] | None:
    """Return the family and the nodes in VTK's order, or None for a beam, a spring, a mass and the like."""
    shape_option = options.get(1, 0) if library_number == _MESH_ONLY else None
    if library_number in _BRICKS or shape_option in (10, 11):
        return _brick(nodes)
    if library_number in _TETRAHEDRA or shape_option in (8, 9):
        return "tetrahedron", nodes[:10]
    if library_number in _PLANES | _HARMONIC | _SHELLS or shape_option in (4, 5, 6, 7):
        return _quadrilateral(nodes[:8])
    if library_number in _SURFACES and len(set(nodes[:3]) - {0}) == 3:
        return _quadrilateral(nodes[:4])
    if (library_number in _EDGES or shape_option in (0, 1, 2, 3)) and len(set(nodes[:2]) - {0}) == 2:
        return "line", nodes[:2]
    return None


def _is_axisymmetric(library_number: int, options: dict[int, int]) -> bool:
    return library_number in _HARMONIC or (library_number in _PLANES and options.get(3) == 1)


def _quadrilateral(nodes: list[int]) -> tuple[str, list[int]]:
    """Return the family and nodes of a quadrilateral, which degenerates to a triangle by repeating a node."""
    if len(nodes) in (3, 6):
        return "triangle", nodes
    if nodes[3] in (0, nodes[2]):
        return "triangle", _picked(nodes, [0, 1, 2, 4, 5, 7])
    return "quadrilateral", nodes


def _brick(nodes: list[int]) -> tuple[str, list[int]]:
    """Return the family and nodes of a brick, which degenerates to a simpler solid by repeating nodes."""
    if len(nodes) < 8:
        raise InputError(f"A brick needs 8 nodes, not {len(nodes)}.")
    has_apex = len(set(nodes[4:8])) == 1
    has_triangular_base = nodes[2] == nodes[3]
    if has_apex and has_triangular_base:
        return "tetrahedron", _picked(nodes, [0, 1, 2, 4, 8, 9, 11, 16, 17, 18])
    if has_apex:
        return "pyramid", _picked(nodes, [0, 1, 2, 3, 4, 8, 9, 10, 11, 16, 17, 18, 19])
    if has_triangular_base and nodes[6] == nodes[7]:
        return "wedge", _picked(nodes, [0, 1, 2, 4, 5, 6, 8, 9, 11, 12, 13, 15, 16, 17, 18])
    return "hexahedron", nodes[:20]


def _picked(nodes: list[int], columns: list[int]) -> list[int]:
    """Return the nodes in these columns, with zero for the midside nodes that a linear element lacks."""
    return [nodes[column] if column < len(nodes) else 0 for column in columns]
