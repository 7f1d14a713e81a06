"""Put meshes together, and join nodes that lie on top of each other."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from heatfield.arrays import Array
from heatfield.geometry.connectivity import components
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.order import compacted
from heatfield.geometry.shapes import MOST_FACES


def coincident(points: Array, tolerance: float) -> tuple[Array, Array]:
    """Return the index of the first point of each cluster of coincident points, and the cluster of every point."""
    pairs = KDTree(points, balanced_tree=False).query_pairs(tolerance, output_type="ndarray")
    _, firsts, clusters = np.unique(components(len(points), *pairs.T), return_index=True, return_inverse=True)
    return firsts, clusters


def side_by_side(meshes: Sequence[Mesh]) -> Mesh:
    """Return one mesh in which the given meshes share no nodes. Groups of the same name become one."""
    blocks: list[Block] = []
    regions: dict[str, list[Array]] = defaultdict(list)
    faces: dict[str, list[Array]] = defaultdict(list)
    deviations: dict[str, float] = {}
    first_node = first_cell = 0
    for mesh in meshes:
        blocks += [Block(block.shape, block.nodes + first_node) for block in mesh.blocks]
        for name, cells in mesh.regions.items():
            regions[name].append(cells + first_cell)
        for name, numbers in mesh.faces.items():
            faces[name].append(numbers + first_cell * MOST_FACES)
        for name, deviation in mesh.deviations.items():
            deviations[name] = max(deviation, deviations.get(name, 0.0))
        first_node += len(mesh.points)
        first_cell += mesh.cell_count
    whole = Mesh(
        points=np.vstack([mesh.points for mesh in meshes]),
        blocks=tuple(blocks),
        regions={name: np.concatenate(parts) for name, parts in regions.items()},
        faces={name: np.concatenate(parts) for name, parts in faces.items()},
        region_numbers={number: name for mesh in meshes for number, name in mesh.region_numbers.items()},
        face_numbers={number: name for mesh in meshes for number, name in mesh.face_numbers.items()},
        deviations=deviations,
    )
    return compacted(whole)


def welded(mesh: Mesh) -> Mesh:
    """Return the mesh with its coincident nodes merged, which bonds bodies whose meshes match."""
    firsts, clusters = coincident(mesh.points, 1e-7 * mesh.size)
    blocks = tuple(replace(block, nodes=clusters[block.nodes]) for block in mesh.blocks)
    return compacted(replace(mesh, points=mesh.points[firsts], blocks=blocks))
