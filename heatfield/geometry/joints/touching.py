"""Warn of bodies that touch or overlap, but share no nodes and have no joint."""

from collections.abc import Collection

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import warn
from heatfield.geometry.locate import locate
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.quality import describe_point
from heatfield.geometry.shapes import MOST_FACES

SAMPLES = 400  # the most face centres that are tested against one body
MOST_BODIES = 60  # further bodies are not tested


def _region_within(mesh: Mesh, cells: Array) -> str:
    """Return the name of the first region that lies wholly in these cells, or else "a body"."""
    for name, region_cells in mesh.regions.items():
        if np.isin(region_cells, cells).all():
            return name
    return "a body"


def warn_if_touching(mesh: Mesh, joined_faces: Array, labels: Array, settled: Collection[tuple[int, int]]) -> None:
    """Warn once if a sample of the outer faces shows two bodies touching without a joint.

    `joined_faces` are the faces that joints cover. Two cells are ignored if their `labels` (cells,) are a `settled`
    pair.
    """
    if not mesh.bodies.any():
        return
    faces = list(mesh.face_blocks(np.setdiff1d(mesh.exterior, joined_faces)))
    centres = joined([mesh.points[block.corners].mean(axis=1) for block, _ in faces]).reshape(-1, 3)
    face_cells = joined([numbers // MOST_FACES for _, numbers in faces])
    face_body = joined([mesh.bodies[block.nodes[:, 0]] for block, _ in faces])
    cell_body = joined([mesh.bodies[block.nodes[:, 0]] for block in mesh.blocks])
    for body in range(min(mesh.bodies.max() + 1, MOST_BODIES)):
        points = mesh.points[mesh.bodies == body]
        thickest_shell = 0.0 if mesh.thickness is None else mesh.thickness.max()
        slack = 1e-6 * np.ptp(points, axis=0).max() + thickest_shell
        boxed = np.all((centres >= points.min(axis=0) - slack) & (centres <= points.max(axis=0) + slack), axis=1)
        others = np.flatnonzero(boxed & (face_body != body))
        others = others[:: len(others) // SAMPLES + 1]
        if not len(others):
            continue
        located = locate(mesh, centres[others], np.flatnonzero(cell_body == body))
        touching = located.distances <= 1e-3 * located.sizes
        pairs = np.sort(labels[np.column_stack([face_cells[others], located.cells])], axis=1)
        touching &= [tuple(pair) not in settled for pair in pairs.tolist()]
        hits = others[touching]
        if len(hits):
            first = _region_within(mesh, np.flatnonzero(cell_body == body))
            second = _region_within(mesh, np.flatnonzero(cell_body == face_body[hits[0]]))
            warn(
                f"Bodies ({first} and {second}) touch near {describe_point(centres[hits[0]])} but share no nodes, "
                "so no heat passes between them. If their meshes match, set mesh.merge = true. "
                "If not, set mesh.join, or add a [contacts] table."
            )
            return
