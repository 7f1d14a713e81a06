"""The Mesh: points, cells of any mix of shapes, and named groups."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.connectivity import components, equal_rows, uses_by_node
from heatfield.geometry.joints.shell_faces import join_shells
from heatfield.geometry.shapes import FLAT_SIDES, MOST_FACES, Shape

# These stand in `Mesh.opposite` in place of a face number.
EXTERIOR = -1  # the face has no neighbour
_ABSENT = -2  # the cell has fewer sides than MOST_FACES


@dataclass(frozen=True, eq=False)
class Block:
    """A block holds cells or faces of one shape. `nodes` are their node numbers, (elements, nodes)."""

    shape: Shape
    nodes: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "nodes", np.ascontiguousarray(self.nodes, np.int32))

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def corners(self) -> Array:
        return self.nodes[:, : len(self.shape.corners)]


@dataclass(frozen=True, eq=False)
class Frame:
    """The position and orientation of one copy of a `part`.

    The rows of `axes`, (3, 3), are its local x, y and z. Its axis passes through `point` along `direction`.
    """

    part: str
    axes: Array
    point: Array
    direction: Array
    is_from_file: bool = False


@dataclass(frozen=True, eq=False)
class Mesh:
    """Points, cells of any mix of shapes, and named groups. Get one from `read_mesh` or from a builder such as
    `box_mesh`.

    Cells are numbered through the blocks in turn. Side s of cell c is face 6c + s, so groups outlast any change to the
    nodes. Groups may overlap. Nothing is checked until the mesh is solved on.

    Args:
        points: The nodes, (n, 3), in m. A plane mesh has z = 0.
        blocks: The cells, in blocks of one shape each.
        regions: The numbers of the cells in each group, by name.
        faces: The numbers of the faces in each group, by name.
        region_numbers: The name of the region that each of a file's group numbers stands for.
        face_numbers: The same for faces.
        symmetry: For each region of which only a piece is meshed, the (k, 3, 3) rotations and reflections that rebuild
            the whole.
        axisymmetric: Whether a plane mesh is turned about its y axis.
        thickness: The thickness of each cell, in m, where some are shells. A problem's regions set it.
        frames: For regions that are copies of parts, the orientation of each. Their materials' axes follow it.
        mirrors: Planes of symmetry, as rows of an inward unit normal and an offset in m. A problem's boundaries set it.
        deviations: For regions that were meshed only approximately, how far their faces may lie from the drawing, in m.

    Example:
        >>> import heatfield as hf
        >>> mesh = hf.box_mesh([3, 4], [3, 2], order=1)
        >>> mesh.dimension, mesh.order, mesh.cell_count, mesh.size, list(mesh.regions)
        (2, 1, 6, 5.0, ['body'])
    """

    points: Array
    blocks: tuple[Block, ...]
    regions: Mapping[str, Array] = field(default_factory=dict)
    faces: Mapping[str, Array] = field(default_factory=dict)
    region_numbers: Mapping[int, str] = field(default_factory=dict)
    face_numbers: Mapping[int, str] = field(default_factory=dict)
    symmetry: Mapping[str, Array] = field(default_factory=dict)
    axisymmetric: bool = False
    thickness: Array | None = None
    frames: Mapping[str, Frame] = field(default_factory=dict)
    mirrors: Array = field(default_factory=lambda: np.empty((0, 4)))
    deviations: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", np.ascontiguousarray(self.points, np.float64))

    def __repr__(self) -> str:
        cells = ", ".join(f"{len(block)} × {block.shape.name}" for block in self.blocks)
        return f"Mesh({len(self.points)} nodes; {cells}; regions {list(self.regions)}; faces {list(self.faces)})"

    @property
    def dimension(self) -> int:
        first = self.blocks[0].shape
        return first.dimension + 1 if first.thin else first.dimension

    @property
    def has_shells(self) -> bool:
        return any(block.shape.thin for block in self.blocks)

    @functools.cached_property
    def is_shell(self) -> Array:
        """A mask of the cells that are shells, (cells,)."""
        return joined([np.full(len(block), block.shape.thin) for block in self.blocks])

    def breadths(self, element: Shape, cells: Array) -> Array:
        """Return the thickness that turns a shell's area into a volume, or its edge's length into an area.

        The factor is 1 for solid cells and their faces.
        """
        lacks_a_dimension = element.thin or element.dimension < self.dimension - 1
        if lacks_a_dimension and self.thickness is not None:
            return self.thickness[cells]
        return np.ones(len(cells))

    @functools.cached_property
    def memo(self) -> dict[str, Any]:
        """A cache for costly results about this mesh, which lives as long as the mesh does."""
        return {}

    @property
    def order(self) -> int:
        return max(block.shape.order for block in self.blocks)

    @property
    def cell_count(self) -> int:
        return sum(map(len, self.blocks))

    @functools.cached_property
    def size(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    @functools.cached_property
    def copies(self) -> Array:
        """How many times each cell occurs in the whole body, (cells,)."""
        counts = np.ones(self.cell_count)
        for name, transforms in self.symmetry.items():
            counts[self.regions[name]] = len(transforms)
        return counts

    @functools.cached_property
    def cell_centres(self) -> Array:
        """The mean of each cell's corners, (cells, 3)."""
        return joined([self.points[block.corners].mean(axis=1) for block in self.blocks], float)

    @functools.cached_property
    def cell_frames(self) -> Array:
        """The index of each cell's frame among the `frames`, or −1, (cells,)."""
        indices = np.full(self.cell_count, -1)
        for index, name in enumerate(self.frames):
            indices[self.regions.get(name, [])] = index
        return indices

    @functools.cached_property
    def cell_deviations(self) -> Array:
        """The largest of the `deviations` of each cell's regions, or 0, (cells,)."""
        largest = np.zeros(self.cell_count)
        for name, deviation in self.deviations.items():
            cells = np.asarray(self.regions.get(name, []), np.int64)
            largest[cells] = np.maximum(largest[cells], deviation)
        return largest

    def cell_blocks(self, cells: Array | None = None) -> Iterator[tuple[Block, Array]]:
        """Yield the given cells, or all of them, block by block, each block with its cells' numbers."""
        first = 0
        for block in self.blocks:
            last = first + len(block)
            if cells is None:
                yield block, np.arange(first, last)
            else:
                chosen = cells[(cells >= first) & (cells < last)]
                if len(chosen):
                    yield Block(block.shape, block.nodes[chosen - first]), chosen
            first = last

    def face_blocks(self, faces: Array) -> Iterator[tuple[Block, Array]]:
        """Yield the given faces in blocks of one shape, each block with its faces' numbers."""
        by_shape: dict[Shape, list[tuple[Array, Array]]] = {}
        for side in range(MOST_FACES):
            for block, cells in self.cell_blocks(faces[faces % MOST_FACES == side] // MOST_FACES):
                face_shape, local = block.shape.faces[side]
                by_shape.setdefault(face_shape, []).append((block.nodes[:, local], cells * MOST_FACES + side))
        for face_shape, parts in by_shape.items():
            nodes, numbers = zip(*parts, strict=True)
            yield Block(face_shape, np.concatenate(nodes)), np.concatenate(numbers)

    def cell_nodes(self, cells: Array) -> Array:
        return self.distinct_nodes(self.cell_blocks(cells))

    def face_nodes(self, faces: Array) -> Array:
        return self.distinct_nodes(self.face_blocks(faces))

    def distinct_nodes(self, blocks: Iterator[tuple[Block, Array]]) -> Array:
        used = np.zeros(len(self.points), bool)
        for block, _ in blocks:
            used[block.nodes] = True
        return np.flatnonzero(used)

    def face_keys(self) -> tuple[Array, Array]:
        """Return the number of every face, (faces,), and the `face_key` of its corners, (faces, 4)."""
        sides = [
            (cells * MOST_FACES + side, face_key(block.nodes[:, corners]))
            for block, cells in self.cell_blocks()
            for side, corners in enumerate(block.shape.face_corners)
        ]
        return np.concatenate([numbers for numbers, _ in sides]), np.concatenate([keys for _, keys in sides])

    @functools.cached_property
    def opposite(self) -> Array:
        """For each face number, the number that the neighbouring cell gives the same face, or EXTERIOR."""
        faces, keys = self.face_keys()
        result = np.full(self.cell_count * MOST_FACES, _ABSENT)
        result[faces] = EXTERIOR
        if self.has_shells:
            of_solid = ~self.is_shell[faces // MOST_FACES]
            faces = faces[of_solid]
            keys = keys[of_solid]
        other = equal_rows(keys, *uses_by_node(keys[:, 0].copy(), len(self.points) + 1))
        result[faces[other >= 0]] = faces[other[other >= 0]]
        if self.has_shells:
            blocks = [(block.shape, block.nodes, cells) for block, cells in self.cell_blocks()]
            join_shells(self.points, blocks, result)
        return result

    @functools.cached_property
    def exterior(self) -> Array:
        return np.flatnonzero(self.opposite == EXTERIOR)

    def one_sided(self, faces: Array) -> Array:
        """Return the faces, sorted, with each interior one counted once and always from the same side."""
        other = self.opposite[faces]
        is_paired = (other >= 0) & (self.opposite[other] == faces)
        return np.unique(np.where(is_paired, np.minimum(faces, other), faces))

    def is_edge(self, faces: Array) -> Array:
        """Return a mask of the faces that are the narrow edges of shells."""
        return self.is_shell[faces // MOST_FACES] & (faces % MOST_FACES >= FLAT_SIDES)

    def free_sides(self, cells: Array) -> Array:
        """Return the flat sides of the shells among these cells, except the sides that lie on a solid."""
        sides = (cells[self.is_shell[cells], None] * MOST_FACES + np.arange(FLAT_SIDES)).ravel()
        return sides[self.opposite[sides] == EXTERIOR]

    @functools.cached_property
    def bodies(self) -> Array:
        """The number of the connected body that each node belongs to, (nodes,)."""
        first_nodes = joined([np.repeat(block.nodes[:, 0], block.nodes.shape[1]) for block in self.blocks])
        return components(len(self.points), first_nodes, joined([block.nodes.ravel() for block in self.blocks]))


def face_key(corners: Array) -> Array:
    """Return keys, (faces, 4), that are equal for two faces with the same corners, in whatever order."""
    keys = np.zeros((len(corners), 4), np.int32)
    keys[:, : corners.shape[1]] = np.sort(corners, axis=1) + 1
    return keys
