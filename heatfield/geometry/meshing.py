"""The options of a mesher, and the element sizes that gmsh is given for single regions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.errors import InputError, prefixed, suggest
from heatfield.geometry.gmsh_model import extent, require_affordable
from heatfield.geometry.selectors import Where, as_box
from heatfield.inputs.arguments import in_unit

Entity = tuple[int, int]  # a dimension and a tag, by which gmsh names a point, curve, surface or volume
_NO_SIZE_LIMIT = 1e22


@dataclass(frozen=True)
class Meshing:
    """The options of a mesher.

    `scale` is the model's unit in metres, if the user gave one. `size` and the `region_sizes` are in metres.
    """

    scale: float | None = None
    size: float | None = None
    region_sizes: Sequence[tuple[Where, float]] = ()
    shells: bool = False
    is_section: bool = False  # a plane model whose shells are lines
    is_patient: bool = False  # whether gmsh may take as long as it needs over each step


def size_pairs(sizes: Mapping[Any, Any] | Sequence[tuple[Where, float]]) -> list[tuple[Where, float]]:
    """Return the sizes as pairs of a selector and a size in metres."""
    pairs = sizes.items() if isinstance(sizes, Mapping) else sizes
    return [(where, in_unit("sizes", size, "m")) for where, size in pairs]


def flattened(sizes: Sequence[tuple[Where, float]]) -> list[tuple[Where, float]]:
    """Return the pairs, with a separate pair for each member of a list of selectors."""
    pairs: list[tuple[Where, float]] = []
    for where, size in sizes:
        selectors = where if isinstance(where, list | tuple) else [where]
        pairs.extend((selector, size) for selector in selectors)
    return pairs


def limit_region_sizes(gmsh: Any, region_sizes: Sequence[tuple[Where, float]], scale: float) -> None:
    """Limit the element size in groups and boxes. It uses a callback, which leaves a script's size fields in force."""
    if not region_sizes:
        return
    entity_sizes: dict[Entity, float] = {}
    box_sizes: list[tuple[list[float], list[float], float]] = []
    for where, size in region_sizes:
        # Each pair is flattened on its own, so that an error quotes the selector as the user wrote it.
        with prefixed(f"the size of {where}"):
            if not size > 0:
                raise InputError("It must be positive.")
            model_size = size / scale
            for selector, _ in flattened([(where, size)]):
                if isinstance(selector, Mapping):
                    low, high = (as_box(selector) / scale).tolist()
                    box_sizes.append((low, high, model_size))
                    continue
                for entity in _entities(gmsh, selector):
                    dimension = entity[0]
                    sides = sorted(extent(gmsh, entity))[-dimension:]
                    # The entity may be hollow, so only a small share of its bounding box counts.
                    require_affordable(float(np.prod(sides)) / 20, model_size, dimension)
                    for member in _closure(gmsh, entity):
                        entity_sizes[member] = min(entity_sizes.get(member, model_size), model_size)

    # gmsh's minimum would override a smaller size, so it is lowered, and the callback applies it everywhere else.
    minimum_size = gmsh.option.getNumber("Mesh.MeshSizeMin")
    gmsh.option.setNumber("Mesh.MeshSizeMin", min(minimum_size, *(size / scale for _, size in region_sizes)))

    def size_at(dimension: int, tag: int, x: float, y: float, z: float, proposed_size: float) -> float:
        size = max(proposed_size, minimum_size)
        for low, high, box_size in box_sizes:
            if low[0] <= x <= high[0] and low[1] <= y <= high[1] and low[2] <= z <= high[2]:
                size = min(size, box_size)
        return min(size, entity_sizes.get((dimension, tag), _NO_SIZE_LIMIT))

    gmsh.model.mesh.setSizeCallback(size_at)


def _entities(gmsh: Any, name: Any) -> list[Entity]:
    """Return the entities of a physical group or, where the model has no groups, the entity with that number."""
    model = gmsh.model
    dimension = model.getDimension()
    groups = [group for group in reversed(model.getPhysicalGroups()) if group[0] >= 1]
    by_name = {model.getPhysicalName(*group).strip() or str(group[1]): group for group in reversed(groups)}
    by_number = [(str(group[1]), group) for group in groups]
    for label, group in [*by_name.items(), *by_number]:
        if label.casefold() == str(name).casefold():
            return [(group[0], abs(tag)) for tag in model.getEntitiesForPhysicalGroup(*group)]
    if not model.getPhysicalGroups(dimension) and str(name).isdecimal():
        entity = (dimension, int(name))
        if entity in model.getEntities(dimension):
            return [entity]
    raise InputError(f"A size needs a group or a box, and there is no group '{name}'. {suggest(str(name), by_name)}")


def _closure(gmsh: Any, entity: Entity) -> set[Entity]:
    """Return the entity together with all the surfaces, curves and points that bound it."""
    dimension, tag = entity
    closure = {(int(dimension), int(tag))}
    if dimension > 0:
        for boundary_tag in gmsh.model.getAdjacencies(dimension, tag)[1]:
            closure |= _closure(gmsh, (dimension - 1, int(boundary_tag)))
    return closure
