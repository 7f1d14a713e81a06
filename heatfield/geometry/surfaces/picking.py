"""The selectors that outlast a change to the CAD model: region, side, facing and near."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, suggest
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.normals import face_normals
from heatfield.geometry.portions import Portion
from heatfield.geometry.quality import describe_point
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.surfaces.exterior import OUTSIDE, Exterior
from heatfield.geometry.surfaces.facets import Facets
from heatfield.inputs.arguments import in_unit

KEYS = ("region", "side", "facing", "near")
SIDES = ("outside", "inside")
FACING = np.cos(np.radians(45)) + 1e-6  # so that a chamfer faces neither way
FARTHEST = 0.25  # of the mesh's size: a point further from every face is a slip of the unit
ON_A_SHELL = 2e-3  # likewise: a point that is nearer takes both its sides
TIE = 1e-7  # of the mesh's size


def checked(where: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a selector's keys that are ours, in their plain form."""
    own = {key: where[key] for key in KEYS if key in where}
    if "region" in own:
        own["region"] = list(own["region"]) if isinstance(own["region"], list | tuple) else [own["region"]]
        if not own["region"] or not all(type(name) in (str, int) for name in own["region"]):
            raise InputError("region is the name or number of a region, or a list of those.")
    if "side" in own and own["side"] not in SIDES:
        raise InputError(f"There is no side '{own['side']}'. {suggest(str(own['side']), SIDES)}")
    if "facing" in own:
        own["facing"] = unit_vector("facing", own["facing"]).tolist()
    if "near" in own:
        own["near"] = _vector("near", in_unit("near", own["near"], "m")).tolist()
    return own


def _vector(name: str, given: Any) -> Array:
    try:
        vector = np.array(given, float)
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.shape not in ((2,), (3,)) or not np.isfinite(vector).all():
        raise InputError(f"{name} needs two or three numbers, as in [0, 0, 1]; not {given!r}.")
    return np.append(vector, 0.0)[:3]


def unit_vector(name: str, given: Any) -> Array:
    """From its components, or from a text such as "-z"."""
    if isinstance(given, str) and given.lstrip("+-") in tuple("xyz"):
        given = np.eye(3)["xyz".index(given[-1])] * (-1 if given[0] == "-" else 1)
    if not (vector := _vector(name, given)).any():
        raise InputError(f"{name} is a direction, so it cannot be zero.")
    return vector / np.linalg.norm(vector)


def picked(exterior: Exterior, keys: Mapping[str, Any], cells: Array | None) -> Portion:
    """The free faces that meet all the `checked` keys. `cells` are those of the region."""
    mesh, portion = exterior.mesh, exterior.portion
    faces = portion.touched
    if cells is not None:
        under = mesh.opposite[faces ^ 1]  # what a skin lies on
        is_skin = mesh.is_shell[faces // MOST_FACES] & ~mesh.is_edge(faces) & (under >= 0)
        faces = faces[np.isin(faces // MOST_FACES, cells) | (is_skin & np.isin(under // MOST_FACES, cells))]
    if "facing" in keys:
        faces = faces[face_normals(mesh, faces) @ keys["facing"] > FACING]
    portion = portion.among(faces)
    if keys.get("side") == "outside":
        portion = exterior.in_spaces(portion, np.array([OUTSIDE]))
    elif keys.get("side") == "inside":
        if not len(exterior.volumes):
            raise InputError(
                "The mesh has no sealed void, so nothing is inside. Look for a hole, or for parts that do not touch."
            )
        portion = exterior.in_spaces(portion, 1 + np.arange(len(exterior.volumes)))
    return portion.among(_face_at(exterior, portion, np.array(keys["near"]))) if "near" in keys and portion else portion


def _face_at(exterior: Exterior, portion: Portion, point: Array) -> Array:
    """The smooth sheet that is nearest to the point, as far as it belongs to one part and to one numbered face."""
    mesh, facets = exterior.mesh, Facets.of(exterior.mesh, portion)
    distances = facets.distances(point)
    if distances.min(initial=np.inf) > FARTHEST * mesh.size:
        raise InputError(f'No such face is near {describe_point(point)}. A bare number is in metres; write "40 mm".')
    tied = facets.faces[distances <= distances.min() + TIE * mesh.size]
    heights = np.sum((point - facets.centres) * facets.normals, axis=1)
    closest = int(np.argmin(distances - 1e-6 * heights))  # of a shell's two sides, the one that looks at the point
    nearest, faces = facets.faces[closest], mesh.exterior[~mesh.is_edge(mesh.exterior)]
    sheets = exterior.seams.sheets(faces)
    faces = faces[sheets == sheets[np.searchsorted(faces, nearest)]]
    for number, name in mesh.face_numbers.items():
        if name == str(number) and nearest in mesh.faces[name]:
            faces = np.intersect1d(faces, mesh.faces[name])
    faces = faces[np.isin(faces // MOST_FACES, part_of(mesh, nearest // MOST_FACES))]
    both = np.union1d(faces, mesh.free_sides(faces // MOST_FACES))
    if not np.isin(tied, both).all():
        raise InputError(
            f"Two faces are equally near {describe_point(point)}. Move the point away from their edge, or add facing."
        )
    return faces if heights[closest] > ON_A_SHELL * mesh.size else both


def part_of(mesh: Mesh, cell: int) -> Array:
    """The cells of the smallest group that holds this one or, if none does, of its connected body."""
    if groups := [cells for cells in mesh.regions.values() if cell in cells]:
        return min(groups, key=len)
    bodies = np.concatenate([mesh.bodies[block.nodes[:, 0]] for block in mesh.blocks])
    return np.flatnonzero(bodies == bodies[cell])
