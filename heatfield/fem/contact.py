"""Contact resistance: q = (T_first − T_second)/R across an interface, whether or not the meshes match."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.errors import InputError, prefixed
from heatfield.fem.problem import Contact
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.overlap import Overlap, Surface, overlap
from heatfield.geometry.pieces import interpolation, quadrature
from heatfield.geometry.portions import Cover, union
from heatfield.geometry.selectors import select_cells
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.touching import outer_faces_of, parted, warn_if_touching


@dataclass(frozen=True)
class Interface:
    """`jump @ T` is T_first − T_second at points that have the `conductances` W/K and stand for `area`."""

    jump: csr_array
    conductances: Array
    area: float

    @property
    def matrix(self) -> csr_array:
        return csr_array(self.jump.T @ self.jump.multiply(self.conductances[:, None]))

    def heat_flow(self, field: Array) -> float:
        return float(self.conductances @ (self.jump @ (field - field[0])))


def with_contacts(
    mesh: Mesh, contacts: Mapping[str, Contact], regions: Mapping[Any, Array]
) -> tuple[Mesh, dict[str, Interface], Cover]:
    """The mesh parted along the contacts, the interfaces that join it again, and what they cover of its faces."""
    sides = {}
    for name, contact in contacts.items():
        with prefixed(f"contacts.{name}"):
            first, second = (
                regions[s] if s in regions else select_cells(mesh, s) for s in (contact.first, contact.second)
            )
            if len(np.intersect1d(first, second)) or not contact.total_resistance > 0:
                raise InputError("A contact needs two regions that do not overlap, and a positive resistance.")
            sides[name] = first, second
    mesh = parted(mesh, list(sides.values())) if sides else mesh
    interfaces, covers = {}, []
    for name, cells in sides.items():
        faces = [outer_faces_of(mesh, own) for own in cells]
        with prefixed(f"contacts.{name}"):
            if not all(map(len, faces)):
                raise _apart(contacts[name], np.inf)
            one, other = (Surface(mesh, own) for own in faces)
            forward, backward = overlap(one, other), overlap(other, one)
            # The side with more faces follows a curved interface better.
            is_forward = len(np.unique(forward.pieces.owners)) >= len(np.unique(backward.pieces.owners))
            side = forward if is_forward else backward
            if not side.pieces:
                raise _apart(contacts[name], side.least_gap)
            _require_sided(mesh, side)
        interfaces[name] = _interface(mesh, side, 1 if is_forward else -1, contacts[name].total_resistance)
        covers += [forward.cover, backward.cover]
    cover = union(covers)
    warn_if_touching(mesh, np.union1d(cover.whole, cover.targets), list(sides.values()))
    return mesh, interfaces, cover


def _require_sided(mesh: Mesh, side: Overlap) -> None:
    if mesh.has_shells:
        cells = np.column_stack([side.pieces.owners, side.opposite]) // MOST_FACES
        if (
            len(np.unique(cells, axis=0)) < len(np.unique([side.pieces.owners, side.opposite], axis=1).T)
            and mesh.is_shell[cells].all()
        ):
            raise InputError("Two shells lie in the same place. Draw each at its middle, half their thicknesses apart.")


def _interface(mesh: Mesh, side: Overlap, sign: int, resistance: float) -> Interface:
    pieces = side.pieces
    positions, weights = quadrature(mesh, pieces)
    own = interpolation(mesh, pieces.dimension, pieces.owners, positions)
    positions = (own @ mesh.points).reshape(positions.shape)
    jump = csr_array(sign * (own - interpolation(mesh, pieces.dimension, side.opposite, positions)))
    jump.data[np.abs(jump.data) < 1e-13] = 0.0
    jump.eliminate_zeros()
    areas = (weights * 2 * np.pi * positions[:, :, 0] if mesh.axisymmetric else weights).ravel()
    return Interface(jump, areas / resistance, float(areas.sum()))


def _apart(contact: Contact, gap: float) -> InputError:
    message = f"'{contact.first}' and '{contact.second}' do not touch"
    if not 0 < gap < np.inf:
        return InputError(f"{message}.")
    return InputError(
        f"{message}: there is a gap of {gap:.3g} m. Move them together and count the gap in the resistance, "
        "or fill it with a region of its own."
    )
