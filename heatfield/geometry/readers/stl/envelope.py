"""Fill a body that gmsh cannot, with fTetWild (Hu, Schneider, Wang, Zorin and Panozzo, 2020).

It takes any triangles, even ones that cross, and fills a surface that stays within a thin envelope round them.
Call it in a child process.
"""

import contextlib
import tempfile

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.order import compacted
from heatfield.geometry.quality import cell_measures, inverted_cells
from heatfield.geometry.readers.stl.facets import Surface
from heatfield.geometry.shapes import shape
from heatfield.geometry.surfaces.hierarchy import intersecting

# The envelope's half-width is the lesser of these shares of the body's diagonal and of its mean thickness.
SHARE_OF_DIAGONAL = 2e-3
SHARE_OF_THICKNESS = 0.1
NARROWINGS = (1, 3)  # the envelope is narrowed if the volume comes out wrong
VOLUME_TOLERANCE = 0.01
CELLS_ALONG = 6  # at least, along the body's diagonal
WORST_ENERGY = 50  # fTetWild's measure of an element's distortion, which is 3 for a regular tetrahedron
MOST_PASSES = 6  # of improving the elements


def fill_envelope(surface: Surface, volume: float, size: float) -> tuple[Mesh, Array, float]:
    """Fill a surface that encloses `volume` with linear tetrahedra of about `size`.

    Returns the mesh, the nearest triangle to each face of `mesh.exterior`, and how far those faces may stray.
    """
    try:
        from pytetwild import tetrahedralize
    except ImportError:
        raise InputError("The package pytetwild, which fills what gmsh cannot, is not installed.") from None
    origin = surface.points.min(axis=0)
    diagonal = float(np.linalg.norm(np.ptp(surface.points, axis=0)))
    thickness = 2 * volume / surface.area
    widest = min(SHARE_OF_DIAGONAL * diagonal, SHARE_OF_THICKNESS * thickness)
    for narrowing in NARROWINGS:
        deviation = widest / narrowing
        # fTetWild leaves a file in the working folder.
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            points, cells = tetrahedralize(
                (surface.points - origin) / diagonal,
                surface.triangles.astype(np.int32),
                edge_length_abs=min(size / diagonal, 1 / CELLS_ALONG),
                epsilon=deviation / diagonal,
                stop_energy=WORST_ENERGY,
                num_opt_iter=MOST_PASSES,
                num_threads=1,  # more would give another mesh each time
                vtk_ordering=True,
            )
        if not len(cells):
            break
        mesh = compacted(Mesh(origin + diagonal * points, (Block(shape("tetrahedron", 1), cells),)))
        is_right = abs(cell_measures(mesh).sum() / volume - 1) < VOLUME_TOLERANCE
        if is_right and not len(inverted_cells(mesh)):
            return mesh, _nearest_triangles(surface, mesh, deviation), deviation
    raise InputError("Its faces do not enclose the volume that it should have.")


def envelope_warning(deviations: dict[str, float]) -> str:
    """`deviations` has, in m, how far the mesh of each named body may stray."""
    name = max(deviations, key=deviations.__getitem__)
    subject = f"The body '{name}'" if len(deviations) == 1 else f"{len(deviations)} bodies, such as '{name}',"
    return (
        f"{subject} could not be meshed exactly. Flat facets follow the surface to within "
        f"{1000 * deviations[name]:.2g} mm, so finer detail is lost, and a curved clearance that narrow is bonded."
    )


def _nearest_triangles(surface: Surface, mesh: Mesh, deviation: float) -> Array:
    ((block, faces),) = mesh.face_blocks(mesh.exterior)
    centres = mesh.points[block.corners].mean(axis=1)[np.argsort(faces)]
    corners = surface.points[surface.triangles]
    boxes = np.hstack([corners.min(axis=1) - 2 * deviation, corners.max(axis=1) + 2 * deviation])
    faces, triangles = intersecting(np.hstack([centres, centres]), boxes).T
    order = np.lexsort([_distances(centres[faces], corners[triangles]), faces])
    found, firsts = np.unique(faces[order], return_index=True)
    if len(found) < len(centres):
        raise InputError("Its faces do not close.")
    return np.asarray(triangles[order[firsts]])


def _distances(points: Array, corners: Array) -> Array:
    """From each of (n, 3) points to the triangle with the (n, 3, 3) corners."""
    sides = np.roll(corners, -1, axis=1) - corners
    arms = points[:, None] - corners
    shares = np.sum(arms * sides, axis=2) / np.fmax(np.sum(sides**2, axis=2), 1e-300)
    to_sides = np.linalg.norm(arms - shares.clip(0, 1)[..., None] * sides, axis=2).min(axis=1)
    normals = np.cross(sides[:, 0], sides[:, 1])
    normals /= np.fmax(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    is_over = np.all(np.sum(np.cross(sides, arms) * normals[:, None], axis=2) > 0, axis=1)
    return np.where(is_over, np.abs(np.sum(arms[:, 0] * normals, axis=1)), to_sides)
