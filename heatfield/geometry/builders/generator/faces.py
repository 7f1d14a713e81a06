"""Name the faces of a generator's mesh."""

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.geometry.builders.generator.machine import Machine
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.selectors import faces_where
from heatfield.geometry.shapes import MOST_FACES


def named_faces(mesh: Mesh, machine: Machine) -> dict[str, Array]:
    """Those that the machine has, of the following.

    The stator has stator_faces (beside a disc), stator_overhang (their part beyond the discs), stator_back (with no
    disc beside it), stator_bore and stator_rim. The rotor has magnet_faces, magnet_sides, casting_faces, disc_inner,
    disc_outer, disc_rim and disc_bore.
    """
    stator, rotor = machine.stator, machine.rotor
    slack = 1e-7 * stator.outer_radius

    def outer_faces(*regions: str) -> Array:
        cells = joined([mesh.regions[name] for name in regions if name in mesh.regions])
        return mesh.exterior[np.isin(mesh.exterior // MOST_FACES, cells)]

    def at_heights(faces: Array, *heights: float) -> Array:
        return np.sort(joined([at_height(faces, height) for height in heights]))

    def at_height(faces: Array, height: float) -> Array:
        return faces_where(mesh, faces, lambda p: np.abs(p[:, 2] - height) < slack)

    def at_radius(faces: Array, radius: float) -> Array:
        return faces_where(mesh, faces, lambda p: np.abs(np.hypot(p[:, 0], p[:, 1]) - radius) < slack)

    casting, turning = outer_faces("winding", "resin"), outer_faces("magnets", "discs", "rotor_resin")
    magnets, discs, resin = (np.intersect1d(outer_faces(name), turning) for name in ("magnets", "discs", "rotor_resin"))
    top, face = np.abs(mesh.points[mesh.face_nodes(casting), 2]).max(), machine.magnet_face
    lower = machine.disc_face if rotor.topology == "double" else face
    named = {
        "stator_faces": at_heights(casting, *(top, -top)[: rotor.gaps]),
        "stator_back": at_heights(casting, *(top, -top)[rotor.gaps :]),
        "magnet_faces": at_heights(magnets, face, -face),
        "casting_faces": at_heights(resin, face, -face),
        "disc_inner": at_heights(discs, machine.disc_face, -lower),
        "disc_outer": at_heights(turning, machine.disc_face + rotor.thickness, -lower - rotor.thickness),
    }
    mirrors = [at_heights(casting, 0.0), faces_where(mesh, magnets, lambda p: np.abs(p[:, 1]) < slack)]
    flat = np.concatenate([*named.values(), *mirrors])
    casting, magnets, discs, resin = (np.setdiff1d(faces, flat) for faces in (casting, magnets, discs, resin))
    named |= {
        "stator_overhang": _beyond(mesh, named["stator_faces"], rotor.covered_radius),
        "stator_bore": at_radius(casting, stator.inner_radius),
        "stator_rim": at_radius(casting, stator.outer_radius),
        "magnet_sides": np.union1d(magnets, at_radius(resin, machine.casting_radius)),
        "disc_rim": np.union1d(at_radius(discs, rotor.radius), at_radius(resin, rotor.covered_radius)),
        "disc_bore": at_radius(discs, rotor.bore_radius),
    }
    return {name: faces for name, faces in named.items() if len(faces)}


def _beyond(mesh: Mesh, faces: Array, radius: float) -> Array:
    """Those whose centres lie beyond the radius."""
    centred = ((mesh.points[block.corners].mean(axis=1), numbers) for block, numbers in mesh.face_blocks(faces))
    return np.sort(joined([numbers[np.hypot(*centres[:, :2].T) > radius] for centres, numbers in centred]))
