"""The bodies of a CAD model, and gluing them so that they share their faces."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, warn
from heatfield.geometry.meshing import Entity
from heatfield.geometry.readers.overlaps import overlap_warning

DAMAGE = 0.01  # of a body's volume: a Boolean operation that changes it by more has gone wrong


@dataclass
class Body:
    """One body of one copy of a `part`, with the `groups` that it is in. `box` (2, 3) bounds it as it was drawn.

    `part` is empty for a body of a whole file.
    """

    part: str
    name: str
    groups: list[str]
    entities: list[Entity]
    box: Array

    @classmethod
    def of(cls, occ: Any, entity: Entity, *, part: str, name: str, groups: list[str]) -> "Body":
        return cls(part, name, groups, [entity], np.reshape(occ.getBoundingBox(*entity), (2, 3)))


def measure(occ: Any, entities: Sequence[Entity]) -> float:
    """Return the total length, area or volume of the entities."""
    return sum(abs(occ.getMass(*entity)) for entity in entities)


def glue(occ: Any, bodies: list[Body]) -> dict[str, set[Entity]]:
    """Make the bodies share their faces, and return the entities of each group.

    Of two that overlap, the later takes the volume, unless the other lies wholly within it.
    """
    bodies = [body for body in bodies if body.entities]
    entities = [entity for body in bodies for entity in body.entities]
    if len(bodies) == 1:
        occ.synchronize()
        return {name: set(entities) for name in bodies[0].groups}
    original_measures = [measure(occ, body.entities) for body in bodies]
    pieces = dict(zip(entities, occ.fragment(entities, [])[1], strict=True))
    occ.synchronize()
    body_pieces = [
        {piece for entity in body.entities for piece in pieces[entity] if piece[0] == entity[0]} for body in bodies
    ]
    owners: dict[tuple[str, Entity], int] = {}
    overlaps = []
    for index, (body, fragments) in enumerate(zip(bodies, body_pieces, strict=True)):
        if abs(measure(occ, list(fragments)) - original_measures[index]) > DAMAGE * original_measures[index]:
            raise InputError(f"Gluing changes the volume of {body.name}")
        for piece in fragments:
            owner = owners.get((body.part, piece))
            if owner is not None:
                overlaps.append((bodies[owner].name, body.name))
            if owner is None or not body_pieces[owner] < fragments:
                owners[body.part, piece] = index
    # Among the parts of a case, displacing is the stated rule. A whole file may overlap by mistake.
    if overlaps and not bodies[0].part:
        warn(overlap_warning(*overlaps[0]))
    groups: dict[str, set[Entity]] = {name: set() for name in group_names(bodies)}
    for (_, piece), index in owners.items():
        for name in bodies[index].groups:
            groups[name].add(piece)
    return {name: members for name, members in groups.items() if members}


def group_names(bodies: Sequence[Body]) -> list[str]:
    """Return the groups in the order in which they are numbered.

    In a whole file, the names of the bodies come before those of the assemblies above them.
    """
    body_names = [body.name for body in bodies if not body.part]
    return list(dict.fromkeys([*body_names, *(name for body in bodies for name in body.groups)]))
