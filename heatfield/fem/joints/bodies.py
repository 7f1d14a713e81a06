"""The bodies of a problem: what each is made of, and which contacts lie between two of them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, prefixed, warn
from heatfield.fem.problem import HeatProblem
from heatfield.geometry.joints.links import find_bodies, solids_beside
from heatfield.geometry.selectors import select_cells
from heatfield.geometry.shapes import MOST_FACES
from heatfield.physics.materials import Material


class Bodies:
    """A body is a connected set of cells of one material, all on the same sides of the same contacts.

    Attributes:
        numbers: (cells,) The body of each cell.
        owners: (cells,) The index of each cell's material in `materials`.
        beside: (cells, 2) The faces of solids on which a shell's two flat sides lie, or −1.
        solid_sides: (cells,) How many of a cell's flat sides lie on solids.
        is_named: (cells,) Whether a contact names the cell.
        samples: (bodies,) One cell of each body.
    """

    def __init__(
        self, problem: HeatProblem, regions: Mapping[Any, Array], materials: Sequence[Material], owners: Array
    ) -> None:
        mesh = problem.mesh
        self.mesh = mesh
        self.contacts = problem.contacts
        self.materials = materials
        self.owners = owners
        self.thickness = np.zeros(mesh.cell_count) if mesh.thickness is None else mesh.thickness
        self.beside = solids_beside(mesh)
        self.solid_sides = (self.beside >= 0).sum(axis=1)
        self.is_named = np.zeros(mesh.cell_count, bool)
        self._kinds = 2 * owners + np.where(mesh.is_shell, 1, 0)  # cells of different kinds are never in one body
        self._firsts = defaultdict[int, set[str]](set)  # for each kind, the contacts whose first side it is on
        self._seconds = defaultdict[int, set[str]](set)  # likewise for the second side
        self._sizes: dict[str, int] = {}  # the number of cells on the two sides of each contact
        self._sort_by_contacts(regions)
        self.numbers, self.links = find_bodies(mesh, self._kinds)
        self.samples = np.unique(self.numbers, return_index=True)[1]

    def _sort_by_contacts(self, regions: Mapping[Any, Array]) -> None:
        """Give the cells on each side of each contact new kinds, and record which contacts apply to each kind."""
        sides: dict[str | int, Array] = {}
        for name, contact in self.contacts.items():
            with prefixed(f"contacts.{name}"):
                for side in (contact.first, contact.second):
                    sides[side] = regions[side] if side in regions else select_cells(self.mesh, side)
        count = self._kinds.max() + 1
        among_copies = {contact.first for contact in self.contacts.values() if contact.first == contact.second}
        for side, cells in sides.items():
            keys = self._kinds[cells] * (len(self.mesh.frames) + 1)
            if side in among_copies:
                keys += self.mesh.cell_frames[cells] + 1
            distinct, indices = np.unique(keys, return_inverse=True)
            self._kinds[cells] = count + indices
            self.is_named[cells] = True
            count += len(distinct)
        kinds = {side: set(np.unique(self._kinds[cells]).tolist()) for side, cells in sides.items()}
        for name, contact in self.contacts.items():
            has_no_resistance = contact.kind == "contact" and not (
                contact.resistance or contact.overall or contact.thickness
            )
            has_copies = contact.first == contact.second and np.ptp(self.mesh.cell_frames[sides[contact.first]]) > 0
            if (kinds[contact.first] & kinds[contact.second] and not has_copies) or has_no_resistance:
                raise InputError(
                    f"contacts.{name}: A contact needs two regions that do not overlap, or the copies of one part; "
                    "and a positive resistance."
                )
            self._sizes[name] = len(sides[contact.first]) + len(sides[contact.second])
            for table, side in ((self._firsts, contact.first), (self._seconds, contact.second)):
                for kind in kinds[side]:
                    table[kind].add(name)

    def contacts_between(self, cell: int, other: int) -> dict[str, int]:
        """Return the contacts between two cells, each with 1 if `cell` is on its first side and −1 otherwise.

        Air comes last, because it fills the gaps that the other contacts leave. A contact between smaller regions
        overrides one between larger regions, just as a region within another does.
        """
        kind = int(self._kinds[cell])
        other_kind = int(self._kinds[other])
        forward = self._firsts[kind] & self._seconds[other_kind]
        backward = self._seconds[kind] & self._firsts[other_kind]
        copies = self.mesh.cell_frames[[cell, other]]
        if copies[0] == copies[1]:  # a contact among copies does not divide one of them
            forward, backward = forward - backward, backward - forward
        elif copies[0] > copies[1]:  # its heat flow counts from the earlier copy
            forward -= backward
        smallest_size = min((self._sizes[name] for name in forward | backward), default=0)
        names = sorted(name for name in forward | backward if self._sizes[name] == smallest_size)
        names.sort(key=lambda name: self.contacts[name].kind == "air")
        kinds = [self.contacts[name].kind for name in names]
        if len(names) > 1 and kinds != ["contact", "air"]:
            listing = " and ".join(f"contacts.{name}" for name in names)
            if set(kinds) != {"contact"}:
                raise InputError(f"{listing} are all between the same bodies. Only a contact and air can share two.")
            warn(f"{listing} act side by side on the same faces, so they resist less than either. Add them in one.")
        return {name: 1 if name in forward else -1 for name in names}

    def contacts_through_skins(self, cell: int, other: int) -> dict[str, int]:
        """Like `contacts_between`, but for outer faces, where a contact may name the solid under a coating."""
        for first in (cell, *self._beneath(cell)):
            for second in (other, *self._beneath(other)):
                if contacts := self.contacts_between(first, second):
                    return contacts
        return {}

    def _beneath(self, cell: int) -> list[int]:
        return [face // MOST_FACES for face in self.beside[cell].tolist() if face >= 0]

    def depths_of_shells(self, faces: Array) -> Array:
        """Return the distance (faces,) from each face to the plane at which its shell's temperature is taken.

        That plane is the mid-surface, or the outside of a skin on a solid. The distance is 0 for solids and edges.
        """
        cells = faces // MOST_FACES
        is_skin = self.solid_sides[cells] == 1
        skin_fractions = np.where(self.mesh.opposite[faces] >= 0, 1.0, 0.0)  # 1 on the side that lies on the solid
        fractions = np.where(is_skin, skin_fractions, 0.5)
        return np.where(self.mesh.is_edge(faces), 0.0, self.thickness[cells] * fractions)
