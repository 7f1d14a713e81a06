"""Choose the element sizes of a CAD model, with an eye on what its small features cost."""

from typing import Any, NamedTuple

import numpy as np

from heatfield.arrays import Array
from heatfield.geometry.gmsh_model import extent, require_affordable
from heatfield.runtime.size_guards import require_within

PER_TURN = 12  # elements round a full circle
FEATURE_TRIANGLES = 8000  # that fillets and holes may add before they are meshed more coarsely than that
TRIANGLES_PER_SQUARE = 2.3  # equilateral triangles in a square whose side is the element size
CELLS_PER_TRIANGLE = 3


class Sizes(NamedTuple):
    """The bounds on the element size, in the model's unit."""

    largest: float
    least: float


def chosen_sizes(gmsh: Any, size: float | None, fineness: float) -> Sizes:
    """Choose the bounds on the element size.

    `size` is the largest, if the user gave one. A `fineness` above 1 follows curved faces more closely.
    """
    dimension = gmsh.model.getDimension()
    total_measure = sum(abs(gmsh.model.occ.getMass(*part)) for part in gmsh.model.getEntities(dimension))
    if size is None:
        diagonal = float(np.linalg.norm(extent(gmsh)))
        size = min(diagonal / 15, (total_measure / 300) ** (1 / dimension) * 2)
    require_affordable(total_measure, size, dimension)
    faces = gmsh.model.getEntities(2)
    areas = np.array([abs(gmsh.model.occ.getMass(*face)) for face in faces])
    curvatures = np.array([_curvature(gmsh, tag) for _, tag in faces])
    curvature_sizes = 2 * np.pi / (PER_TURN * fineness) / curvatures

    def triangles(least: float) -> float:
        return TRIANGLES_PER_SQUARE * float(np.sum(areas / np.clip(curvature_sizes, least, size) ** 2))

    least = size / 50 / fineness
    while triangles(least) > 2 * triangles(size) + FEATURE_TRIANGLES * min(fineness, 3) ** 3:
        least *= 1.2
    require_within("elements", CELLS_PER_TRIANGLE * triangles(least), "Remove the smallest features from the part")
    return Sizes(size, least)


def set_sizes(gmsh: Any, sizes: Sizes, fineness: float) -> None:
    size, least = sizes
    dimension = gmsh.model.getDimension()
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.option.setNumber("Mesh.MeshSizeMin", least)
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", PER_TURN * fineness)
    # By default gmsh places the nodes of a curve to nine digits, which on splines takes most of its time.
    gmsh.option.setNumber("Mesh.LcIntegrationPrecision", 1e-4)
    _grade(gmsh, size)
    # A small part is often the one that makes the heat, so each has several elements across it.
    for part in sorted(gmsh.model.getEntities(dimension), key=lambda part: -extent(gmsh, part).max()):
        corners = gmsh.model.getBoundary([part], recursive=True)
        gmsh.model.mesh.setSize(corners, min(extent(gmsh, part).max() / 5, size))


def _curvature(gmsh: Any, face: int) -> float:
    """Return a typical value of a face's larger principal curvature. It is never quite 0, as it is divided by."""
    if gmsh.model.getType(2, face) == "Plane":
        return 1e-300
    low, high = gmsh.model.getParametrizationBounds(2, face)
    fractions: Array = np.array([[u, v] for u in (0.2, 0.5, 0.8) for v in (0.2, 0.5, 0.8)])
    values = gmsh.model.getCurvature(2, face, (low + fractions * (high - low)).ravel())
    return max(float(np.median(np.nan_to_num(np.abs(values)))), 1e-300)


def _grade(gmsh: Any, size: float) -> None:
    """Let elements grow away from small features. By default gmsh fills a face with the size of its edges."""
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    fields = gmsh.model.mesh.field
    growth = fields.add("Extend")
    for key, dimension in (("CurvesList", 1), ("SurfacesList", 2)):
        fields.setNumbers(growth, key, [tag for _, tag in gmsh.model.getEntities(dimension)])
    for key, value in {"SizeMax": size, "DistMax": 1.5 * size, "Power": 1}.items():
        fields.setNumber(growth, key, value)
    fields.setAsBackgroundMesh(growth)
