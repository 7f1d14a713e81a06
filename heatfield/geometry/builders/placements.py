"""Where the copies of a part stand: turned, moved, repeated and mirrored. Each is a rigid motion, as a 4 × 4 matrix."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from heatfield.arrays import Array
from heatfield.errors import InputError, prefixed, suggest
from heatfield.geometry.surfaces.picking import unit_vector
from heatfield.inputs.arguments import in_unit
from heatfield.runtime.size_guards import require_within

Keys = Mapping[str, Any]


def placements(
    dimension: int, *, turn: Keys | None, move: Sequence[Any] | None, repeats: Sequence[Keys], mirror: Keys | None
) -> Array:
    """In that order. The copies of an earlier repeat count fastest, and the mirror images come last."""
    found = np.eye(4)[None]
    if turn is not None:
        with prefixed("turn"):
            _require_keys(turn, needed={"angle"}, allowed={"axis", "through"})
            found = _rotation(turn, in_unit("angle", turn["angle"], "degree"), dimension) @ found
    if move is not None:
        found = _translation(_point("move", move, dimension)) @ found
    for repeat in repeats:
        with prefixed("repeat"):
            found = np.concatenate([each @ found for each in _pattern(repeat, dimension, len(found))])
    if mirror is not None:
        with prefixed("mirror"):
            _require_keys(mirror, needed={"normal"}, allowed={"through", "keep"})
            images = _reflection(mirror, dimension) @ found
            found = np.concatenate([found, images]) if mirror.get("keep", True) else images
    if dimension == 2 and not np.allclose(found[:, 2, [0, 1, 3]], 0):
        raise InputError("A 2D part must stay in the plane z = 0.")
    return found


def moved(placement: Array, points: Array) -> Array:
    return np.asarray(points @ placement[:3, :3].T + placement[:3, 3])


def _pattern(keys: Keys, dimension: int, before: int) -> list[Array]:
    is_row = "step" in keys
    _require_keys(keys, needed={"count"}, allowed={"step"} if is_row else {"step", "axis", "through", "angle"})
    count = keys["count"]
    if not isinstance(count, int | np.integer) or count < 1:
        raise InputError("Copies need a count of at least 1.")
    require_within("parts", before * count, "Use fewer copies")
    if is_row:
        step = _point("step", keys["step"], dimension)
        if count > 1 and not step.any():
            raise InputError("Copies need a step that is not zero.")
        return [_translation(index * step) for index in range(count)]
    if len(keys) == 1:
        raise InputError("Give a step for a row of copies, or an axis for a ring.")
    angle = in_unit("angle", keys.get("angle", 360 / count), "degree")
    return [_rotation(keys, index * angle, dimension) for index in range(count)]


def _translation(step: Array) -> Array:
    matrix = np.eye(4)
    matrix[:3, 3] = step
    return matrix


def _about(keys: Keys, linear: Array, dimension: int) -> Array:
    through = _point("through", keys.get("through", [0.0] * dimension), dimension)
    matrix = _translation(through - linear @ through)
    matrix[:3, :3] = linear
    return matrix


def _rotation(keys: Keys, degrees: float, dimension: int) -> Array:
    axis = unit_vector("axis", keys.get("axis", "z"))
    # Rounded, so that a quarter turn leaves faces exactly flush.
    return _about(keys, Rotation.from_rotvec(axis * degrees, degrees=True).as_matrix().round(15), dimension)


def _reflection(keys: Keys, dimension: int) -> Array:
    normal = unit_vector("normal", keys["normal"])
    return _about(keys, np.eye(3) - 2 * np.outer(normal, normal), dimension)


def _point(name: str, given: Any, dimension: int) -> Array:
    point = np.asarray(in_unit(name, given, "m"), float)
    if point.shape != (dimension,) or not np.isfinite(point).all():
        raise InputError(f"{name} needs as many coordinates as the part, which is {dimension}.")
    return np.pad(point, (0, 3 - dimension))


def _require_keys(keys: Keys, *, needed: set[str], allowed: set[str]) -> None:
    if not isinstance(keys, Mapping) or needed - keys.keys():
        raise InputError(f"It is a table that needs the key {' and '.join(sorted(needed))}.")
    for key in keys.keys() - needed - allowed:
        raise InputError(f"Here there is no key '{key}'. {suggest(key, sorted(needed | allowed))}")
