"""What is asked of a mesher, and how gmsh is told of a region's own element size."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.errors import InputError, prefixed, suggest
from heatfield.geometry.gmsh_model import extent, require_affordable
from heatfield.geometry.selectors import Where, as_box
from heatfield.inputs.arguments import in_unit

Entity = tuple[int, int]


@dataclass(frozen=True)
class Meshing:
    """`scale` is the model's unit in metres, if the user gave one. `size` and the `region_sizes` are in metres."""

    scale: float | None = None
    size: float | None = None
    region_sizes: Sequence[tuple[Where, float]] = ()
    shells: bool = False
    is_section: bool = False  # a plane model whose shells are lines
    is_patient: bool = False  # whether gmsh may take as long as it needs over each step


def size_pairs(sizes: Mapping[Any, Any] | Sequence[tuple[Where, float]]) -> list[tuple[Where, float]]:
    return [
        (where, in_unit("sizes", size, "m")) for where, size in (sizes.items() if isinstance(sizes, Mapping) else sizes)
    ]


def flattened(sizes: Sequence[tuple[Where, float]]) -> list[tuple[Where, float]]:
    """With a pair for each member of a list."""
    return [(each, size) for where, size in sizes for each in (where if isinstance(where, list | tuple) else [where])]


def limit_region_sizes(gmsh: Any, region_sizes: Sequence[tuple[Where, float]], scale: float) -> None:
    """By a callback, which leaves a script's own fields in force."""
    of_entities: dict[Entity, float] = {}
    of_boxes: list[tuple[list[float], list[float], float]] = []
    for where, size in region_sizes:
        with prefixed(f"the size of {where}"):
            if not size > 0:
                raise InputError("It must be positive.")
            for part in where if isinstance(where, list | tuple) else [where]:
                if isinstance(part, Mapping):
                    low, high = (as_box(part) / scale).tolist()
                    of_boxes.append((low, high, size / scale))
                    continue
                for entity in _entities(gmsh, part):
                    sides = sorted(extent(gmsh, entity))[-entity[0] :]
                    require_affordable(float(np.prod(sides)) / 20, size / scale, entity[0])  # it may be hollow
                    for each in _closure(gmsh, entity):
                        of_entities[each] = min(of_entities.get(each, size / scale), size / scale)

    def size_at(dimension: int, tag: int, x: float, y: float, z: float, usual: float) -> float:
        usual = max(usual, floor)
        for low, high, size in of_boxes:
            if low[0] <= x <= high[0] and low[1] <= y <= high[1] and low[2] <= z <= high[2]:
                usual = min(usual, size)
        return min(usual, of_entities.get((dimension, tag), 1e22))

    if region_sizes:
        floor = gmsh.option.getNumber("Mesh.MeshSizeMin")
        gmsh.option.setNumber("Mesh.MeshSizeMin", min(floor, *(size / scale for _, size in region_sizes)))
        gmsh.model.mesh.setSizeCallback(size_at)


def _entities(gmsh: Any, name: Any) -> list[Entity]:
    """Of a physical group or, where the model has none, by their own number."""
    model, top = gmsh.model, gmsh.model.getDimension()
    groups = [group for group in reversed(model.getPhysicalGroups()) if group[0] >= 1]
    names = {model.getPhysicalName(*group).strip() or str(group[1]): group for group in reversed(groups)}
    for known, group in [*names.items(), *((str(group[1]), group) for group in groups)]:
        if known.casefold() == str(name).casefold():
            return [(group[0], abs(tag)) for tag in model.getEntitiesForPhysicalGroup(*group)]
    if not model.getPhysicalGroups(top) and str(name).isdecimal() and (top, int(name)) in model.getEntities(top):
        return [(top, int(name))]
    raise InputError(f"A size needs a group or a box, and there is no group '{name}'. {suggest(str(name), names)}")


def _closure(gmsh: Any, entity: Entity) -> set[Entity]:
    below = [(entity[0] - 1, int(tag)) for tag in gmsh.model.getAdjacencies(*entity)[1]] if entity[0] else []
    return {(int(entity[0]), int(entity[1]))}.union(*(_closure(gmsh, each) for each in below))
