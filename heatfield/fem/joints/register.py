"""The table of joints, as it is filled: which bodies have met, in what way, and which are near but not joined."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.fem.problem import Contact
from heatfield.geometry.connectivity import components
from heatfield.geometry.quality import describe_point

MOST_WARNINGS = 3

Pair = tuple[int, int]  # of bodies, the lower number first


@dataclass(frozen=True)
class Joint:
    """One kind of joint between two regions, summed over all their bodies.

    `contact` names the contact that defines it, if any. `gap` is the widest gap that it spans, or the narrowest for
    the kind "none". `place` (3,) is a point on it.
    """

    first: str
    second: str
    kind: str
    contact: str | None
    area: float
    gap: float
    place: Array

    @property
    def is_listed(self) -> bool:
        """Whether results list the joint. They omit a region that is bonded to itself, except across a gap."""
        return self.first != self.second or self.kind != "bonded" or bool(self.gap)

    def figures(self, dimension: int) -> dict[str, Any]:
        # Rounding keeps a zero coordinate from reading as 1e-19, and adding 0.0 removes the sign of −0.0.
        place = self.place[:dimension].round(10) + 0.0
        return vars(self) | {"area": float(self.area), "gap": float(self.gap), "place": place.tolist()}


def ordered(one: int, other: int) -> Pair:
    return int(min(one, other)), int(max(one, other))


class Register:
    """Collects the `joints` as they are found. `met` holds the pairs of bodies that already have one.

    `regions` (bodies,) gives the index of each body's region in `names`.
    """

    def __init__(self, contacts: Mapping[str, Contact], names: Sequence[str], regions: Array) -> None:
        self._contacts = contacts
        self._names = names
        self._regions = regions
        self.joints: list[Joint] = []
        self.met: set[Pair] = set()
        self._numbers: dict[tuple[str, str, str, str | None], int] = {}
        self._conducting: set[Pair] = set()
        self._near: dict[Pair, tuple[float, Array]] = {}  # the gap and its position
        self._faceted: dict[Pair, Array] = {}

    def enter(
        self, bodies: tuple[int, int], contact: str | None, sign: int, *, area: float, gap: float, place: Array
    ) -> tuple[int, int]:
        """Record an area of a joint. `sign` is 1 if the first body is on the contact's first side, and −1 otherwise.

        Return the joint's number, and the sign with which heat from the first body counts in it, or 0 if none passes.
        """
        kind = self._contacts[contact].kind if contact else "bonded"
        self.met.add(ordered(*bodies))
        if kind != "none":
            self._conducting.add(ordered(*bodies))
        if not contact:
            sign = 1 if self._regions[bodies[0]] <= self._regions[bodies[1]] else -1
        first, second = (self._names[self._regions[body]] for body in bodies[::sign])
        if contact and first == second:
            first = str(self._contacts[contact].first)
            second = str(self._contacts[contact].second)
        number = self._add(Joint(first, second, kind, contact, area, gap, place))
        if kind == "none":
            return number, 0
        return number, sign

    def note_near(self, pair: Pair, gap: float, place: Array) -> None:
        self._near.setdefault(pair, (gap, place))

    def note_faceted(self, pair: Pair, place: Array) -> None:
        """Record curved faces whose facets cross, so that they may or may not touch."""
        self._faceted[pair] = place

    @property
    def settled(self) -> set[Pair]:
        """The pairs of bodies that have a joint, or that have been noted as near."""
        return self.met | self._near.keys()

    def list_unjoined(self, pair: Pair, gap: float, place: Array) -> tuple[str, str]:
        """Record a joint of the kind "none", and return the names of its two regions."""
        first, second = (self._names[region] for region in sorted(self._regions[list(pair)]))
        self._add(Joint(first, second, "none", None, 0.0, gap, place))
        return first, second

    def _add(self, joint: Joint) -> int:
        """Add the joint, or merge it into a like one between the same regions, and return its number."""
        number = self._numbers.setdefault((joint.first, joint.second, joint.kind, joint.contact), len(self.joints))
        if number == len(self.joints):
            self.joints.append(joint)
        else:
            known = self.joints[number]
            choose = min if joint.kind == "none" else max
            shown = choose(known, joint, key=lambda candidate: candidate.gap)
            self.joints[number] = replace(shown, area=known.area + joint.area)
        return number

    def contact_areas(self) -> dict[str, float]:
        areas = dict.fromkeys(self._contacts, 0.0)
        for joint in self.joints:
            if joint.contact:
                areas[joint.contact] += joint.area
        return areas

    def point_out_near_bodies(self) -> None:
        """List the bodies that are near but not joined.

        Warn only if no other path conducts between them, since a part often overhangs its pad.
        """
        edges = np.array([*self._conducting], np.int64).reshape(-1, 2)
        groups = components(len(self._regions), *edges.T)
        messages: dict[tuple[str, str], str] = {}
        for pair, (gap, place) in sorted(self._near.items(), key=lambda item: item[1][0]):
            if pair not in self.met:
                names = self.list_unjoined(pair, gap, place)
                if groups[pair[0]] != groups[pair[1]]:
                    messages.setdefault(names, _not_joined(*names, gap, place))
        for message in list(messages.values())[:MOST_WARNINGS]:
            warn(message)
        if len(messages) > MOST_WARNINGS:
            warn(f"{len(messages) - MOST_WARNINGS} more pairs of regions are near but not joined. See the joints.")
        unwarned = [pair for pair in self._faceted if groups[pair[0]] == groups[pair[1]]]
        if unwarned:
            regions = " and ".join(dict.fromkeys(self._names[self._regions[body]] for body in unwarned[0]))
            others = f" So do {len(unwarned) - 1} more pairs of bodies." if len(unwarned) > 1 else ""
            where = describe_point(self._faceted[unwarned[0]].round(10) + 0.0)
            warn(
                f"Curved faces of {regions} meet near {where}, but their facets cannot tell a fit from a clearance, so "
                f'no heat passes there.{others} If they touch, add a [contacts] table with the kind "bonded".'
            )


def _not_joined(first: str, second: str, gap: float, place: Array) -> str:
    names = f"Two bodies of {first}" if first == second else f"{first} and {second}"
    place = place.round(10) + 0.0
    if not gap:
        return (
            f"{names} touch only at a point or along a line, near {describe_point(place)}, so no heat passes between "
            "them. Draw the area over which they are pressed or glued together."
        )
    return (
        f"{names} are {1000 * gap:.3g} mm apart near {describe_point(place)}, but are not joined: no heat passes "
        "between them, and boundaries act within the gap. Add a [contacts] table with a resistance or a layer, or "
        'with the kind "air", "bonded" or "none".'
    )
