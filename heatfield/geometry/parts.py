"""Collect what a file or a mesher delivers, in its own node numbers, and make a Mesh of it."""

import functools
from dataclasses import dataclass, field, replace

import numpy as np

from heatfield.arrays import Array, joined, row_labels
from heatfield.errors import InputError, warn
from heatfield.geometry.mesh import EXTERIOR, Block, Mesh, face_key
from heatfield.geometry.order import MISSING, compacted, completed, padded
from heatfield.geometry.shapes import shape

Elements = tuple[str, Array]  # a family, and node numbers in VTK's order; midside nodes may be MISSING or left off


@dataclass
class Group:
    """Elements of one dimension. `chunks` pairs an index from `MeshParts.add` with rows of it, or None for all."""

    name: str
    number: int | None = None
    chunks: list[tuple[int, Array | None]] = field(default_factory=list)
    implied: bool = False  # the file did not ask for this group, so it may be incomplete
    free_only: bool = False  # of its faces, only those on the outside count


@dataclass
class MeshParts:
    points: Array
    node_numbers: Array | None = None  # of the points, where they are not 0, 1, 2, …
    elements: list[Elements] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    node_sets: list[tuple[str, int | None, Array]] = field(default_factory=list)
    unit: float | None = None  # in metres, where the file states one
    axisymmetric: bool = False

    def add(self, family: str, nodes: Array) -> int:
        self.elements.append((family, np.asarray(nodes, np.int64)))
        return len(self.elements) - 1

    def build(self) -> Mesh:
        """Elements of the highest dimension become cells; groups of the next lower become named faces."""
        dimensions = [shape(family, 1).dimension if len(nodes) else 0 for family, nodes in self.elements]
        dimension = max(dimensions, default=0)
        if dimension < 2 or not len(self.points):
            raise InputError("It holds no 2D or 3D elements. Mesh the solid before exporting it.")
        if not np.all(np.abs(self.points) < 1e100):
            raise InputError("Some of its coordinates are not finite numbers.")
        elements = self.indexed
        blocks, cell_of = _distinct_cells({i: e for i, e in enumerate(elements) if dimensions[i] == dimension})
        points = np.pad(self.points, ((0, 0), (0, 3 - self.points.shape[1])))
        mesh = Mesh(points, blocks, axisymmetric=self.axisymmetric)
        if not np.ptp(points[joined([block.corners.ravel() for block in blocks])], axis=0).any():
            raise InputError("All its elements lie in one point.")
        if mesh.order == 2:
            mesh = completed(mesh)
        regions, faces = _Names(), _Names()
        corners: list[tuple[Group, Array]] = []
        for group in self.groups:
            for index, rows in group.chunks:
                chosen = slice(None) if rows is None else rows
                family, nodes = elements[index]
                if dimensions[index] == dimension:
                    regions.add(group.name, group.number, cell_of[index][chosen])
                elif dimensions[index] == dimension - 1:
                    corners.append((group, face_key(nodes[chosen, : len(shape(family, 1).corners)])))
        if corners or self.node_sets:
            self._name_faces(mesh, corners, faces)
        mesh = replace(mesh, regions=regions.sets(), region_numbers=regions.numbers)
        return compacted(replace(mesh, faces=faces.sets(), face_numbers=faces.numbers))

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


def _distinct_cells(chunks: dict[int, Elements]) -> tuple[tuple[Block, ...], dict[int, Array]]:
    """One block per family, and each chunk's cell numbers. Some formats repeat a cell for each of its groups."""
    quadratic = any(nodes.shape[1] > len(shape(family, 1).corners) for family, nodes in chunks.values())
    blocks: list[Block] = []
    cell_of: dict[int, Array] = {}
    for family in dict.fromkeys(family for family, _ in chunks.values()):
        alike = {
            index: padded(family, nodes) if quadratic else Block(shape(family, 1), nodes)
            for index, (other, nodes) in chunks.items()
            if other == family
        }
        every = Block(shape(family, 1 + quadratic), np.concatenate([block.nodes for block in alike.values()]))
        labels = row_labels(np.sort(every.corners, axis=1))
        ends = np.cumsum([len(block) for block in alike.values()])
        cell_of.update(zip(alike, np.split(labels + sum(map(len, blocks)), ends[:-1]), strict=True))
        blocks.append(Block(every.shape, every.nodes[np.unique(labels, return_index=True)[1]]))
    return tuple(blocks), cell_of
