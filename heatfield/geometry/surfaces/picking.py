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
FACING = np.cos(np.radians(45)) + 1e-6  # the least cosine; the margin makes a 45° chamfer face neither way

# These distances are shares of the mesh's size.
FARTHEST = 0.25  # a point that is further from every face was probably given in the wrong unit
ON_A_SHELL = 2e-3  # a point that is nearer to a shell selects both its sides
TIE = 1e-7  # two faces are equally near if their distances differ by less


def checked(where: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a selector's keys that are among KEYS, with their values checked and normalised."""
    keys = {key: where[key] for key in KEYS if key in where}
    if "region" in keys:
        names = list(keys["region"]) if isinstance(keys["region"], list | tuple) else [keys["region"]]
        if not names or not all(type(name) in (str, int) for name in names):
            raise InputError("region is the name or number of a region, or a list of those.")
        keys["region"] = names
    if "side" in keys and keys["side"] not in SIDES:
        raise InputError(f"There is no side '{keys['side']}'. {suggest(str(keys['side']), SIDES)}")
    if "facing" in keys:
        keys["facing"] = unit_vector("facing", keys["facing"]).tolist()
    if "near" in keys:
        keys["near"] = _vector("near", in_unit("near", keys["near"], "m")).tolist()
    return keys


def _vector(name: str, given: Any) -> Array:
    try:
        vector = np.array(given, float)
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.shape not in ((2,), (3,)) or not np.isfinite(vector).all():
        raise InputError(f"{name} needs two or three numbers, as in [0, 0, 1]; not {given!r}.")
    return np.append(vector, 0.0)[:3]


def unit_vector(name: str, given: Any) -> Array:
    """Return a direction, (3,), from its components or from a text such as "-z". `name` is the key, for errors."""
    if isinstance(given, str) and given.lstrip("+-") in tuple("xyz"):
        sign = -1 if given[0] == "-" else 1
        given = np.eye(3)["xyz".index(given[-1])] * sign
    vector = _vector(name, given)
    if not vector.any():
        raise InputError(f"{name} is a direction, so it cannot be zero.")
    return vector / np.linalg.norm(vector)


def picked(exterior: Exterior, keys: Mapping[str, Any], cells: Array | None) -> Portion:
    """Return the free faces that meet all the `checked` keys. `cells` are those of the key `region`, if it is given."""
    mesh = exterior.mesh
    portion = exterior.portion
    faces = portion.touched
    if cells is not None:
        beneath = mesh.opposite[faces ^ 1]  # the face that a skin's other side lies on
        is_skin = mesh.is_shell[faces // MOST_FACES] & ~mesh.is_edge(faces) & (beneath >= 0)
        faces = faces[np.isin(faces // MOST_FACES, cells) | (is_skin & np.isin(beneath // MOST_FACES, cells))]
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
    if "near" in keys and portion:
        portion = portion.among(_nearest_sheet(exterior, portion, np.array(keys["near"])))
    return portion


def _nearest_sheet(exterior: Exterior, portion: Portion, point: Array) -> Array:
    """Return the faces of the smooth sheet that is nearest to the point, within one part and one numbered face."""
    mesh = exterior.mesh
    facets = Facets.of(mesh, portion)
    distances = facets.distances(point)
    if distances.min(initial=np.inf) > FARTHEST * mesh.size:
        raise InputError(f'No such face is near {describe_point(point)}. A bare number is in metres; write "40 mm".')
    tied = facets.faces[distances <= distances.min() + TIE * mesh.size]
    # Of a shell's two sides, the one that faces the point wins.
    heights = np.sum((point - facets.centres) * facets.normals, axis=1)
    nearest_facet = int(np.argmin(distances - 1e-6 * heights))
    nearest_face = facets.faces[nearest_facet]

    faces = mesh.exterior[~mesh.is_edge(mesh.exterior)]
    sheets = exterior.seams.sheets(faces)
    faces = faces[sheets == sheets[np.searchsorted(faces, nearest_face)]]
    for number, name in mesh.face_numbers.items():
        if name == str(number) and nearest_face in mesh.faces[name]:
            faces = np.intersect1d(faces, mesh.faces[name])
    faces = faces[np.isin(faces // MOST_FACES, part_of(mesh, nearest_face // MOST_FACES))]
    both_sides = np.union1d(faces, mesh.free_sides(faces // MOST_FACES))
    if not np.isin(tied, both_sides).all():
        raise InputError(
            f"Two faces are equally near {describe_point(point)}. Move the point away from their edge, or add facing."
        )
    return faces if heights[nearest_facet] > ON_A_SHELL * mesh.size else both_sides


def part_of(mesh: Mesh, cell: int) -> Array:
    """Return the cells of the smallest region that contains this cell or, if none does, of its connected body."""
    regions = [cells for cells in mesh.regions.values() if cell in cells]
    if regions:
        return min(regions, key=len)
    bodies = np.concatenate([mesh.bodies[block.nodes[:, 0]] for block in mesh.blocks])
    return np.flatnonzero(bodies == bodies[cell])
