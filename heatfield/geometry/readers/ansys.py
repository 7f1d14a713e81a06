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
from heatfield.geometry.readers.ansys_elements import element, is_axisymmetric
from heatfield.geometry.readers.ignored import LEFT_OUT, NOT_MESH, report
from heatfield.geometry.readers.records import ElementList, Lines, integer, malformed, numbered_points, real
from heatfield.size_guards import require_within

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
