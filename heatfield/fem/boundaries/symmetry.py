"""Boundaries that are planes of symmetry. They become the mesh's mirrors, and take no further part as boundaries."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, prefixed, warn
from heatfield.fem.problem import HeatProblem
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.mirrors import as_mirrors, faces_on_mirrors, planes_of
from heatfield.geometry.portions import Portion
from heatfield.geometry.selectors import REST, SPACE, Where, as_box, face_cover

ACROSS = 0.02  # the largest cosine between a flow and a mirror's normal at which the flow counts as symmetric


def with_mirrors(problem: HeatProblem) -> HeatProblem:
    """Return the problem with its planes of symmetry moved from its boundaries to its mesh's mirrors."""
    mesh = problem.mesh
    mirrors = mesh.mirrors
    for name, boundary in problem.boundaries.items():
        if boundary.symmetry:
            with prefixed(f"boundaries.{name}"):
                planes = _planes(mesh, name if boundary.where is None else boundary.where)
                mirrors = as_mirrors(mesh, np.vstack([mirrors, planes]))
    if mirrors is mesh.mirrors:
        return problem
    return replace(without_symmetry(problem), mesh=replace(mesh, mirrors=mirrors))


def without_symmetry(problem: HeatProblem) -> HeatProblem:
    others = {name: boundary for name, boundary in problem.boundaries.items() if not boundary.symmetry}
    return problem if len(others) == len(problem.boundaries) else replace(problem, boundaries=others)


def _planes(mesh: Mesh, where: Where) -> Array:
    """Return the selected planes, part as a row of its normal and its offset, with shape (planes, 4).

    A plane that is given by a coordinate needs no faces, since it may lie in the air between a body and its image.
    """
    if isinstance(where, list | tuple):
        return np.vstack([_planes(mesh, part) for part in where])
    if isinstance(where, Mapping) and len(where) == 1 and set(where) <= set(SPACE):
        (key,) = where
        axis = SPACE.index(key)
        return np.append(np.eye(3)[axis], as_box(where)[0, axis])[None]
    faces = np.empty(0, np.int64) if where == REST else face_cover(mesh, where).touched
    faces = faces[~mesh.is_edge(faces)]
    if not len(faces):
        raise InputError("Give a plane of symmetry as a plane, such as where = { x = 0 }, or as flat faces.")
    return planes_of(mesh, faces)


def require_off_mirrors(mesh: Mesh, boundaries: Mapping[str, Portion]) -> None:
    """Refuse a boundary on a plane of symmetry. A selector takes the faces there only if it matches no others."""
    hidden = faces_on_mirrors(mesh)
    for name, portion in boundaries.items():
        if np.isin(portion.touched, hidden).any():
            raise InputError(f"boundaries.{name} lies on a plane of symmetry, which no heat crosses.")


def warn_if_asymmetric(mesh: Mesh, name: str, flow: Array | None) -> None:
    """Warn if `flow`, the direction of a stream or of rising air, crosses a plane of symmetry."""
    if flow is not None and np.any(np.abs(mesh.mirrors[:, :3] @ flow) > ACROSS):
        warn(
            f"boundaries.{name}: the air rises or blows across a plane of symmetry, so the two sides are not cooled "
            "alike, and one may be far hotter than this. Model both."
        )
