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
    """Between two regions, over all their bodies. `contact` names the contact that states it, if one does.

    `place` is a point of it, and `gap` the widest that it spans, or for a joint of the kind "none" the narrowest.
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
        """A region that is bonded to itself is no news, unless it is across a gap."""
        return self.first != self.second or self.kind != "bonded" or bool(self.gap)

    def figures(self, dimension: int) -> dict[str, Any]:
        # Rounded, so that a coordinate of nothing does not read as 1e-19.
        place = self.place[:dimension].round(10) + 0.0
        return vars(self) | {"area": float(self.area), "gap": float(self.gap), "place": place.tolist()}


def ordered(one: int, other: int) -> Pair:
    return int(min(one, other)), int(max(one, other))


class Register:
    """`regions` has for each body its region's place among the `names`. Pairs that have `met` have their joint."""

    def __init__(self, contacts: Mapping[str, Contact], names: Sequence[str], regions: Array) -> None:
        self._contacts, self._names, self._regions = contacts, names, regions
        self.joints: list[Joint] = []
        self.met: set[Pair] = set()
        self._numbers: dict[tuple[str, str, str, str | None], int] = {}
        self._passing: set[Pair] = set()
        self._near: dict[Pair, tuple[float, Array]] = {}

    def enter(
        self, bodies: tuple[int, int], contact: str | None, sign: int, *, area: float, gap: float, place: Array
    ) -> tuple[int, int]:
        """`sign` is 1 if the first body is on the contact's first side, and else −1.

        Returns the joint's number, and the sign with which heat from the first body counts in it, or 0 if none passes.
        """
        kind = self._contacts[contact].kind if contact else "bonded"
        self.met.add(ordered(*bodies))
        if kind != "none":
            self._passing.add(ordered(*bodies))
        if not contact:
            sign = 1 if self._regions[bodies[0]] <= self._regions[bodies[1]] else -1
        first, second = (self._names[self._regions[body]] for body in bodies[::sign])
        if contact and first == second:
            first, second = str(self._contacts[contact].first), str(self._contacts[contact].second)
        return self._added(Joint(first, second, kind, contact, area, gap, place)), 0 if kind == "none" else sign

    def note_near(self, pair: Pair, gap: float, place: Array) -> None:
        self._near.setdefault(pair, (gap, place))

    @property
    def settled(self) -> set[Pair]:
        """Pairs of which all has been said."""
        return self.met | self._near.keys()

    def list_unjoined(self, pair: Pair, gap: float, place: Array) -> tuple[str, str]:
        first, second = (self._names[region] for region in sorted(self._regions[list(pair)]))
        self._added(Joint(first, second, "none", None, 0.0, gap, place))
        return first, second

    def _added(self, joint: Joint) -> int:
        number = self._numbers.setdefault((joint.first, joint.second, joint.kind, joint.contact), len(self.joints))
        if number == len(self.joints):
            self.joints.append(joint)
        else:
            known = self.joints[number]
            choose = min if joint.kind == "none" else max
            shown = choose(known, joint, key=lambda each: each.gap)
            self.joints[number] = replace(shown, area=known.area + joint.area)
        return number

    def contact_areas(self) -> dict[str, float]:
        areas = dict.fromkeys(self._contacts, 0.0)
        for joint in self.joints:
            if joint.contact:
                areas[joint.contact] += joint.area
        return areas

    def point_out_near_bodies(self) -> None:
        """All are listed. Only those with no way between them warn, as a part that overhangs its pad is usual."""
        groups = components(len(self._regions), *np.array([*self._passing], np.int64).reshape(-1, 2).T)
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
