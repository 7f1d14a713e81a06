"""Parts as boxes. What is round becomes a staircase of the same area."""

from collections.abc import Iterator, Mapping

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.conduction.parts import PartSection
from heatfield.errors import InputError, prefixed, warn
from heatfield.geometry.selectors import as_box

SHAPES_ALLOWED = "A flow takes boxes, circles, and cylinders that lie along x, y or z."
STEPS = 6  # in a quarter of a circle

Shape = tuple[list[Array], list[Array]]  # boxes, and the holes in them


def part_shapes(parts: Mapping[str, PartSection], dimension: int) -> dict[str, Shape]:
    """Of those that are no cuts. Each is displaced by all that come after it."""
    boxes = {}
    for name, part in parts.items():
        with prefixed(f"parts.{name}"):
            if part.polygon or part.file:
                raise InputError(SHAPES_ALLOWED)
            placements, own = part.part(shell=False).placements, list(_boxes(name, part, dimension))
            boxes[name] = [_placed(box, placement, dimension) for placement in placements for box in own]
    later = list(boxes.values())
    return {
        name: (boxes[name], [box for each in later[index + 1 :] for box in each])
        for index, name in enumerate(parts)
        if not parts[name].cut
    }


def _placed(box: Array, placement: Array, dimension: int) -> Array:
    turn = placement[:dimension, :dimension]
    if not np.allclose(turn, turn.round()):
        raise InputError(SHAPES_ALLOWED)
    return as_box({"box": (box[:, :dimension] @ turn.round().T + placement[:dimension, 3]).tolist()})


def _padded(point: list[float], dimension: int) -> Array:
    if len(point) != dimension:
        raise InputError(f"Each point needs {dimension} coordinates, as the grid has.")
    return np.pad(point, (0, 3 - dimension))


def _boxes(name: str, part: PartSection, dimension: int) -> Iterator[Array]:
    if part.box:
        yield as_box({"box": [_padded(corner, dimension)[:dimension].tolist() for corner in part.box]})
        return
    if part.cylinder:
        ends = np.array([_padded(end, dimension) for end in (part.cylinder.start, part.cylinder.end)])
    elif part.sphere:
        ends = np.array([_padded(part.sphere.centre, dimension)] * 2)
    across = np.flatnonzero(ends[0, :dimension] == ends[1, :dimension])
    if len(across) != 2:
        raise InputError(SHAPES_ALLOWED)
    warn(
        f"parts.{name} is round, and the grid makes a staircase of it. Its volume is right, but its surface is a "
        "quarter too large, so its friction and its cooling may be off by several per cent."
    )
    angles = (np.arange(STEPS) + 0.5) * np.pi / 2 / STEPS
    corners = np.column_stack([np.cos(angles), np.sin(angles)])
    corners *= np.sqrt(np.pi / 4 / (corners[:, 0] @ np.diff(corners[:, 1], prepend=0)))
    for corner in corners * float(part.part(shell=False).radius or 0.0):
        box = np.sort(ends, axis=0)
        box[:, across] += [-corner, corner]
        yield as_box({"box": box[:, :dimension].tolist()})
