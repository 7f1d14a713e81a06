"""Parts as boxes. What is round becomes a staircase of the same area."""

from collections.abc import Iterator, Mapping

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.conduction.parts import PartSection
from heatfield.errors import InputError, prefixed, warn
from heatfield.geometry.selectors import as_box

SHAPES_ALLOWED = "A flow takes boxes, circles, and cylinders that lie along x, y or z."
STEPS = 6  # in a quarter of a circle

Shape = tuple[list[Array], list[Array]]  # boxes, and the holes in them; each has its two corners, with shape (2, 3)


def part_shapes(parts: Mapping[str, PartSection], dimension: int) -> dict[str, Shape]:
    """Return the shape of each part that is not a cut. A part is displaced by all that come after it."""
    boxes = {}
    for name, part in parts.items():
        with prefixed(f"parts.{name}"):
            if part.polygon or part.file:
                raise InputError(SHAPES_ALLOWED)
            placements = part.part(shell=False).placements
            drawn = list(_boxes(name, part, dimension))
            boxes[name] = [_placed(box, placement, dimension) for placement in placements for box in drawn]
    names = list(parts)
    shapes = {}
    for index, name in enumerate(names):
        if not parts[name].cut:
            holes = [box for later in names[index + 1 :] for box in boxes[later]]
            shapes[name] = boxes[name], holes
    return shapes


def _placed(box: Array, placement: Array, dimension: int) -> Array:
    """Move a box by an affine map, which must keep its faces square to the axes."""
    rotation = placement[:dimension, :dimension]
    if not np.allclose(rotation, rotation.round()):
        raise InputError(SHAPES_ALLOWED)
    corners = box[:, :dimension] @ rotation.round().T + placement[:dimension, 3]
    return as_box({"box": corners.tolist()})


def _padded(point: list[float], dimension: int) -> Array:
    if len(point) != dimension:
        raise InputError(f"Each point needs {dimension} coordinates, as the grid has.")
    return np.pad(point, (0, 3 - dimension))


def _boxes(name: str, part: PartSection, dimension: int) -> Iterator[Array]:
    """Yield the boxes whose union is the part, as it is drawn."""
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
    staircase_area = corners[:, 0] @ np.diff(corners[:, 1], prepend=0)
    corners *= np.sqrt(np.pi / 4 / staircase_area)
    for corner in corners * float(part.part(shell=False).radius or 0.0):
        box = np.sort(ends, axis=0)
        box[:, across] += [-corner, corner]
        yield as_box({"box": box[:, :dimension].tolist()})
