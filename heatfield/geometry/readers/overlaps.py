"""Resolve overlaps between bodies that were meshed one by one: the later body displaces the earlier."""

from collections.abc import Callable, Sequence

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.geometry.locate import REACH, reference_position
from heatfield.geometry.mapping import jacobian_determinants
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.quadrature import rule
from heatfield.geometry.quality import cell_measures, describe_point
from heatfield.geometry.surfaces.hierarchy import intersecting

SLIGHT = 0.05  # of a body's volume: an overlap that may stay, if it cannot be cut out
BULGE = 0.3  # in barycentric coordinates: how far a curved tetrahedron may reach beyond its corners
WHOLLY = 0.99  # of a body's volume: with more than this inside another body, it lies wholly within that
MISCUT = 0.03  # of a body's volume, and a fifth of the overlap: how far a cut may be from what was expected

# Given the index of a body and those of others, this meshes the body less the others. It raises InputError on failure.
Cut = Callable[[int, list[int]], Mesh]


def without_overlaps(
    meshes: Sequence[Mesh], names: Sequence[str], cut: Cut, *, is_announced: bool = True
) -> dict[int, Mesh]:
    """Return the meshes by index, with their overlaps cut out. A body of which nothing is left is omitted."""
    samples = [_samples(mesh) for mesh in meshes]
    covered = _covered(meshes, samples)
    kept = dict(enumerate(meshes))
    if is_announced and any(covered):
        displaced = next(index for index, displacers in enumerate(covered) if displacers)
        earlier, later = sorted([displaced, min(covered[displaced])])
        warn(overlap_warning(names[earlier], names[later]))
    for index, displacers in enumerate(covered):
        if not displacers:
            continue
        points, fractions = samples[index]
        is_lost = np.any(list(displacers.values()), axis=0)
        lost = float(fractions[is_lost].sum())
        if lost > WHOLLY:
            del kept[index]
            continue
        try:
            rest = cut(index, list(displacers))
            remaining = cell_measures(rest).sum() / cell_measures(meshes[index]).sum()
            if abs(1 - lost - remaining) > MISCUT + lost / 5:
                raise InputError("The cut gives a wrong volume.")
            kept[index] = rest
        except InputError as error:
            others = ", ".join(dict.fromkeys(names[displacer] for displacer in displacers))
            place = describe_point(points.mean(axis=0))
            share = f"{100 * lost:.2g} %" if lost else "A sliver"
            description = f"{share} of the body '{names[index]}', around {place}, lies in {others}"
            if lost > SLIGHT:
                raise InputError(f"{description}, and cannot be cut out: {error} Leave one of them out.") from None
            warn(f"{description}. That could not be cut out, so it counts twice, and may join nothing.")
    return kept


def overlap_warning(earlier: str, later: str) -> str:
    return (
        f"Some bodies overlap, such as {earlier} and {later}. The later takes the shared volume, unless the other lies "
        "wholly within it."
    )


def _samples(mesh: Mesh) -> tuple[Array, Array]:
    """Return quadrature points (points, 3) throughout a body, and the fraction of its volume (points,) at each.

    The rule is that of quadratic elements, so that some points lie close under the faces.
    """
    points = []
    weights = []
    for block in mesh.blocks:
        quadrature = rule(block.shape.of_order(2))
        points.append((block.shape.values(quadrature.points) @ mesh.points[block.nodes]).reshape(-1, 3))
        volumes = jacobian_determinants(mesh.points, block.nodes, block.shape.gradients(quadrature.points), 3, False)
        weights.append(np.abs(volumes * quadrature.weights).ravel())
    all_weights = np.concatenate(weights)
    return np.concatenate(points), all_weights / all_weights.sum()


def _are_inside(mesh: Mesh, points: Array) -> Array:
    """Mark the `points` (points, 3) that lie in a mesh of tetrahedra."""
    is_inside = np.zeros(len(points), bool)
    if not len(points):
        return is_inside
    for block in mesh.blocks:
        nodes = mesh.points[block.nodes]
        pad = REACH * np.ptp(nodes, axis=1).max(axis=1, keepdims=True)
        boxes = np.hstack([nodes.min(axis=1) - pad, nodes.max(axis=1) + pad])
        rows, cells = intersecting(np.hstack([points, points]), boxes).T
        # The straight tetrahedron of a cell's corners rules out most of these cheaply.
        inverses = np.linalg.pinv(nodes[:, 1:4] - nodes[:, :1])
        barycentric = np.einsum("pi,pij->pj", points[rows] - nodes[cells, 0], inverses[cells])
        is_near = (barycentric.min(axis=1) > -BULGE) & (barycentric.sum(axis=1) < 1 + BULGE)
        local = nodes[cells[is_near]] - points[rows[is_near], None]
        residuals = np.einsum("pa,pai->pi", block.shape.values(reference_position(block.shape, local)), local)
        is_inside[rows[is_near][np.linalg.norm(residuals, axis=1) <= 1e-9 * mesh.size]] = True
    return is_inside


def _covered(meshes: Sequence[Mesh], samples: Sequence[tuple[Array, Array]]) -> list[dict[int, Array]]:
    """Return, for each body, the bodies that displace it, each with a mask of the sample points that it takes."""
    lows = np.array([mesh.points.min(axis=0) for mesh in meshes])
    highs = np.array([mesh.points.max(axis=0) for mesh in meshes])

    def within(body: int, other: int) -> Array:
        points = samples[body][0]
        is_inside = np.all((points > lows[other]) & (points < highs[other]), axis=1)
        is_inside[is_inside] = _are_inside(meshes[other], points[is_inside])
        return np.asarray(is_inside)

    covered: list[dict[int, Array]] = [{} for _ in meshes]
    for later in range(len(meshes)):
        are_near = np.all((lows[:later] < highs[later]) & (lows[later] < highs[:later]), axis=1)
        for earlier in np.flatnonzero(are_near).tolist():
            earlier_inside = within(earlier, later)
            later_inside = within(later, earlier)
            earlier_fraction = samples[earlier][1][earlier_inside].sum()
            later_fraction = samples[later][1][later_inside].sum()
            if earlier_fraction > WHOLLY > later_fraction:
                covered[later][earlier] = later_inside
            elif earlier_inside.any() or later_inside.any():
                covered[earlier][later] = earlier_inside
    return covered
