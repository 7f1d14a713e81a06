"""Choose the joint between each pair of bodies, split the mesh there, and couple the two sides by an interface."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import prefixed
from heatfield.fem.joints import resistances
from heatfield.fem.joints.bodies import Bodies
from heatfield.fem.joints.crossings import Ties, together
from heatfield.fem.joints.interface import Interface, Layer
from heatfield.fem.joints.matched import matched_joints
from heatfield.fem.joints.register import Joint, Register
from heatfield.fem.joints.unmatched import unmatched_joints
from heatfield.fem.problem import HeatProblem
from heatfield.geometry.joints.touching import warn_if_touching
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.portions import Cover, union
from heatfield.physics.materials import Material


@dataclass(frozen=True)
class Assembly:
    """A mesh that has been split at its joints, and the interface that couples its bodies.

    `origins` (nodes,) gives each node's number in the original mesh. `cover` is the part of the outer faces that the
    joints hide from boundary conditions.
    """

    mesh: Mesh
    origins: Array
    joints: list[Joint]
    interface: Interface
    cover: Cover


def assembled(
    problem: HeatProblem, regions: Mapping[Any, Array], materials: Mapping[str, tuple[Material, Array]], owners: Array
) -> Assembly:
    """Find all joints of a problem.

    `regions` maps each region to its cells, and `owners` (cells,) gives each cell's index in `materials`.
    """
    mesh = problem.mesh
    bodies = Bodies(problem, regions, [material for material, _ in materials.values()], owners)
    register = Register(problem.contacts, list(materials), owners[bodies.samples])
    if len(bodies.samples) == 1 and not problem.contacts:
        return Assembly(mesh, np.arange(len(mesh.points)), [], _interface(mesh, bodies, register, []), union([]))
    parting, matched_ties = matched_joints(bodies, register)
    unmatched_ties, covers = unmatched_joints(bodies, register, parting, problem.join)
    cover = union(covers)
    register.point_out_near_bodies()
    warn_if_touching(mesh, cover.touched, bodies.numbers, register.settled)
    interface = _interface(parting.mesh, bodies, register, matched_ties + unmatched_ties)
    return Assembly(parting.mesh, parting.origins, register.joints, interface, cover)


def _interface(mesh: Mesh, bodies: Bodies, register: Register, ties: list[Ties]) -> Interface:
    """Gather the ties into one interface, with the resistances of material depths and contacts in series."""
    crossings = together([tie.crossings for tie in ties], len(mesh.points))
    joints = joined([tie.joints for tie in ties])
    signs = joined([tie.signs for tie in ties])
    depths = np.concatenate([np.empty((0, 2)), *(tie.depths for tie in ties)])
    positions = crossings.first @ mesh.points
    layers: list[Layer] = []
    for cells, side_depths in zip(crossings.cells.T, depths.T, strict=True):
        layers += resistances.material_layers(
            mesh,
            bodies.materials,
            bodies.owners,
            cells=cells,
            depths=side_depths,
            positions=positions,
            normals=crossings.normals,
        )
    areas = register.contact_areas()
    order = np.argsort(joints, kind="stable")
    rows_by_joint = np.split(order, np.searchsorted(joints[order], np.arange(1, len(register.joints))))
    for joint, rows in zip(register.joints, rows_by_joint, strict=False):
        if joint.contact and joint.kind in ("contact", "air"):
            with prefixed(f"contacts.{joint.contact}"):
                contact = bodies.contacts[joint.contact]
                layers.append(resistances.of_contact(contact, rows, crossings.gaps[rows], areas[joint.contact]))
    return Interface(
        first=crossings.first,
        second=crossings.second,
        cells=crossings.cells,
        areas=crossings.areas,
        resistances=resistances.at_room_temperature([layer for layer in layers if not layer.varies], len(crossings)),
        joints=joints,
        signs=signs,
        layers=tuple(layer for layer in layers if layer.varies),
    )
