"""Place the copies of a part by turning, moving, repeating and mirroring it. A placement is a 4 × 4 matrix."""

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
    """Return the (copies, 4, 4) placements of a part that is turned, then moved, then repeated, then mirrored.

    The copies of an earlier repeat count fastest, and the mirror images come last.
    """
    matrices = np.eye(4)[None]
    if turn is not None:
        with prefixed("turn"):
            _require_keys(turn, needed={"angle"}, allowed={"axis", "through"})
            angle = in_unit("angle", turn["angle"], "degree")
            matrices = _rotation(turn, angle, dimension) @ matrices
    if move is not None:
        matrices = _translation(_point("move", move, dimension)) @ matrices
    for repeat in repeats:
        with prefixed("repeat"):
            pattern = _pattern(repeat, dimension, len(matrices))
            matrices = np.concatenate([motion @ matrices for motion in pattern])
    if mirror is not None:
        with prefixed("mirror"):
            _require_keys(mirror, needed={"normal"}, allowed={"through", "keep"})
            images = _reflection(mirror, dimension) @ matrices
            matrices = np.concatenate([matrices, images]) if mirror.get("keep", True) else images
    if dimension == 2 and not np.allclose(matrices[:, 2, [0, 1, 3]], 0):
        raise InputError("A 2D part must stay in the plane z = 0.")
    return matrices


def moved(placement: Array, points: Array) -> Array:
    """Apply a (4, 4) placement to (n, 3) points."""
    return np.asarray(points @ placement[:3, :3].T + placement[:3, 3])


def _pattern(keys: Keys, dimension: int, copies_so_far: int) -> list[Array]:
    """Return the (4, 4) motion to each position in a row or a ring."""
    is_row = "step" in keys
    _require_keys(keys, needed={"count"}, allowed={"step"} if is_row else {"step", "axis", "through", "angle"})
    count = keys["count"]
    if not isinstance(count, int | np.integer) or count < 1:
        raise InputError("Copies need a count of at least 1.")
    require_within("parts", copies_so_far * count, "Use fewer copies")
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


def _about_point(keys: Keys, linear: Array, dimension: int) -> Array:
    """Return the (4, 4) matrix that applies a (3, 3) linear map and leaves the point "through" where it is."""
    through = _point("through", keys.get("through", [0.0] * dimension), dimension)
    matrix = _translation(through - linear @ through)
    matrix[:3, :3] = linear
    return matrix


def _rotation(keys: Keys, degrees: float, dimension: int) -> Array:
    axis = unit_vector("axis", keys.get("axis", "z"))
    rotation = Rotation.from_rotvec(axis * degrees, degrees=True).as_matrix()
    # The rounding makes a quarter turn leave faces exactly flush.
    return _about_point(keys, rotation.round(15), dimension)


def _reflection(keys: Keys, dimension: int) -> Array:
    normal = unit_vector("normal", keys["normal"])
    return _about_point(keys, np.eye(3) - 2 * np.outer(normal, normal), dimension)


def _point(name: str, given: Any, dimension: int) -> Array:
    """Check that a point has the part's dimension, and return it with three coordinates, in metres."""
    point = np.asarray(in_unit(name, given, "m"), float)
    if point.shape != (dimension,) or not np.isfinite(point).all():
        raise InputError(f"{name} needs as many coordinates as the part, which is {dimension}.")
    return np.pad(point, (0, 3 - dimension))


def _require_keys(keys: Keys, *, needed: set[str], allowed: set[str]) -> None:
    if not isinstance(keys, Mapping) or needed - keys.keys():
        raise InputError(f"It is a table that needs the key {' and '.join(sorted(needed))}.")
    unknown = keys.keys() - needed - allowed
    if unknown:
        key = next(iter(unknown))
        raise InputError(f"Here there is no key '{key}'. {suggest(key, sorted(needed | allowed))}")
