"""Element validity: find inverted elements, and mend those that curving has turned inside out."""

from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError
from heatfield.geometry.mapping import jacobian_determinants, straight_tetrahedra
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.order import MISSING, completed
from heatfield.geometry.quadrature import rule
from heatfield.geometry.shapes import MOST_FACES


def _sampled_determinants(mesh: Mesh, block: Block, reach: float) -> Array:
    """Return the Jacobian determinants, (cells, samples), at the centre and at `reach` of the way to each node.

    A linear simplex has a constant determinant, so it is sampled only at the centre.
    """
    centre = block.shape.corners.mean(axis=0)
    samples = np.vstack([centre, centre + reach * (block.shape.nodes - centre)])
    if block.shape.order == 1 and len(block.shape.corners) == mesh.dimension + 1:
        samples = samples[:1]
    return jacobian_determinants(
        mesh.points, block.nodes, block.shape.gradients(samples), block.shape.dimension, block.shape.thin
    )


def cell_measures(mesh: Mesh) -> Array:
    """Return the volume of each cell, (cells,), or its area if it is plane or a shell."""
    parts = []
    for block in mesh.blocks:
        gauss = rule(block.shape)
        dimension = block.shape.dimension
        determinants = jacobian_determinants(mesh.points, block.nodes, gauss.gradients, dimension, dimension < 3)
        parts.append(np.abs(determinants) @ gauss.weights)
    return joined(parts)


def orientations(mesh: Mesh) -> Array:
    """Return +1 for each cell whose nodes run the standard way, and −1 for a mirror image: (cells,)."""
    if "orientations" not in mesh.memo:
        signs = [np.sign(_sampled_determinants(mesh, block, 0.0)[:, 0]) for block in mesh.blocks]
        mesh.memo["orientations"] = joined(signs)
    return mesh.memo["orientations"]


def inverted_cells(mesh: Mesh) -> Array:
    """Return the cells that are flat, folded, or turned against their neighbours. A wholly mirrored body is valid."""
    checks = [_signs_and_validity(mesh, block) for block in mesh.blocks]
    signs = joined([block_signs for block_signs, _ in checks])
    is_faulty = ~joined([is_valid for _, is_valid in checks])
    if mesh.dimension == 2:
        is_faulty |= _folded_over(mesh, signs)
    else:
        solids = np.flatnonzero(~mesh.is_shell) if mesh.has_shells else None
        for block, cells in mesh.cell_blocks(solids):
            bodies = mesh.bodies[block.nodes[:, 0]]
            majority_signs = np.where(np.bincount(bodies, signs[cells]) < 0, -1, 1)
            is_faulty[cells] |= signs[cells] != majority_signs[bodies]
    return np.flatnonzero(is_faulty)


def _signs_and_validity(mesh: Mesh, block: Block) -> tuple[Array, Array]:
    """Return the sign of each cell's Jacobian determinant, and whether it keeps that sign at all quadrature points."""
    gradients = rule(block.shape).gradients
    dimension = block.shape.dimension
    # One point is enough for a straight tetrahedron.
    is_curved = ~straight_tetrahedra(mesh.points, block)
    at_one_point = jacobian_determinants(mesh.points, block.nodes, gradients[:1], dimension, block.shape.thin)[:, 0]
    at_all_points = jacobian_determinants(mesh.points, block.nodes[is_curved], gradients, dimension, block.shape.thin)
    signs = np.sign(at_one_point)
    signs[is_curved] = np.sign(at_all_points.sum(axis=1))
    smallest = at_one_point * signs
    smallest[is_curved] = (at_all_points * signs[is_curved, None]).min(axis=1)
    sizes = np.abs(mesh.points[block.nodes[:, 1]] - mesh.points[block.nodes[:, 0]]).max(axis=1)
    return signs, smallest > 1e-12 * sizes**dimension


def _folded_over(mesh: Mesh, sign: Array) -> Array:
    """Return a mask of the cells of a plane mesh that lie on the same side of an edge as their neighbour.

    The sign alone does not tell, because the surfaces of one plane mesh may face either way.
    """
    inner = np.flatnonzero(mesh.opposite >= 0)
    inner = inner[~mesh.is_shell[inner // MOST_FACES] & ~mesh.is_shell[mesh.opposite[inner] // MOST_FACES]]
    direction = np.zeros(len(mesh.opposite))
    for block, faces in mesh.face_blocks(inner):
        direction[faces] = np.sign(block.nodes[:, 1] - block.nodes[:, 0]) * sign[faces // MOST_FACES]
    folded = np.zeros(mesh.cell_count, bool)
    folded[inner[direction[inner] == direction[mesh.opposite[inner]]] // MOST_FACES] = True
    return folded


def require_valid(mesh: Mesh) -> None:
    faulty = inverted_cells(mesh)
    if len(faulty):
        block, _ = next(mesh.cell_blocks(faulty))
        position = describe_point(mesh.points[block.corners[0]].mean(axis=0))
        raise InputError(
            f"The mesh has {len(faulty)} inverted or flat element(s); the first is a {block.shape.name} at {position}. "
            "Mesh the part again, finer there."
        )


def describe_point(point: Array) -> str:
    return "(" + ", ".join(f"{value:.4g}" for value in point) + ") m"


def untangled(mesh: Mesh) -> Mesh:
    """Straighten the edges of curved cells, a little at a time, until none is near folding."""
    if mesh.order == 1:
        return mesh
    straight: Array | None = None
    for attempt in range(12):
        nodes = _nodes_of_distorted_cells(mesh)
        if not len(nodes):
            break
        if straight is None:
            straight = _straight_positions(mesh)
        step = 0.4 if attempt < 5 else 1.0
        points = mesh.points.copy()
        points[nodes] += (straight[nodes] - points[nodes]) * step
        mesh = replace(mesh, points=points)
    return mesh


def _nodes_of_distorted_cells(mesh: Mesh) -> Array:
    """Return the nodes of the cells whose Jacobian determinant falls to a twentieth of its value at the centre."""
    nodes = []
    for block in mesh.blocks:
        determinants = _sampled_determinants(mesh, block, 0.95)
        is_distorted = (determinants * determinants[:, :1]).min(axis=1) <= 0.05 * determinants[:, 0] ** 2
        nodes.append(block.nodes[is_distorted].ravel())
    return np.unique(joined(nodes))


def _straight_positions(mesh: Mesh) -> Array:
    """Return where the nodes would lie, (nodes, 3), if all edges were straight."""
    corners_only = []
    for block in mesh.blocks:
        is_corner = [len(parents) == 1 for parents in block.shape.parents]
        corners_only.append(Block(block.shape, np.where(is_corner, block.nodes, MISSING)))
    rebuilt = completed(replace(mesh, blocks=tuple(corners_only)))
    positions = mesh.points.copy()
    for old, new in zip(mesh.blocks, rebuilt.blocks, strict=True):
        positions[old.nodes] = rebuilt.points[new.nodes]
    return positions


def aspect_ratios(mesh: Mesh) -> Array:
    """Return each cell's longest extent over its shortest, from the Jacobian at its centre. About 2 is ideal."""
    ratios = []
    for block in mesh.blocks:
        gradients = block.shape.gradients(block.shape.corners.mean(axis=0)[None])[0, :, : block.shape.dimension]
        singular_values = np.linalg.svd(gradients.T @ mesh.points[block.nodes], compute_uv=False)
        ratios.append(singular_values[:, 0] / np.maximum(singular_values[:, -1], 1e-15 * mesh.size))
    return joined(ratios)
