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

# A chunk of elements is a family and a table of node numbers in VTK's order. Midside nodes may be MISSING or left off.
Elements = tuple[str, Array]


@dataclass
class Group:
    """A named set of elements of one dimension.

    Each of the `chunks` pairs an index from `MeshParts.add` with some rows of that chunk, or with None for all of them.
    """

    name: str
    number: int | None = None
    chunks: list[tuple[int, Array | None]] = field(default_factory=list)
    implied: bool = False  # the file did not ask for this group, so it may be incomplete
    free_only: bool = False  # of its faces, only those on the outside count
    flat_side: int | None = None  # it names one side of shells: 0 along their normal, or 1


@dataclass
class MeshParts:
    """The points, elements and groups of a mesh, as a reader or a mesher collects them."""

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
        """Add a chunk of elements, (elements, nodes), and return its index."""
        self.elements.append((family, np.asarray(nodes, np.int64)))
        return len(self.elements) - 1

    def build(self) -> Mesh:
        """Return the mesh. Elements of the highest dimension become cells; groups of the next lower become faces."""
        dimensions = [shape(family, 1).dimension if len(nodes) else 0 for family, nodes in self.elements]
        least_dimension = 1 if self.is_section else 2
        if max(dimensions, default=0) < least_dimension or not len(self.points):
            raise InputError("It holds no 2D or 3D elements. Mesh the solid before exporting it.")
        if not np.all(np.abs(self.points) < 1e100):
            raise InputError("Some of its coordinates are not finite numbers.")
        elements = self.indexed
        if self.is_section:
            dimension = 2
        elif self.shells:
            dimension = 3
        else:
            dimension = max(dimensions)

        are_cells = {
            index: np.ones(len(nodes), bool)
            for index, (_, nodes) in enumerate(elements)
            if dimensions[index] == dimension
        }
        if self.shells:
            are_cells |= loose_elements(elements, dimension - 1, dimension)
        blocks, cell_of = _distinct_cells(elements, are_cells, dimension)
        points = np.pad(self.points, ((0, 0), (0, 3 - self.points.shape[1])))
        mesh = Mesh(points, blocks, axisymmetric=self.axisymmetric)
        corners = joined([block.corners.ravel() for block in blocks])
        if not np.ptp(points[corners], axis=0).any():
            raise InputError("All its elements lie in one point.")
        if mesh.order == 2:
            mesh = completed(mesh)
        return compacted(self._with_groups(mesh, dimension, dimensions, cell_of))

    def _with_groups(self, mesh: Mesh, dimension: int, dimensions: list[int], cell_of: dict[int, Array]) -> Mesh:
        """Return the mesh with its regions and named faces.

        `dimensions` has the dimension of each chunk, and `cell_of` the cell of each element of a chunk, or MISSING.
        """
        groups = self.groups
        if mesh.has_shells and dimension == 3:
            groups = list(self._disambiguated_groups(dimensions, cell_of))
        names_of_sides = {group.name for group in self.groups if group.flat_side is not None}
        least_face_dimension = dimension - 2 if mesh.has_shells else dimension - 1
        regions = _NamedSets()
        faces = _NamedSets()
        group_keys: list[tuple[Group, Array]] = []
        for group in groups:
            for index, rows in group.chunks:
                family, nodes = self.indexed[index]
                chosen = slice(None) if rows is None else rows
                numbers = cell_of[index][chosen] if index in cell_of else np.full(len(nodes[chosen]), MISSING)
                cells = numbers[numbers != MISSING]
                if group.flat_side is not None and mesh.has_shells:
                    faces.add(group.name, group.number, cells * MOST_FACES + group.flat_side)
                else:
                    regions.add(group.name, group.number, cells)
                    if mesh.has_shells and group.name not in names_of_sides:
                        faces.add(group.name, group.number, mesh.free_sides(cells))
                face_nodes = nodes[chosen][numbers == MISSING]
                if len(face_nodes) and dimensions[index] >= least_face_dimension:
                    corner_count = len(shape(family, 1).corners)
                    group_keys.append((group, face_key(face_nodes[:, :corner_count])))
        if group_keys or self.node_sets:
            self._name_faces(mesh, group_keys, faces)
            self._name_node_sets(mesh, faces)
        return replace(
            mesh, regions=regions.sets(), region_numbers=regions.numbers, faces=faces.sets(), face_numbers=faces.numbers
        )

    def _disambiguated_groups(self, dimensions: list[int], cell_of: dict[int, Array]) -> Iterator[Group]:
        """Yield the groups, with those of shells and edges renamed or unnumbered where they would clash with others.

        Some formats number the groups of each dimension separately, but shells and solids share one set of names.
        """
        groups = [(group, max((dimensions[index] for index, _ in group.chunks), default=0)) for group in self.groups]
        taken = {(group.name, dimension) for group, dimension in groups}
        numbers_of_solids = {group.number for group, dimension in groups if dimension == 3}
        for group, dimension in groups:
            is_shell = dimension == 2 and group.flat_side is None and any(index in cell_of for index, _ in group.chunks)
            is_edge = dimension == 1
            if group.number is not None and (is_shell or is_edge) and (group.name, dimension + 1) in taken:
                suffix = "shell" if is_shell else "edge"
                yield replace(group, name=f"{group.name}_{suffix}", number=None)
            elif is_edge or (is_shell and group.number in numbers_of_solids):
                yield replace(group, number=None)
            else:
                yield group

    def _name_faces(self, mesh: Mesh, group_keys: list[tuple[Group, Array]], named: "_NamedSets") -> None:
        """Add to `named` the faces of the mesh that match each group's `face_key`s."""
        faces, mesh_keys = mesh.face_keys()
        labels = row_labels(np.concatenate([mesh_keys, *(keys for _, keys in group_keys)]))
        face_of_label = np.full(labels.max() + 1, -1)
        face_of_label[labels[: len(faces)]] = faces
        first = len(faces)
        incomplete = set()
        for group, keys in group_keys:
            matched = face_of_label[labels[first : first + len(keys)]]
            first += len(keys)
            kept = matched[matched >= 0]
            if group.free_only:
                kept = kept[mesh.opposite[kept] == EXTERIOR]
            named.add(group.name, group.number, kept)
            if np.any(matched < 0) and not group.implied:
                incomplete.add(group.name)
        if incomplete:
            warn(f"Some faces of {', '.join(sorted(incomplete))} belong to no element, and are left out.")

    def _name_node_sets(self, mesh: Mesh, named: "_NamedSets") -> None:
        """Add to `named`, for each node set, the exterior faces that have all their corners in it."""
        taken_names = set(named.members)
        taken_numbers = set(named.numbers)
        for name, number, nodes in self.node_sets:
            rows = self._rows_of(nodes)
            is_in_set = np.zeros(len(mesh.points), bool)
            is_in_set[rows[rows != MISSING]] = True
            faces = [
                numbers[is_in_set[block.corners].all(axis=1)] for block, numbers in mesh.face_blocks(mesh.exterior)
            ]
            free_name = f"{name}_nodes" if name in taken_names else name
            free_number = None if number in taken_numbers else number
            named.add(free_name, free_number, joined(faces))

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
                node = nodes[undefined][0]
                raise InputError(f"An element uses node {node}, which it does not define. Is it cut short?")
            elements.append((family, rows))
        return elements

    @functools.cached_property
    def _sorted_numbers(self) -> tuple[Array, Array]:
        """The distinct node numbers, and the row of each one's last definition."""
        given = np.arange(len(self.points)) if self.node_numbers is None else self.node_numbers
        numbers, from_end, inverse = np.unique(given[::-1], return_index=True, return_inverse=True)
        rows = len(given) - 1 - from_end
        moved = given[np.any(self.points != self.points[rows[inverse[::-1]]], axis=1)]
        if len(moved):
            warn(f"{len(moved)} node(s), such as {moved[0]}, are defined again at another place. The last place holds.")
        return numbers, rows

    def _rows_of(self, nodes: Array) -> Array:
        """Return the row of `points` for each node number, or MISSING for one that is not defined."""
        numbers, rows = self._sorted_numbers
        indices = np.searchsorted(numbers, nodes).clip(max=len(numbers) - 1)
        return np.where(numbers[indices] == nodes, rows[indices], MISSING)


class _NamedSets:
    """Collect the members of groups by name, and the name that each group number stands for."""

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
    """Return, for each chunk of the lower `dimension`, a mask of its elements that are no edge or face of a cell."""
    candidates = _corners_by_chunk(elements, dimension)
    if not candidates:
        return {}
    candidate_nodes = joined([corners.ravel() for corners in candidates.values()])
    keys = [face_key(corners) for corners in candidates.values()]
    chunk_ends = np.cumsum([len(key) for key in keys])
    for index, cells in _corners_by_chunk(elements, cell_dimension).items():
        quadratic = shape(elements[index][0], 2)
        edges = tuple(parents for parents in quadratic.parents if len(parents) == 2)
        sides = quadratic.face_corners if dimension == 2 else edges
        is_shared = np.isin(cells, candidate_nodes)
        for side in sides:
            keys.append(face_key(cells[is_shared[:, side].all(axis=1)][:, side]))
    *candidate_labels, side_labels = np.split(row_labels(np.concatenate(keys)), chunk_ends)
    is_loose = ~np.isin(joined(candidate_labels), side_labels)
    return dict(zip(candidates, np.split(is_loose, chunk_ends[:-1]), strict=True))


def _corners_by_chunk(elements: list[Elements], dimension: int) -> dict[int, Array]:
    """Return the corner nodes, (elements, corners), of each chunk that has elements of this dimension."""
    corners = {}
    for index, (family, nodes) in enumerate(elements):
        if len(nodes) and shape(family, 1).dimension == dimension:
            corners[index] = nodes[:, : len(shape(family, 1).corners)]
    return corners


def _distinct_cells(
    elements: list[Elements], are_cells: dict[int, Array], dimension: int
) -> tuple[tuple[Block, ...], dict[int, Array]]:
    """Return one block for each family, and for each chunk the cell number of each element, or MISSING.

    Some formats repeat a cell for each of its groups. Such repeats become one cell.
    """
    chunks = {}
    for index, is_cell in are_cells.items():
        if is_cell.any():
            family, nodes = elements[index]
            chunks[index] = (family, nodes[is_cell])
    is_quadratic = any(nodes.shape[1] > len(shape(family, 1).corners) for family, nodes in chunks.values())
    order = 2 if is_quadratic else 1
    blocks: list[Block] = []
    cell_of = {index: np.full(len(are_cells[index]), MISSING) for index in chunks}
    for family in dict.fromkeys(family for family, _ in chunks.values()):
        tables = {
            index: padded(family, nodes).nodes if is_quadratic else nodes
            for index, (chunk_family, nodes) in chunks.items()
            if chunk_family == family
        }
        cell_shape = shape(family, order, thin=shape(family, 1).dimension < dimension)
        with_repeats = Block(cell_shape, np.concatenate(list(tables.values())))
        labels = row_labels(np.sort(with_repeats.corners, axis=1))
        first_cell = sum(map(len, blocks))
        chunk_ends = np.cumsum([len(nodes) for nodes in tables.values()])
        for index, cells in zip(tables, np.split(labels + first_cell, chunk_ends[:-1]), strict=True):
            cell_of[index][are_cells[index]] = cells
        _, distinct_rows = np.unique(labels, return_index=True)
        blocks.append(Block(cell_shape, with_repeats.nodes[distinct_rows]))
    return tuple(blocks), cell_of
