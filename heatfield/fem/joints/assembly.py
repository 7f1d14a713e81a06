"""Decide the joint of each two bodies that meet, part the mesh accordingly, and tie it together again by area."""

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
    """The parted `mesh`, with the `origins` of its nodes. `cover` is what joints hide of the outer faces."""

    mesh: Mesh
    origins: Array
    joints: list[Joint]
    interface: Interface
    cover: Cover


def assembled(
    problem: HeatProblem, regions: Mapping[Any, Array], materials: Mapping[str, tuple[Material, Array]], owners: Array
) -> Assembly:
    """`regions` has the cells of each, and `owners` each cell's place among the `materials`."""
    mesh = problem.mesh
    bodies = Bodies(problem, regions, [material for material, _ in materials.values()], owners)
    register = Register(problem.contacts, list(materials), owners[bodies.samples])
    if len(bodies.samples) == 1 and not problem.contacts:
        return Assembly(mesh, np.arange(len(mesh.points)), [], _interface(mesh, bodies, register, []), union([]))
    parting, ties = matched_joints(bodies, register)
    more_ties, covers = unmatched_joints(bodies, register, parting, problem.join)
    cover = union(covers)
    register.point_out_near_bodies()
    warn_if_touching(mesh, cover.touched, bodies.numbers, register.settled)
    interface = _interface(parting.mesh, bodies, register, ties + more_ties)
    return Assembly(parting.mesh, parting.origins, register.joints, interface, cover)


def _interface(mesh: Mesh, bodies: Bodies, register: Register, ties: list[Ties]) -> Interface:
    crossings = together([each.crossings for each in ties], len(mesh.points))
    joints, signs = joined([each.joints for each in ties]), joined([each.signs for each in ties])
    depths = np.concatenate([np.empty((0, 2)), *(each.depths for each in ties)])
    positions, layers = crossings.first @ mesh.points, list[Layer]()
    for cells, own in zip(crossings.cells.T, depths.T, strict=True):
        layers += resistances.of_depths(
            mesh,
            bodies.materials,
            bodies.owners,
            cells=cells,
            depths=own,
            positions=positions,
            normals=crossings.normals,
        )
    areas, order = register.contact_areas(), np.argsort(joints, kind="stable")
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
