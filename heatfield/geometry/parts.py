"""Collect what a file or a mesher delivers, in its own node numbers, and make a Mesh of it."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from heatfield.arrays import Array, joined, row_labels
from heatfield.errors import InputError, warn
from heatfield.geometry.mesh import EXTERIOR, Block, Mesh, face_key
from heatfield.geometry.order import MISSING, compacted, completed, padded
from heatfield.geometry.shapes import MOST_FACES, shape

Elements = tuple[str, Array]  # a family, and node numbers in VTK's order; midside nodes may be MISSING or left off


@dataclass
class Group:
    """Elements of one dimension. `chunks` pairs an index from `MeshParts.add` with rows of it, or None for all."""

    name: str
    number: int | None = None
    chunks: list[tuple[int, Array | None]] = field(default_factory=list)
    implied: bool = False  # the file did not ask for this group, so it may be incomplete
    free_only: bool = False  # of its faces, only those on the outside count
    flat_side: int | None = None  # it names one side of shells: 0 along their normal, or 1


@dataclass
class MeshParts:
    points: Array
    node_numbers: Array | None = None  # of the points, where they are not 0, 1, 2, …
    elements: list[Elements] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    node_sets: list[tuple[str, int | None, Array]] = field(default_factory=list)
    unit: float | None = None  # in metres, where the file states one
    axisymmetric: bool = False
    shells: bool = False  # 2D elements that lie on no solid are shells, and are not left out
    is_section: bool = False  # then the mesh is plane, and its shells are the lines that lie on no 2D element

    def add(self, family: str, nodes: Array) -> int:
        self.elements.append((family, np.asarray(nodes, np.int64)))
        return len(self.elements) - 1

    def build(self) -> Mesh:
        """Elements of the highest dimension become cells; groups of the next lower become named faces."""
        dimensions = [shape(family, 1).dimension if len(nodes) else 0 for family, nodes in self.elements]
        if max(dimensions, default=0) < (1 if self.is_section else 2) or not len(self.points):
            raise InputError("It holds no 2D or 3D elements. Mesh the solid before exporting it.")
        if not np.all(np.abs(self.points) < 1e100):
            raise InputError("Some of its coordinates are not finite numbers.")
        elements = self.indexed
        dimension = 2 if self.is_section else 3 if self.shells else max(dimensions)
        are_cells = {i: np.ones(len(e[1]), bool) for i, e in enumerate(elements) if dimensions[i] == dimension}
        if self.shells:
            are_cells |= loose_elements(elements, dimension - 1, dimension)
        blocks, cell_of = _distinct_cells(elements, are_cells, dimension)
        points = np.pad(self.points, ((0, 0), (0, 3 - self.points.shape[1])))
        mesh = Mesh(points, blocks, axisymmetric=self.axisymmetric)
        if not np.ptp(points[joined([block.corners.ravel() for block in blocks])], axis=0).any():
            raise InputError("All its elements lie in one point.")
        if mesh.order == 2:
            mesh = completed(mesh)
        regions, faces = _Names(), _Names()
        corners: list[tuple[Group, Array]] = []
        sided = {group.name for group in self.groups if group.flat_side is not None}
        for group in self._told_apart(dimensions, cell_of) if mesh.has_shells and dimension == 3 else self.groups:
            for index, rows in group.chunks:
                family, nodes = elements[index]
                chosen = slice(None) if rows is None else rows
                cells = cell_of[index][chosen] if index in cell_of else np.full(len(nodes[chosen]), MISSING)
                own, others = cells[cells != MISSING], nodes[chosen][cells == MISSING]
                if group.flat_side is not None and mesh.has_shells:
                    faces.add(group.name, group.number, own * MOST_FACES + group.flat_side)
                else:
                    regions.add(group.name, group.number, own)
                    if mesh.has_shells and group.name not in sided:
                        faces.add(group.name, group.number, mesh.free_sides(own))
                if len(others) and dimensions[index] >= dimension - 1 - mesh.has_shells:
                    corners.append((group, face_key(others[:, : len(shape(family, 1).corners)])))
        if corners or self.node_sets:
            self._name_faces(mesh, corners, faces)
        mesh = replace(mesh, regions=regions.sets(), region_numbers=regions.numbers)
        return compacted(replace(mesh, faces=faces.sets(), face_numbers=faces.numbers))

    def _told_apart(self, dimensions: list[int], cell_of: dict[int, Array]) -> Iterator[Group]:
        """Some formats number the groups of each dimension on their own, which shells would mix."""
        highest = [max((dimensions[index] for index, _ in group.chunks), default=0) for group in self.groups]
        taken = {(group.name, dimension) for group, dimension in zip(self.groups, highest, strict=True)}
        of_solids = {group.number for group, dimension in zip(self.groups, highest, strict=True) if dimension == 3}
        for group, dimension in zip(self.groups, highest, strict=True):
            is_shell = dimension == 2 and group.flat_side is None and any(index in cell_of for index, _ in group.chunks)
            if group.number is not None and (is_shell or dimension == 1) and (group.name, dimension + 1) in taken:
                yield replace(group, name=f"{group.name}_{'shell' if is_shell else 'edge'}", number=None)
            else:
                yield (
                    replace(group, number=None) if dimension == 1 or (is_shell and group.number in of_solids) else group
                )

    def _name_faces(self, mesh: Mesh, corners: list[tuple[Group, Array]], names: "_Names") -> None:
        faces, keys = mesh.face_keys()
        labels = row_labels(np.concatenate([keys, *(key for _, key in corners)]))
        face_of = np.full(labels.max() + 1, -1)
        face_of[labels[: len(faces)]] = faces
        first, strays = len(faces), set()
        for group, key in corners:
            found = face_of[labels[first : first + len(key)]]
            first += len(key)
            kept = found[found >= 0]
            names.add(group.name, group.number, kept[mesh.opposite[kept] == EXTERIOR] if group.free_only else kept)
            if np.any(found < 0) and not group.implied:
                strays.add(group.name)
        if strays:
            warn(f"Some faces of {', '.join(sorted(strays))} belong to no element, and are left out.")
        taken, taken_numbers = set(names.members), set(names.numbers)
        for name, number, nodes in self.node_sets:
            inside, rows = np.zeros(len(mesh.points), bool), self._rows_of(nodes)
            inside[rows[rows != MISSING]] = True
            whole = [found[inside[b.corners].all(axis=1)] for b, found in mesh.face_blocks(mesh.exterior)]
            names.add(
                f"{name}_nodes" if name in taken else name, None if number in taken_numbers else number, joined(whole)
            )

    @functools.cached_property
    def indexed(self) -> list[Elements]:
        """The elements, with rows of `points` in place of node numbers."""
        elements = []
        for family, nodes in self.elements:
            rows = self._rows_of(nodes)
            undefined = rows == MISSING
            midside = slice(len(shape(family, 1).corners), None)
            undefined[:, midside] &= nodes[:, midside] != MISSING
            if undefined.any():
                raise InputError(
                    f"An element uses node {nodes[undefined][0]}, which it does not define. Is it cut short?"
                )
            elements.append((family, rows))
        return elements

    @functools.cached_property
    def _sorted_numbers(self) -> tuple[Array, Array]:
        """The distinct node numbers, and the row of each one's last definition."""
        given = np.arange(len(self.points)) if self.node_numbers is None else self.node_numbers
        numbers, from_end, slots = np.unique(given[::-1], return_index=True, return_inverse=True)
        rows = len(given) - 1 - from_end
        moved = given[np.any(self.points != self.points[rows[slots[::-1]]], axis=1)]
        if len(moved):
            warn(f"{len(moved)} node(s), such as {moved[0]}, are defined again at another place. The last place holds.")
        return numbers, rows

    def _rows_of(self, nodes: Array) -> Array:
        numbers, sequence = self._sorted_numbers
        slots = np.searchsorted(numbers, nodes).clip(max=len(numbers) - 1)
        return np.where(numbers[slots] == nodes, sequence[slots], MISSING)


class _Names:
    def __init__(self) -> None:
        self.members: dict[str, list[Array]] = {}
        self.numbers: dict[int, str] = {}

    def add(self, name: str, number: int | None, members: Array) -> None:
        if len(members):
            self.members.setdefault(name, []).append(members)
            if number is not None:
                self.numbers[number] = name

    def sets(self) -> dict[str, Array]:
        return {name: np.unique(joined(parts)) for name, parts in self.members.items()}


def loose_elements(elements: list[Elements], dimension: int, cell_dimension: int) -> dict[int, Array]:
    """For each chunk of a lower dimension, which of its elements are not an edge or a face of a cell."""

    def corners_of(wanted: int) -> dict[int, Array]:
        shapes = {index: shape(family, 1) for index, (family, nodes) in enumerate(elements) if len(nodes)}
        return {i: elements[i][1][:, : len(s.corners)] for i, s in shapes.items() if s.dimension == wanted}

    if not (lower := corners_of(dimension)):
        return {}
    touched = joined([corners.ravel() for corners in lower.values()])
    keys = [face_key(corners) for corners in lower.values()]
    ends = np.cumsum([len(key) for key in keys])
    for index, cells in corners_of(cell_dimension).items():
        quadratic, is_touched = shape(elements[index][0], 2), np.isin(cells, touched)
        for side in quadratic.face_corners if dimension == 2 else [p for p in quadratic.parents if len(p) == 2]:
            keys.append(face_key(cells[is_touched[:, side].all(axis=1)][:, side]))
    *own, theirs = np.split(row_labels(np.concatenate(keys)), ends)
    return dict(zip(lower, np.split(~np.isin(joined(own), theirs), ends[:-1]), strict=True))


def _distinct_cells(
    elements: list[Elements], are_cells: dict[int, Array], dimension: int
) -> tuple[tuple[Block, ...], dict[int, Array]]:
    """One block per family, and each chunk's cell numbers. Some formats repeat a cell for each of its groups."""
    chunks = {i: (elements[i][0], elements[i][1][chosen]) for i, chosen in are_cells.items() if chosen.any()}
    quadratic = any(nodes.shape[1] > len(shape(family, 1).corners) for family, nodes in chunks.values())
    blocks: list[Block] = []
    cell_of = {index: np.full(len(are_cells[index]), MISSING) for index in chunks}
    for family in dict.fromkeys(family for family, _ in chunks.values()):
        alike = {
            index: padded(family, nodes).nodes if quadratic else nodes
            for index, (other, nodes) in chunks.items()
            if other == family
        }
        own = shape(family, 1 + quadratic, thin=shape(family, 1).dimension < dimension)
        every = Block(own, np.concatenate(list(alike.values())))
        labels = row_labels(np.sort(every.corners, axis=1))
        ends = np.cumsum([len(nodes) for nodes in alike.values()])
        for index, cells in zip(alike, np.split(labels + sum(map(len, blocks)), ends[:-1]), strict=True):
            cell_of[index][are_cells[index]] = cells
        blocks.append(Block(own, every.nodes[np.unique(labels, return_index=True)[1]]))
    return tuple(blocks), cell_of
