"""Read I-DEAS universal files, as Salome, NX and gmsh write them: nodes, elements, groups and the unit."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from heatfield.errors import InputError
from heatfield.geometry.parts import Group, MeshParts
from heatfield.geometry.readers.ignored import LEFT_OUT, report
from heatfield.geometry.readers.records import ElementList, Lines, integer, malformed, numbered_points, real
from heatfield.geometry.shapes import shape

# The family and the permutation to VTK's order, by dimension and number of nodes. A file lists the nodes round each
# layer in turn, with corners and midside nodes mixed.
_LAYOUTS = {
    (1, 2): ("line", [0, 1]),
    (1, 3): ("line", [0, 2]),
    (2, 3): ("triangle", [0, 1, 2]),
    (2, 6): ("triangle", [0, 2, 4, 1, 3, 5]),
    (2, 4): ("quadrilateral", [0, 1, 2, 3]),
    (2, 8): ("quadrilateral", [0, 2, 4, 6, 1, 3, 5, 7]),
    (2, 9): ("quadrilateral", [0, 2, 4, 6, 1, 3, 5, 7, 8]),
    (3, 4): ("tetrahedron", [0, 1, 2, 3]),
    (3, 10): ("tetrahedron", [0, 2, 4, 9, 1, 3, 5, 6, 7, 8]),
    (3, 5): ("pyramid", [0, 1, 2, 3, 4]),
    (3, 13): ("pyramid", [0, 2, 4, 6, 12, 1, 3, 5, 7, 8, 9, 10, 11]),
    (3, 6): ("wedge", [0, 1, 2, 3, 4, 5]),
    (3, 15): ("wedge", [0, 2, 4, 9, 11, 13, 1, 3, 5, 10, 12, 14, 6, 7, 8]),
    (3, 8): ("hexahedron", [0, 1, 2, 3, 4, 5, 6, 7]),
    (3, 20): ("hexahedron", [0, 2, 4, 6, 12, 14, 16, 18, 1, 3, 5, 7, 13, 15, 17, 19, 8, 9, 10, 11]),
}
# The dimension of an element, by its FE descriptor.
_DIMENSIONS = {
    **dict.fromkeys(range(11, 33), 1),
    **dict.fromkeys([*range(41, 97), 300], 2),
    **dict.fromkeys([*range(101, 120), 312], 3),
}
_CUBIC_TRIANGLES = (43, 53, 63, 73, 93)
_AXISYMMETRIC = (81, 82, 84, 85)
# The datasets of groups, with the number of fields that each gives to a member.
_GROUPS = dict.fromkeys(["2435", "2452", "2467", "2477"], 4) | dict.fromkeys(["2417", "2429", "2430", "2432"], 2)
_NODE = 7  # the type code of a node in a group
_ELEMENT = 8  # that of an element
_HEADERS = ("151", "2400")


def read_unv(path: Path) -> MeshParts:
    lines = Lines(path)
    model = _Model(lines)
    with malformed(lines.place):
        while lines:
            line = lines.take().strip()
            if line == "-1":
                model.read_dataset()
            elif line:
                raise InputError("A dataset must begin with -1 on a line of its own. Is this a universal file?")
    return model.parts()


class _Model:
    """The mesh that the datasets have defined so far."""

    def __init__(self, lines: Lines) -> None:
        self.lines = lines
        self.elements = ElementList()
        self.node_numbers: list[int] = []
        self.points: list[list[float]] = []
        self.groups: list[tuple[str, int, list[int], list[int]]] = []  # name, number, nodes and elements
        # Elements by their dimension, whether they have a material, and the number of that or of their property.
        self.by_table: dict[tuple[int, bool, int], list[int]] = defaultdict(list)
        self.export_systems: set[int] = set()  # the coordinate systems that nodes name
        self.transformed_systems: set[int] = set()  # those that differ from the part's Cartesian one
        self.ignored: list[str] = []
        self.left_out: list[str] = []
        self.unit: float | None = None
        self.axisymmetric = False

    def read_dataset(self) -> None:
        """Read from a dataset's number to its closing -1."""
        dataset = self.lines.take().split()[0]
        if dataset == "164":
            self._read_units()
        elif dataset == "2420":
            self._read_coordinate_systems()
        elif dataset in ("2411", "781", "15"):
            while self._dataset_continues():
                self._read_node(on_one_line=dataset == "15")
        elif dataset in ("2412", "780"):
            while self._dataset_continues():
                self._read_element(has_bins=dataset == "780")
        elif dataset in _GROUPS:
            while self._dataset_continues():
                self._read_group(_GROUPS[dataset])
        elif dataset not in _HEADERS:
            self.ignored.append(dataset[:20])
        while self._dataset_continues():
            self.lines.take()
        self.lines.take()

    def _dataset_continues(self) -> bool:
        line = self.lines.peek()
        return line.strip() != "-1" or len(line.rstrip()) > 6  # beyond column 6, a -1 is data

    def _integers(self, count: int) -> list[int]:
        values: list[int] = []
        while len(values) < count and self._dataset_continues():
            values += map(integer, self.lines.take().split())
        if len(values) != count:
            raise ValueError(f"{len(values)} numbers in place of {count}")
        return values

    def _reals(self) -> list[float]:
        x, y, z = map(real, self.lines.take().split())
        return [x, y, z]

    def _read_units(self) -> None:
        self.lines.take()
        per_metre = real(self.lines.take().split()[0])
        if not 1e-12 < per_metre < 1e12:
            raise InputError(f"The factor of length must be a positive number, not {per_metre:g}.")
        self.unit = 1 / per_metre

    def _read_coordinate_systems(self) -> None:
        self.lines.take()  # the part's number
        self.lines.take()  # the part's name
        while self._dataset_continues():
            label, kind = map(integer, self.lines.take().split()[:2])
            self.lines.take()  # the system's name
            axes_and_origin = [self._reals() for _ in range(4)]
            is_cartesian = kind == 0
            if not (is_cartesian and np.array_equal(axes_and_origin, np.eye(4, 3))):
                self.transformed_systems.add(label)

    def _read_node(self, on_one_line: bool) -> None:
        line = self.lines.take()
        header = line[:40] if on_one_line else line
        number, system, _, _ = map(integer, header.split())
        self.node_numbers.append(number)
        self.export_systems.add(system)
        if on_one_line:
            self.points.append([real(line[start : start + 13]) for start in (40, 53, 66)])
        else:
            self.points.append(self._reals())

    def _read_element(self, has_bins: bool) -> None:
        if has_bins:
            number, descriptor, _, physical, _, material, _, count = self._integers(8)
        else:
            number, descriptor, physical, material, _, count = self._integers(6)
        dimension = _DIMENSIONS.get(descriptor)
        # A beam has a record of its cross-section, which some writers leave out for a rod.
        if dimension == 1 and (count == 3 or len(self.lines.peek().split()) != count):
            self.lines.take()
        nodes = self._integers(count)
        if dimension is None:
            self.left_out.append(f"FE descriptor {descriptor}")
            return
        if (dimension, count) not in _LAYOUTS or descriptor in _CUBIC_TRIANGLES:
            raise InputError(
                f"Elements of type {descriptor} with {count} nodes are not supported. Export linear or quadratic ones."
            )
        family, columns = _LAYOUTS[dimension, count]
        self.elements.add(number, family, [nodes[column] for column in columns])
        has_material = material > 0
        table_number = material if has_material else physical
        self.by_table[dimension, has_material, table_number].append(number)
        if descriptor in _AXISYMMETRIC:
            self.axisymmetric = True

    def _read_group(self, width: int) -> None:
        """Read a group that gives `width` fields to each member, of which the first two are its type and number."""
        number, *_, count = self._integers(8)
        name = self.lines.take().strip() or str(number)
        fields = self._integers(count * width)
        members = defaultdict(list)
        for kind, tag in zip(fields[::width], fields[1::width], strict=True):
            members[kind].append(tag)
        self.groups.append((name, number, members[_NODE], members[_ELEMENT]))

    def parts(self) -> MeshParts:
        parts = numbered_points(self.node_numbers, self.points)
        parts.unit = self.unit
        parts.axisymmetric = self.axisymmetric
        self.elements.put_into(parts)
        for name, number, nodes, elements in self.groups:
            if elements or not nodes:  # where a group has both, its nodes only repeat its elements
                parts.groups.append(Group(name, number, self.elements.find(elements)))
            else:
                parts.node_sets.append((name, number, np.array(nodes, np.int64)))
        parts.groups = self._table_groups(parts) + parts.groups
        report("These datasets are ignored", self.ignored)
        report(LEFT_OUT, self.left_out)
        report(
            "Coordinates are taken as the part's own, although nodes name these coordinate systems",
            map(str, sorted(self.export_systems & self.transformed_systems)),
        )
        return parts

    def _table_groups(self, parts: MeshParts) -> list[Group]:
        """Return the groups that the elements' material and property numbers imply.

        A material makes a group unless a named group of its dimension has the same number. A property makes one only
        for elements without a material, and only if their dimension has no named group.
        """
        named_by_dimension = defaultdict(list)
        for group in parts.groups:
            for dimension in {shape(parts.elements[index][0], 1).dimension for index, _ in group.chunks}:
                named_by_dimension[dimension].append(group)
        members_of = {name: sorted(elements) for name, _, _, elements in self.groups}
        groups = []
        for (dimension, is_material, number), members in sorted(self.by_table.items()):
            named = named_by_dimension[dimension]
            if not named or (is_material and all(group.number != number for group in named)):
                members.sort()
                name = next((group.name for group in named if members_of[group.name] == members), str(number))
                groups.append(Group(name, number, self.elements.find(members), implied=True))
        return groups
