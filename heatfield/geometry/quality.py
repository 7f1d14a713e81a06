"""Element validity: find inverted elements, and mend those that curving has turned inside out."""

from dataclasses import replace

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError
from heatfield.geometry.mapping import straight_tetrahedra, stretches
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.order import MISSING, completed
from heatfield.geometry.quadrature import rule
from heatfield.geometry.shapes import MOST_FACES


def _stretches(mesh: Mesh, block: Block, reach: float) -> Array:
    """Jacobian determinants at the centre, then at `reach` of the way from there to each node."""
    centre = block.shape.corners.mean(axis=0)
    samples = np.vstack([centre, centre + reach * (block.shape.nodes - centre)])
    if block.shape.order == 1 and len(block.shape.corners) == mesh.dimension + 1:
        samples = samples[:1]
    return stretches(mesh.points, block.nodes, block.shape.gradients(samples), block.shape.dimension, block.shape.thin)


def cell_measures(mesh: Mesh) -> Array:
    """Volumes, or the areas of plane cells and of shells."""
    parts = []
    for block in mesh.blocks:
        table, dimension = rule(block.shape), block.shape.dimension
        parts.append(
            np.abs(stretches(mesh.points, block.nodes, table.gradients, dimension, dimension < 3)) @ table.weights
        )
    return joined(parts)


def orientations(mesh: Mesh) -> Array:
    """+1 for each cell whose nodes run the standard way, −1 for a mirror image."""
    if "orientations" not in mesh.memo:
        mesh.memo["orientations"] = joined([np.sign(_stretches(mesh, block, 0.0)[:, 0]) for block in mesh.blocks])
    return mesh.memo["orientations"]


def inverted_cells(mesh: Mesh) -> Array:
    """Cells that are flat, folded, or turned against their neighbours. A wholly mirrored body is fine."""
    signs, sound = [], []
    for block in mesh.blocks:
        gradients, curved = rule(block.shape).gradients, ~straight_tetrahedra(mesh.points, block)
        kind = block.shape.dimension, block.shape.thin
        least = stretches(mesh.points, block.nodes, gradients[:1], *kind)[:, 0]
        signs.append(np.sign(least))
        stretch = stretches(mesh.points, block.nodes[curved], gradients, *kind)
        signs[-1][curved] = np.sign(stretch.sum(axis=1))
        least *= signs[-1]
        least[curved] = (stretch * signs[-1][curved, None]).min(axis=1)
        span = np.abs(mesh.points[block.nodes[:, 1]] - mesh.points[block.nodes[:, 0]]).max(axis=1)
        sound.append(least > 1e-12 * span**block.shape.dimension)
    sign, faulty = joined(signs), ~joined(sound)
    if mesh.dimension == 2:
        faulty |= _folded_over(mesh, sign)
    else:
        for block, cells in mesh.cell_blocks(np.flatnonzero(~mesh.is_shell) if mesh.has_shells else None):
            body = mesh.bodies[block.nodes[:, 0]]
            faulty[cells] |= sign[cells] != np.where(np.bincount(body, sign[cells]) < 0, -1, 1)[body]
    return np.flatnonzero(faulty)


def _folded_over(mesh: Mesh, sign: Array) -> Array:
    """Surfaces of one plane mesh may face either way, but neighbours must lie on opposite sides of an edge."""
    inner = np.flatnonzero(mesh.opposite >= 0)
    inner = inner[~mesh.is_shell[inner // MOST_FACES] & ~mesh.is_shell[mesh.opposite[inner] // MOST_FACES]]
    direction = np.zeros(len(mesh.opposite))
    for block, faces in mesh.face_blocks(inner):
        direction[faces] = np.sign(block.nodes[:, 1] - block.nodes[:, 0]) * sign[faces // MOST_FACES]
    folded = np.zeros(mesh.cell_count, bool)
    folded[inner[direction[inner] == direction[mesh.opposite[inner]]] // MOST_FACES] = True
    return folded


def require_valid(mesh: Mesh) -> None:
    if len(faulty := inverted_cells(mesh)):
        block, _ = next(mesh.cell_blocks(faulty))
        raise InputError(
            f"The mesh has {len(faulty)} inverted or flat element(s); the first is a {block.shape.name} at "
            f"{describe_point(mesh.points[block.corners[0]].mean(axis=0))}. Mesh the part again, finer there."
        )


def describe_point(point: Array) -> str:
    return "(" + ", ".join(f"{value:.4g}" for value in point) + ") m"


def untangled(mesh: Mesh) -> Mesh:
    """Straighten the edges of curved cells, a little at a time, until none is near folding."""
    if mesh.order == 1:
        return mesh
    emptied = [Block(b.shape, np.where([len(p) == 1 for p in b.shape.parents], b.nodes, MISSING)) for b in mesh.blocks]
    straight: Array | None = None
    for attempt in range(12):
        poor = []
        for block in mesh.blocks:
            stretch = _stretches(mesh, block, 0.95)
            poor.append(block.nodes[(stretch * stretch[:, :1]).min(axis=1) <= 0.05 * stretch[:, 0] ** 2].ravel())
        if not len(nodes := np.unique(joined(poor))):
            break
        if straight is None:
            rebuilt, straight = completed(replace(mesh, blocks=tuple(emptied))), mesh.points.copy()
            for old, new in zip(mesh.blocks, rebuilt.blocks, strict=True):
                straight[old.nodes] = rebuilt.points[new.nodes]
        points = mesh.points.copy()
        points[nodes] += (straight[nodes] - points[nodes]) * (0.4 if attempt < 5 else 1.0)
        mesh = replace(mesh, points=points)
    return mesh


def aspect_ratios(mesh: Mesh) -> Array:
    """For each cell, its longest extent over its shortest, from the map at its centre; about 2 is ideal."""
    ratios = []
    for block in mesh.blocks:
        gradients = block.shape.gradients(block.shape.corners.mean(axis=0)[None])[0, :, : block.shape.dimension]
        stretch = np.linalg.svd(gradients.T @ mesh.points[block.nodes], compute_uv=False)
        ratios.append(stretch[:, 0] / np.maximum(stretch[:, -1], 1e-15 * mesh.size))
    return joined(ratios)
