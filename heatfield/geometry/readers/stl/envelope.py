"""Fill a body that gmsh cannot, with fTetWild (Hu, Schneider, Wang, Zorin and Panozzo, 2020).

It takes any triangles, even ones that cross, and fills a surface that stays within a thin envelope round them.
Call it in a child process.
"""

import contextlib
import tempfile
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.geometry.connectivity import components
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.order import compacted
from heatfield.geometry.quality import cell_measures, inverted_cells
from heatfield.geometry.readers.stl.facets import Surface, signed_volume, winds_round
from heatfield.geometry.shapes import MOST_FACES, shape
from heatfield.geometry.surfaces.hierarchy import intersecting

# The envelope's half-width is the lesser of these shares of the body's diagonal and of its mean thickness.
SHARE_OF_DIAGONAL = 2e-3
SHARE_OF_THICKNESS = 0.1
NARROWINGS = (1, 3)  # the envelope is narrowed if the volume comes out wrong
VOLUME_TOLERANCE = 0.01
CRUMB = 1e-4  # of the body's volume
CELLS_ALONG = 6  # at least, along the body's diagonal
WORST_ENERGY = 50  # fTetWild's measure of an element's distortion, which is 3 for a regular tetrahedron
MOST_PASSES = 6  # of improving the elements


@dataclass(frozen=True)
class Envelope:
    """A filled body, whose faces may lie `deviation` from its triangles.

    `triangles` has for each face of `mesh.exterior` the nearest triangle.
    """

    mesh: Mesh
    triangles: Array
    deviation: float


def envelope_width(surface: Surface) -> float:
    """Return how far the faces of an approximate mesh may lie from this surface."""
    thickness = 2 * signed_volume(surface.corners) / surface.area
    return min(SHARE_OF_DIAGONAL * surface.diagonal, SHARE_OF_THICKNESS * thickness)


def fill_envelope(surface: Surface, size: float) -> Envelope:
    """Fill a surface, whose triangles face outwards, with linear tetrahedra of about `size`."""
    volume = signed_volume(surface.corners)
    for narrowing in NARROWINGS if volume > 0 else ():
        deviation = envelope_width(surface) / narrowing
        # A filled box, whose cells each lie on one side of every triangle.
        box = _tetrahedralised(surface, min(size, surface.diagonal / CELLS_ALONG), deviation)
        is_inside = winds_round(surface.corners, box.cell_centres)
        if not is_inside.any():
            break
        mesh = _without_crumbs(_cells_of(box, is_inside), volume)
        error = float(cell_measures(mesh).sum() / volume - 1)
        if abs(error) < VOLUME_TOLERANCE and not len(inverted_cells(mesh)):
            return Envelope(mesh, _nearest_triangles(surface.corners, mesh, deviation), deviation)
    raise InputError("Its faces do not enclose the volume that it should have.")


def _tetrahedralised(surface: Surface, size: float, deviation: float) -> Mesh:
    try:
        from pytetwild import tetrahedralize
    except ImportError:
        raise InputError("The package pytetwild, which fills what gmsh cannot, is not installed.") from None
    origin = surface.points.min(axis=0)
    diagonal = surface.diagonal
    # fTetWild leaves a file in the working folder.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        points, cells = tetrahedralize(
            (surface.points - origin) / diagonal,
            surface.triangles.astype(np.int32),
            edge_length_abs=size / diagonal,
            epsilon=deviation / diagonal,
            stop_energy=WORST_ENERGY,
            num_opt_iter=MOST_PASSES,
            num_threads=1,  # more would give another mesh each time
            vtk_ordering=True,
            disable_filtering=True,
        )
    return Mesh(origin + diagonal * points, (Block(shape("tetrahedron", 1), cells),))


def _cells_of(mesh: Mesh, is_kept: Array) -> Mesh:
    (block,) = mesh.blocks
    return compacted(Mesh(mesh.points, (Block(block.shape, block.nodes[is_kept]),)))


def _without_crumbs(mesh: Mesh, volume: float) -> Mesh:
    """Drop the loose cells that a cut leaves where two surfaces all but coincide."""
    inner = np.flatnonzero(mesh.opposite >= 0)
    pieces = components(mesh.cell_count, inner // MOST_FACES, mesh.opposite[inner] // MOST_FACES)
    volumes = np.bincount(pieces, cell_measures(mesh))
    return _cells_of(mesh, volumes[pieces] >= min(CRUMB * volume, volumes.max()))


def envelope_warning(deviations: dict[str, float]) -> str:
    """`deviations` has, in m, how far the mesh of each named body may stray."""
    name = max(deviations, key=deviations.__getitem__)
    subject = f"The body '{name}'" if len(deviations) == 1 else f"{len(deviations)} bodies, such as '{name}',"
    return (
        f"{subject} could not be meshed exactly. Flat facets follow the surface to within "
        f"{1000 * deviations[name]:.2g} mm, so finer detail is lost, and a curved clearance that narrow is bonded."
    )


def _nearest_triangles(corners: Array, mesh: Mesh, deviation: float) -> Array:
    ((block, faces),) = mesh.face_blocks(mesh.exterior)
    centres = mesh.points[block.corners].mean(axis=1)[np.argsort(faces)]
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
