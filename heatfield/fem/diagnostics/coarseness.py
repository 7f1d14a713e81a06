"""Cheap signs that a mesh is far too coarse."""

import functools

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import warn
from heatfield.fem.assembly.conduction import Conduction
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.diagnostics.bounds import diffusivity
from heatfield.fem.model import Model
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.normals import face_normals
from heatfield.geometry.portions import uncut
from heatfield.geometry.quadrature import Rule, rule
from heatfield.geometry.quality import describe_point
from heatfield.geometry.shapes import MOST_FACES, Shape
from heatfield.inputs.functions import SPACE

STEEP = 0.25  # of the range of temperature: only a cell that spans more is looked at
# By the order, the error over the jump in gradient times the cell's depth: that of interpolating x² or x³ in one
# dimension.
ERROR_PER_JUMP = {1: 1 / 8, 2: 1 / 10}
FAR_TOO_COARSE = 0.3  # of the range of temperature
SMALL_PATCH = 0.1  # of a face's area
LEAST = 0.05  # K
FEWEST_SWINGS = 3  # up or down, of a prescribed temperature that counts as a wave
DEEPEST = 3  # cells, per order, in the depth that heat goes in one swing
MOST_TIMES = 2000


def warn_if_too_coarse(model: Model, time: float, field: Array, nodes: Array, span: float) -> None:
    """Warn where the heat that a cell passes through a face is not what arrives there."""
    mesh = model.mesh
    if span * FAR_TOO_COARSE < LEAST or any(store.lumped for store in model.storage):  # a front has a true kink
        return
    is_singular = np.zeros(len(field), bool)
    is_singular[joined(list(model.dirichlet.clashes(time).values()))] = True
    steep = joined(
        [
            cells[(np.ptp(field[block.nodes], axis=1) > STEEP * span) & ~is_singular[block.nodes].any(axis=1)]
            for block, cells in mesh.cell_blocks()
            if not block.shape.thin
        ]
    )
    faces = (steep[:, None] * MOST_FACES + np.arange(MOST_FACES)).ravel()
    contacts = model.layout.exterior.contacts
    unjudged = [*(model.faces[name] for name in model.dirichlet.functions), contacts.whole, contacts.targets]
    unjudged.append(faces[mesh.opposite[faces] != model.layout.exterior.mesh.opposite[faces]])  # parted at a joint
    faces = np.setdiff1d(faces[mesh.opposite[faces] >= -1], joined(unjudged))
    faces = faces[~mesh.is_shell[np.maximum(mesh.opposite[faces], 0) // MOST_FACES] | (mesh.opposite[faces] < 0)]
    if not len(faces):
        return
    beyond = mesh.opposite[faces]
    leaving, resistances = _through_faces(model, np.union1d(steep, beyond[beyond >= 0] // MOST_FACES), field)
    judged = Domain.of_portion(mesh, uncut(faces, mesh.dimension - 1))
    areas = np.fmax(np.bincount(judged.point_faces, judged.weights, len(leaving)), 1e-300)
    supplied, at_patches = np.zeros((2, len(leaving)))
    for load, density in model.densities(time, field, nodes):
        if not load.is_source:
            if load.domain.portion is None:  # it switches, node by node
                return
            heat = np.bincount(load.domain.point_faces, load.domain.weights * density, len(leaving))
            covered = np.bincount(load.domain.point_faces, load.domain.weights, len(leaving))
            supplied += heat
            # A patch of radius a rises by about q·a/k, which an element that is far larger does not show.
            small = faces[(covered[faces] > 0) & (covered[faces] < SMALL_PATCH * areas[faces])]
            face_dimension = mesh.dimension if mesh.axisymmetric else mesh.dimension - 1
            radii = (covered[small] / areas[small]) ** (1 / face_dimension) / 2
            at_patches[small] += heat[small] / covered[small] * radii * resistances[small]
    is_inner = beyond >= 0
    given = (supplied[faces] + np.where(is_inner, supplied[beyond], 0.0)) / areas[faces]
    jumps = np.abs(leaving[faces] + np.where(is_inner, leaving[beyond], 0.0) + given)
    jumps[areas[faces] <= 1e-300] = 0.0
    # Between two materials, the better conductor takes up a mismatch.
    resistance = np.where(is_inner, np.minimum(resistances[faces], resistances[beyond]), resistances[faces])
    errors = np.maximum(ERROR_PER_JUMP[mesh.order] * jumps * resistance, np.abs(at_patches[faces]))
    if errors.max() > FAR_TOO_COARSE * span:
        place = mesh.points[mesh.face_nodes(faces[[errors.argmax()]])].mean(axis=0)
        warn(
            f"The mesh is far too coarse near {describe_point(place)}: the temperature there may be off by "
            f"{min(errors.max(), 10 * span):.2g} K or more. Set mesh.accuracy, or use smaller elements."
        )


def warn_of_thin_waves(model: Model, times: Array, field: Array, span: float) -> None:
    """Warn where a prescribed temperature swings so fast that the wave dies out within a cell. Frames may miss it."""
    mesh = model.mesh
    times = times[:MOST_TIMES]
    for name, function in model.dirichlet.functions.items():
        faces = model.faces[name][~mesh.is_shell[model.faces[name] // MOST_FACES]]
        if "t" not in function.variables or not len(faces):
            continue
        place = mesh.points[mesh.face_nodes(faces[:1])].mean(axis=0)
        series = function(t=times, **dict(zip(SPACE, place, strict=True))) + np.zeros(len(times))
        travelled = np.abs(np.diff(series)).sum()
        swing = np.ptp(series)
        if swing < max(STEEP * span, LEAST) or travelled < FEWEST_SWINGS * swing:
            continue
        interval = np.ptp(times) * swing / travelled
        for region, (_, filled) in model.materials.items():
            of_region = faces[np.isin(faces // MOST_FACES, filled)]
            if len(of_region):
                reach = np.sqrt(diffusivity(model, region, float(field.mean())) * interval)
                if np.median(_depths(mesh, of_region)) > DEEPEST * mesh.order * reach:
                    warn(
                        f"The mesh is far too coarse under boundaries.{name}: heat goes only {reach:.2g} m in the "
                        f"{interval:.3g} s of one swing. Set mesh.accuracy, or use smaller elements."
                    )


def _depths(mesh: Mesh, faces: Array) -> Array:
    """Return the depth of each face's cell, square to the face."""
    depths = np.zeros(len(faces))
    normals = face_normals(mesh, faces)
    for block, cells in mesh.cell_blocks():
        in_block = np.isin(faces // MOST_FACES, cells)
        corners = mesh.points[block.corners[np.searchsorted(cells, faces[in_block] // MOST_FACES)]]
        depths[in_block] = np.ptp(np.einsum("fci,fi->fc", corners, normals[in_block]), axis=1)
    return depths


def _through_faces(model: Model, cells: Array, field: Array) -> tuple[Array, Array]:
    """Return, by face number, the flux that leaves these cells at the face's centre, and their depth over k."""
    mesh = model.mesh
    leaving, resistances = np.zeros((2, mesh.cell_count * MOST_FACES))
    for material, filled in model.materials.values():
        for block, in_block in mesh.cell_blocks(np.intersect1d(filled, cells[~mesh.is_shell[cells]])):
            term = Conduction(Domain(mesh, [(block, in_block)], _at_faces), material)
            faces = (in_block[:, None] * MOST_FACES + np.arange(len(block.shape.faces))).ravel()
            normals = face_normals(mesh, faces)
            leaving[faces] = np.sum(term.heat_flux(field) * normals, axis=1)
            resistances[faces] = _depths(mesh, faces) / term.conductances(field, normals)
    return leaving, resistances


@functools.cache
def _at_faces(shape: Shape) -> Rule:
    points = np.array([shape.corners[list(corners)].mean(axis=0) for corners in shape.face_corners])
    return Rule(points, np.full(len(points), rule(shape).weights.sum()), shape.values(points), shape.gradients(points))
