"""Warn of bodies that touch or overlap, but share no nodes and have no joint."""

from collections.abc import Collection

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import warn
from heatfield.geometry.locate import locate
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.quality import describe_point
from heatfield.geometry.shapes import MOST_FACES

SAMPLES = 400
MOST_BODIES = 60


def warn_if_touching(mesh: Mesh, joined_faces: Array, labels: Array, settled: Collection[tuple[int, int]]) -> None:
    """`joined_faces` are those that joints cover. Cells whose `labels` are a `settled` pair have their joint."""
    if not mesh.bodies.any():
        return
    faces = list(mesh.face_blocks(np.setdiff1d(mesh.exterior, joined_faces)))
    centres = joined([mesh.points[block.corners].mean(axis=1) for block, _ in faces]).reshape(-1, 3)
    face_cells = joined([numbers // MOST_FACES for _, numbers in faces])
    face_body = joined([mesh.bodies[block.nodes[:, 0]] for block, _ in faces])
    cell_body = joined([mesh.bodies[block.nodes[:, 0]] for block in mesh.blocks])
    for body in range(min(mesh.bodies.max() + 1, MOST_BODIES)):
        own = mesh.points[mesh.bodies == body]
        slack = 1e-6 * np.ptp(own, axis=0).max() + (0.0 if mesh.thickness is None else mesh.thickness.max())
        boxed = np.all((centres >= own.min(axis=0) - slack) & (centres <= own.max(axis=0) + slack), axis=1)
        others = np.flatnonzero(boxed & (face_body != body))
        others = others[:: len(others) // SAMPLES + 1]
        if not len(others):
            continue
        found = locate(mesh, centres[others], np.flatnonzero(cell_body == body))
        touching = found.distances <= 1e-3 * found.sizes
        pairs = np.sort(labels[np.column_stack([face_cells[others], found.cells])], axis=1)
        touching &= [tuple(pair) not in settled for pair in pairs.tolist()]
        if len(hits := others[touching]):
            sides = [np.flatnonzero(cell_body == each) for each in (body, face_body[hits[0]])]
            names = [next((n for n, c in mesh.regions.items() if np.isin(c, side).all()), "a body") for side in sides]
            warn(
                f"Bodies ({' and '.join(names)}) touch near {describe_point(centres[hits[0]])} but share no nodes, so "
                "no heat passes between them. If their meshes match, set mesh.merge = true. If not, set "
                "mesh.join, or add a [contacts] table."
            )
            return
