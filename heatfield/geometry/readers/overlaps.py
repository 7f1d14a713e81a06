"""Bodies that were meshed one by one, and that overlap: the later displaces the earlier."""

from collections.abc import Callable, Sequence

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.geometry.locate import REACH, reference_position
from heatfield.geometry.mapping import stretches
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.quadrature import rule
from heatfield.geometry.quality import cell_measures, describe_point
from heatfield.geometry.surfaces.hierarchy import intersecting

SLIGHT = 0.05  # of a body's volume: an overlap that may stay, if it cannot be cut out
BULGE = 0.3  # in barycentric coordinates: how far a curved tetrahedron may reach beyond its corners
WHOLLY = 0.99  # of a body's volume
MISCUT = 0.03  # of a body's volume, and a fifth of the overlap: how far a cut may be from what was expected

# The mesh of a body less some others, all by their place. It raises an InputError if it fails.
Cut = Callable[[int, list[int]], Mesh]


def without_overlaps(
    meshes: Sequence[Mesh], names: Sequence[str], cut: Cut, *, is_announced: bool = True
) -> dict[int, Mesh]:
    """By their place. A body of which nothing is left is missing."""
    samples = [_samples(mesh) for mesh in meshes]
    covered = _covered(meshes, samples)
    kept = dict(enumerate(meshes))
    if is_announced and any(covered):
        loser = next(index for index, winners in enumerate(covered) if winners)
        warn(overlap_warning(*(names[index] for index in sorted([loser, min(covered[loser])]))))
    for index, winners in enumerate(covered):
        if not winners:
            continue
        points, shares = samples[index]
        is_lost = np.any(list(winners.values()), axis=0)
        lost = float(shares[is_lost].sum())
        if lost > WHOLLY:
            del kept[index]
            continue
        try:
            rest = cut(index, list(winners))
            if abs(1 - lost - cell_measures(rest).sum() / cell_measures(meshes[index]).sum()) > MISCUT + lost / 5:
                raise InputError("The cut gives a wrong volume.")
            kept[index] = rest
        except InputError as error:
            others = ", ".join(dict.fromkeys(names[winner] for winner in winners))
            place = describe_point(points.mean(axis=0))
            words = f"{100 * lost:.2g} % of the body '{names[index]}', around {place}, lies in {others}"
            if lost > SLIGHT:
                raise InputError(f"{words}, and cannot be cut out: {error} Leave one of them out.") from None
            warn(f"{words}. That could not be cut out, so it counts twice, and may join nothing.")
    return kept


def overlap_warning(earlier: str, later: str) -> str:
    return (
        f"Some bodies overlap, such as {earlier} and {later}. The later takes the shared volume, unless the other lies "
        "wholly within it."
    )


def _samples(mesh: Mesh) -> tuple[Array, Array]:
    """Points throughout a body, and the share of its volume that each stands for. Some lie close under its faces."""
    points, weights = [], []
    for block in mesh.blocks:
        places = rule(block.shape.of_order(2))
        points.append((block.shape.values(places.points) @ mesh.points[block.nodes]).reshape(-1, 3))
        volumes = stretches(mesh.points, block.nodes, block.shape.gradients(places.points), 3, False)
        weights.append(np.abs(volumes * places.weights).ravel())
    every = np.concatenate(weights)
    return np.concatenate(points), every / every.sum()


def _are_inside(mesh: Mesh, points: Array) -> Array:
    """Which points lie in a mesh of tetrahedra."""
    found = np.zeros(len(points), bool)
    for block in mesh.blocks if len(points) else ():
        nodes = mesh.points[block.nodes]
        pad = REACH * np.ptp(nodes, axis=1).max(axis=1, keepdims=True)
        boxes = np.hstack([nodes.min(axis=1) - pad, nodes.max(axis=1) + pad])
        rows, cells = intersecting(np.hstack([points, points]), boxes).T
        # The straight tetrahedron of a cell's corners rules out most of these cheaply.
        inverses = np.linalg.pinv(nodes[:, 1:4] - nodes[:, :1])
        shares = np.einsum("pi,pij->pj", points[rows] - nodes[cells, 0], inverses[cells])
        is_near = (shares.min(axis=1) > -BULGE) & (shares.sum(axis=1) < 1 + BULGE)
        local = nodes[cells[is_near]] - points[rows[is_near], None]
        misses = np.einsum("pa,pai->pi", block.shape.values(reference_position(block.shape, local)), local)
        found[rows[is_near][np.linalg.norm(misses, axis=1) <= 1e-9 * mesh.size]] = True
    return found


def _covered(meshes: Sequence[Mesh], samples: Sequence[tuple[Array, Array]]) -> list[dict[int, Array]]:
    """For each body, those that displace it, with which of its samples each takes."""
    lows = np.array([mesh.points.min(axis=0) for mesh in meshes])
    highs = np.array([mesh.points.max(axis=0) for mesh in meshes])

    def within(own: int, other: int) -> Array:
        points = samples[own][0]
        found = np.all((points > lows[other]) & (points < highs[other]), axis=1)
        found[found] = _are_inside(meshes[other], points[found])
        return np.asarray(found)

    covered: list[dict[int, Array]] = [{} for _ in meshes]
    for later in range(len(meshes)):
        are_near = np.all((lows[:later] < highs[later]) & (lows[later] < highs[:later]), axis=1)
        for earlier in np.flatnonzero(are_near).tolist():
            of_earlier, of_later = within(earlier, later), within(later, earlier)
            if samples[earlier][1][of_earlier].sum() > WHOLLY > samples[later][1][of_later].sum():
                covered[later][earlier] = of_later
            elif of_earlier.any() or of_later.any():
                covered[earlier][later] = of_earlier
    return covered
