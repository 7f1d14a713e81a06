"""Where the mesh is not the body: boxes that cut its elements, and surfaces that it only approximates."""

from collections.abc import Iterator, Mapping

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.fem.problem import HeatProblem
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.normals import face_normals
from heatfield.geometry.refinement.bisection import cut_along, is_simplicial
from heatfield.geometry.refinement.slicing import is_sliceable, sliced_along
from heatfield.geometry.selectors import SLACK, Where, as_box, split_keys
from heatfield.geometry.surfaces.seams import FLAT, SHARP, find_seams

FEWEST_KINKS = 4  # fewer are a part of the design, such as a bend or a taper
# The share of its radius by which a surface is missed, on average: by a chord, per square of its turn; and by a
# parabola, per fourth power.
CHORD = 1 / 12
PARABOLA = 1 / 960


def aligned(problem: HeatProblem) -> Mesh:
    """Return the mesh with element boundaries on the sides of the selectors' boxes, where its elements allow."""
    mesh = problem.mesh
    slacks = SLACK * np.maximum(np.ptp(mesh.points, axis=0), 1e-3 * mesh.size)
    selectors = [region.where for region in problem.regions.values()]
    selectors += [boundary.where for boundary in problem.boundaries.values()]
    for where in selectors:
        for box in _boxes(where):
            for side, axis in np.argwhere(np.isfinite(box) & (box[1] > box[0])).tolist():
                if is_sliceable(mesh):
                    mesh = sliced_along(mesh, axis, box[side, axis], slacks[axis])
                elif is_simplicial(mesh):
                    cells = _cells_meeting(mesh, box + np.outer([-1, 1], slacks))
                    mesh = cut_along(mesh, axis, box[side, axis], cells, slacks[axis])
    return mesh


def _boxes(where: Where | None) -> Iterator[Array]:
    if isinstance(where, Mapping):
        yield as_box(split_keys(where)[1])
    elif isinstance(where, list | tuple):
        for part in where:
            yield from _boxes(part)


def _cells_meeting(mesh: Mesh, box: Array) -> Array:
    corners = [mesh.points[block.corners] for block in mesh.blocks]
    meets = [((each.min(axis=1) <= box[1]) & (each.max(axis=1) >= box[0])).all(axis=1) for each in corners]
    return np.flatnonzero(joined(meets))


def misfit_of_surfaces(mesh: Mesh, unknown: Array) -> tuple[float, str]:
    """Return by about what share of its size the mesh misses a surface, and a word for that surface.

    `unknown` are the mesh's curved faces of no known shape.
    """
    seams = find_seams(mesh)
    is_flat = ~np.isin([seams.faces, seams.beyond], seams.faces[seams.bends > FLAT]).any(axis=0)
    kinked = is_flat & (seams.kinks > FLAT) & (seams.kinks < SHARP) & (seams.beyond >= 0)
    curved = np.isin(seams.faces, unknown)
    misfits = [(0.0, "")]
    if len(np.unique(np.round(face_normals(mesh, seams.faces[kinked]), 4), axis=0)) > FEWEST_KINKS:
        turns = seams.kinks[kinked]  # by its turn, a small hole counts as much as a large rim
        misfits.append((CHORD * float(np.average(turns**2, weights=turns * seams.lengths[kinked])), "faceted"))
    if curved.any():
        fourth_power = np.average((4 * seams.bends[curved]) ** 4, weights=seams.lengths[curved])
        misfits.append((PARABOLA * float(fourth_power), "free-form"))
    return max(misfits)
