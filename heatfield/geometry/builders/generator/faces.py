"""Name the faces of a generator's mesh."""

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.builders.generator.machine import Machine
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.selectors import faces_where
from heatfield.geometry.shapes import MOST_FACES


def named_faces(mesh: Mesh, machine: Machine) -> dict[str, Array]:
    """Return the faces of each of the following surfaces that the machine has.

    The stator has stator_faces (beside a disc), stator_overhang (their part beyond the discs), stator_back (with no
    disc beside it), stator_bore and stator_rim. The rotor has magnet_faces, magnet_sides, casting_faces, disc_inner,
    disc_outer, disc_rim and disc_bore.
    """
    stator = machine.stator
    rotor = machine.rotor
    tolerance = 1e-7 * stator.outer_radius

    def exterior_of(*regions: str) -> Array:
        cells = joined([mesh.regions[name] for name in regions if name in mesh.regions])
        return mesh.exterior[np.isin(mesh.exterior // MOST_FACES, cells)]

    def on_plane(faces: Array, axis: int, position: float) -> Array:
        return faces_where(mesh, faces, lambda points: np.abs(points[:, axis] - position) < tolerance)

    def at_heights(faces: Array, *heights: float) -> Array:
        return np.sort(joined([on_plane(faces, 2, height) for height in heights]))

    def at_radius(faces: Array, radius: float) -> Array:
        return faces_where(mesh, faces, lambda points: np.abs(np.hypot(*points[:, :2].T) - radius) < tolerance)

    on_stator = exterior_of("winding", "resin")
    on_rotor = exterior_of("magnets", "discs", "rotor_resin")
    on_magnets = np.intersect1d(exterior_of("magnets"), on_rotor)
    on_discs = np.intersect1d(exterior_of("discs"), on_rotor)
    on_rotor_resin = np.intersect1d(exterior_of("rotor_resin"), on_rotor)

    # The faces that are normal to the axis are told by their height. A single rotor lies above the stator.
    stator_top = np.abs(mesh.points[mesh.face_nodes(on_stator), 2]).max()
    stator_heights = (stator_top, -stator_top)
    upper_disc = machine.disc_face
    lower_disc = -machine.disc_face if rotor.topology == "double" else -machine.magnet_face
    named = {
        "stator_faces": at_heights(on_stator, *stator_heights[: rotor.gaps]),
        "stator_back": at_heights(on_stator, *stator_heights[rotor.gaps :]),
        "magnet_faces": at_heights(on_magnets, machine.magnet_face, -machine.magnet_face),
        "casting_faces": at_heights(on_rotor_resin, machine.magnet_face, -machine.magnet_face),
        "disc_inner": at_heights(on_discs, upper_disc, lower_disc),
        "disc_outer": at_heights(on_rotor, upper_disc + rotor.thickness, lower_disc - rotor.thickness),
    }

    # The rest are told by their radius, once those and the planes of symmetry are set aside.
    on_symmetry_planes = [at_heights(on_stator, 0.0), on_plane(on_magnets, 1, 0.0)]
    set_aside = np.concatenate([*named.values(), *on_symmetry_planes])
    on_stator = np.setdiff1d(on_stator, set_aside)
    on_magnets = np.setdiff1d(on_magnets, set_aside)
    on_discs = np.setdiff1d(on_discs, set_aside)
    on_rotor_resin = np.setdiff1d(on_rotor_resin, set_aside)
    named |= {
        "stator_overhang": _beyond_radius(mesh, named["stator_faces"], rotor.covered_radius),
        "stator_bore": at_radius(on_stator, stator.inner_radius),
        "stator_rim": at_radius(on_stator, stator.outer_radius),
        "magnet_sides": np.union1d(on_magnets, at_radius(on_rotor_resin, machine.casting_radius)),
        "disc_rim": np.union1d(at_radius(on_discs, rotor.radius), at_radius(on_rotor_resin, rotor.covered_radius)),
        "disc_bore": at_radius(on_discs, rotor.bore_radius),
    }
    return {name: faces for name, faces in named.items() if len(faces)}


def _beyond_radius(mesh: Mesh, faces: Array, radius: float) -> Array:
    """Return the faces whose centres lie further than `radius` from the axis."""
    beyond = []
    for block, numbers in mesh.face_blocks(faces):
        centres = mesh.points[block.corners].mean(axis=1)
        beyond.append(numbers[np.hypot(centres[:, 0], centres[:, 1]) > radius])
    return np.sort(joined(beyond))
