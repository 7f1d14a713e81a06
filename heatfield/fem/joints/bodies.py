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
    """A body is linked cells of one material, which are on the same sides of the same contacts.

    For each cell, `numbers` has its body, `owners` its place among the `materials`, and `solid_sides` how many of its
    flat sides lie on solids. `samples` has a cell of each body.
    """

    def __init__(
        self, problem: HeatProblem, regions: Mapping[Any, Array], materials: Sequence[Material], owners: Array
    ) -> None:
        mesh = self.mesh = problem.mesh
        self.contacts, self.materials, self.owners = problem.contacts, materials, owners
        self.thickness = np.zeros(mesh.cell_count) if mesh.thickness is None else mesh.thickness
        self.beside = solids_beside(mesh)
        self.solid_sides = (self.beside >= 0).sum(axis=1)
        self.is_named = np.zeros(mesh.cell_count, bool)
        self._kinds = 2 * owners + mesh.is_shell
        self._firsts, self._seconds = defaultdict[int, set[str]](set), defaultdict[int, set[str]](set)
        self._sizes: dict[str, int] = {}  # of each contact, the cells on its two sides
        self._sort_by_contacts(regions)
        self.numbers, self.links = find_bodies(mesh, self._kinds)
        self.samples = np.unique(self.numbers, return_index=True)[1]

    def _sort_by_contacts(self, regions: Mapping[Any, Array]) -> None:
        sides: dict[str | int, Array] = {}
        for name, contact in self.contacts.items():
            with prefixed(f"contacts.{name}"):
                for side in (contact.first, contact.second):
                    sides[side] = regions[side] if side in regions else select_cells(self.mesh, side)
        count = self._kinds.max() + 1
        among_copies = {contact.first for contact in self.contacts.values() if contact.first == contact.second}
        for side, cells in sides.items():
            marks = self._kinds[cells] * (len(self.mesh.frames) + 1)
            if side in among_copies:
                marks += self.mesh.cell_frames[cells] + 1
            before, places = np.unique(marks, return_inverse=True)
            self._kinds[cells], self.is_named[cells] = count + places, True
            count += len(before)
        kinds = {side: set(np.unique(self._kinds[cells]).tolist()) for side, cells in sides.items()}
        for name, contact in self.contacts.items():
            is_nil = contact.kind == "contact" and not (contact.resistance or contact.overall or contact.thickness)
            has_copies = contact.first == contact.second and np.ptp(self.mesh.cell_frames[sides[contact.first]]) > 0
            if (kinds[contact.first] & kinds[contact.second] and not has_copies) or is_nil:
                raise InputError(
                    f"contacts.{name}: A contact needs two regions that do not overlap, or the copies of one part; "
                    "and a positive resistance."
                )
            self._sizes[name] = len(sides[contact.first]) + len(sides[contact.second])
            for table, side in ((self._firsts, contact.first), (self._seconds, contact.second)):
                for kind in kinds[side]:
                    table[kind].add(name)

    def contacts_between(self, cell: int, other: int) -> dict[str, int]:
        """For each, 1 if `cell` is on its first side, and else −1. Air comes last, as it takes what the rest leave.

        A contact between smaller regions overrides one between larger, as a region within another does.
        """
        one, two = int(self._kinds[cell]), int(self._kinds[other])
        forward = self._firsts[one] & self._seconds[two]
        backward = self._seconds[one] & self._firsts[two]
        copies = self.mesh.cell_frames[[cell, other]]
        if copies[0] == copies[1]:  # a contact among copies does not divide one of them
            forward, backward = forward - backward, backward - forward
        elif copies[0] > copies[1]:  # its heat flow counts from the earlier copy
            forward -= backward
        least = min((self._sizes[name] for name in forward | backward), default=0)
        names = sorted(name for name in forward | backward if self._sizes[name] == least)
        names.sort(key=lambda name: self.contacts[name].kind == "air")
        kinds = [self.contacts[name].kind for name in names]
        if len(names) > 1 and kinds != ["contact", "air"]:
            both = " and ".join(f"contacts.{name}" for name in names)
            if set(kinds) != {"contact"}:
                raise InputError(f"{both} are all between the same bodies. Only a contact and air can share two.")
            warn(f"{both} act side by side on the same faces, so they resist less than either. Add them in one.")
        return {name: 1 if name in forward else -1 for name in names}

    def contacts_through_skins(self, cell: int, other: int) -> dict[str, int]:
        """The same for outer faces, where a contact may name the solid under a coat."""
        for one in (cell, *self._beneath(cell)):
            for two in (other, *self._beneath(other)):
                if found := self.contacts_between(one, two):
                    return found
        return {}

    def _beneath(self, cell: int) -> list[int]:
        return [face // MOST_FACES for face in self.beside[cell].tolist() if face >= 0]

    def depths_of_shells(self, faces: Array) -> Array:
        """From a face to where its shell has its temperature: the middle, or the outside of a skin. 0 for the rest."""
        cells = faces // MOST_FACES
        shares = np.where(self.solid_sides[cells] == 1, self.mesh.opposite[faces] >= 0, 0.5)
        return np.asarray(self.thickness[cells] * shares * ~self.mesh.is_edge(faces))
