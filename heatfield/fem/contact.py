"""Contact resistance: q = (T_first − T_second)/R across an interface, whether or not the meshes match."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, prefixed
from heatfield.fem.domain import Domain
from heatfield.fem.problem import Contact
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.normals import outward_normals
from heatfield.geometry.selectors import select_cells
from heatfield.geometry.touching import meets, outer_faces_of, parted

NUDGE = 0.03  # the gap that still counts as contact, as a share of a face's size


@dataclass(frozen=True)
class Interface:
    """`jump @ T` is T_first − T_second at points that have the `conductances` W/K and stand for `area`."""

    jump: csr_array
    conductances: Array
    area: float
    faces: Array

    @property
    def matrix(self) -> csr_array:
        return csr_array(self.jump.T @ self.jump.multiply(self.conductances[:, None]))

    def heat_flow(self, field: Array) -> float:
        return float(self.conductances @ (self.jump @ (field - field[0])))


def with_contacts(
    mesh: Mesh, contacts: Mapping[str, Contact], regions: Mapping[Any, Array]
) -> tuple[Mesh, dict[str, Interface]]:
    """The mesh parted along the contacts, and the interfaces that join it again."""
    if not contacts:
        return mesh, {}
    sides = {}
    for name, contact in contacts.items():
        with prefixed(f"contacts.{name}"):
            first, second = (
                regions[s] if s in regions else select_cells(mesh, s) for s in (contact.first, contact.second)
            )
            if len(np.intersect1d(first, second)) or not contact.resistance > 0:
                raise InputError("A contact needs two regions that do not overlap, and a positive resistance.")
            sides[name] = first, second
    mesh, interfaces = parted(mesh, list(sides.values())), {}
    for name, (first, second) in sides.items():
        forward, backward = _Side(mesh, first, second), _Side(mesh, second, first)
        # The side with more points resolves the interface better.
        side, sign = (forward, 1) if len(forward.areas) >= len(backward.areas) else (backward, -1)
        if not len(side.areas):
            raise InputError(f"contacts.{name}: '{contacts[name].first}' and '{contacts[name].second}' do not touch.")
        faces = np.union1d(forward.faces, backward.faces)
        interfaces[name] = Interface(
            sign * side.jump, side.areas / contacts[name].resistance, float(side.areas.sum()), faces
        )
    return mesh, interfaces


class _Side:
    """The quadrature points on one region's faces that touch the other."""

    def __init__(self, mesh: Mesh, own: Array, other: Array) -> None:
        faces = outer_faces_of(mesh, own)
        domain = Domain.of_faces(mesh, faces)
        blocks = list(mesh.face_blocks(faces))
        counts = domain.point_counts
        sizes = joined([np.linalg.norm(np.ptp(mesh.points[block.corners], axis=1), axis=1) for block, _ in blocks])
        nudges = outward_normals(mesh, faces) * NUDGE * np.repeat(sizes, counts)[:, None]
        touching, found = meets(mesh, domain.positions, nudges, other)
        rows = np.flatnonzero(touching)
        self.jump = csr_array(domain.interpolation[rows] - found.weights[rows])
        self.jump.data[np.abs(self.jump.data) < 1e-13] = 0.0
        self.jump.eliminate_zeros()
        self.areas = domain.weights[rows]
        covered = np.bincount(np.repeat(np.arange(len(counts)), counts), touching) > counts / 2
        self.faces = joined([numbers for _, numbers in blocks])[covered]
