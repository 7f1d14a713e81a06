"""Boxes, cylinders and spheres: their checks, their shapes in gmsh, and which points lie on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.inputs.arguments import OptionalQuantity, quantity, with_units
from heatfield.size_guards import require_within

Entity = tuple[int, int]

SLENDEREST = 600


@with_units()
class Part:
    """A box, a cylinder or a sphere, for `parts_mesh`. Give one of the three. Points of two coordinates make it 2D.

    Args:
        box: Two opposite corners, in m.
        cylinder: The centres of its two ends, in m.
        sphere: Its centre, in m. In 2D it is a circle.
        radius: Of the cylinder or the sphere, in m.
        cut: Remove it from the parts before it. The faces that this lays bare become a group of its name.
        shell: Keep only its surface, for a `Region` with a thickness. A box may then be flat.
        count: How many copies there are.
        step: From each copy to the next, in m.

    Raises:
        InputError: It is not exactly one shape, it has no size, or a value has a unit of the wrong kind.

    Example:
        >>> import heatfield as hf
        >>> hf.Part(cylinder=[[0, 0, 0], [0, 0, "40 mm"]], radius="2 mm", count=5, step=["8 mm", 0, 0]).radius
        0.002
    """

    box: Sequence[Sequence[Any]] | None = quantity("m", default=None)
    cylinder: Sequence[Sequence[Any]] | None = quantity("m", default=None)
    sphere: Sequence[Any] | None = quantity("m", default=None)
    radius: OptionalQuantity = quantity("m", default=None)
    cut: bool = False
    shell: bool = False
    count: int = 1
    step: Sequence[Any] | None = quantity("m", default=None)

    def __post_init__(self) -> None:
        if sum(each is not None for each in (self.box, self.cylinder, self.sphere)) != 1:
            raise InputError("A part is exactly one of box, cylinder and sphere.")
        if (self.radius is None) != (self.box is not None) or (self.radius is not None and not self.radius > 0):
            raise InputError("A cylinder or a sphere needs a positive radius, and a box takes none.")
        points = self.points
        if (
            len(points) != (1 if self.sphere is not None else 2)
            or points.shape[1] not in (2, 3)
            or not np.isfinite(points).all()
        ):
            raise InputError(
                "A box is two corners, a cylinder two ends and a sphere one centre, of 2 or 3 coordinates each."
            )
        if self.dimension == 2 and (self.shell or self.cylinder is not None):
            raise InputError("A 2D part is a box or a circle (sphere), and no shell. Give three coordinates.")
        extents = np.count_nonzero(np.ptp(points, axis=0))
        may_be_flat = self.dimension == 3 and (self.shell or self.cut)
        if (self.box is not None and extents < self.dimension - may_be_flat) or (
            self.cylinder is not None and not extents
        ):
            raise InputError("It has no volume. A flat box is a sheet, whose region needs a thickness.")
        if self.cylinder is not None and np.linalg.norm(np.ptp(points, axis=0)) > SLENDEREST * 2 * (self.radius or 0.0):
            raise InputError(
                f"A cylinder that is over {SLENDEREST} diameters long cannot be meshed in fair time. Model a shorter "
                "piece, or a box in 2D with mesh.axisymmetric."
            )
        if self.count < 1 or (
            self.count > 1 and (np.asarray(self.step).shape != (self.dimension,) or not np.any(self.step))
        ):
            raise InputError("Copies need a count of at least 1, and a step with as many coordinates as the part.")
        require_within("parts", self.count, "Use fewer copies")

    @property
    def points(self) -> Array:
        try:
            return np.array(
                [self.sphere] if self.sphere is not None else self.box if self.cylinder is None else self.cylinder,
                float,
                ndmin=2,
            )
        except (TypeError, ValueError):
            return np.empty((0, 0))

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @property
    def copies(self) -> Array:
        """The points of each, with three coordinates."""
        step = np.asarray(self.step, float) if self.count > 1 else np.zeros(self.dimension)
        return np.pad(
            self.points + np.arange(self.count)[:, None, None] * step, ((0, 0), (0, 0), (0, 3 - self.dimension))
        )


def add_shapes(occ: Any, part: Part, scale: float) -> list[Entity]:
    """`scale` is the model's unit, in metres."""
    radius, made = (part.radius or 0.0) / scale, []
    for points in part.copies / scale:
        low, sides = points.min(axis=0), np.ptp(points, axis=0)
        if part.cylinder is not None:
            made.append((3, occ.addCylinder(*points[0], *(points[1] - points[0]), radius)))
        elif part.sphere is not None:
            made.append(
                (3, occ.addSphere(*low, radius)) if part.dimension == 3 else (2, occ.addDisk(*low, radius, radius))
            )
        else:
            made.append((3, occ.addBox(*low, *sides)) if sides.all() else (2, _rectangle(occ, low, sides)))
    return made


def _rectangle(occ: Any, low: Array, sides: Array) -> int:
    first, second = np.diag(sides)[sides > 0]
    corners = [occ.addPoint(*point) for point in (low, low + first, low + first + second, low + second)]
    return occ.addPlaneSurface([occ.addCurveLoop([occ.addLine(corners[i - 1], corners[i]) for i in range(4)])])


def depths(part: Part, points: Array) -> Array:
    """How far each point lies inside the part; negative outside it."""
    deepest = np.full(len(points), -np.inf)
    for own in part.copies:
        if part.box is not None:
            depth = np.minimum(points - own.min(axis=0), own.max(axis=0) - points)[:, : part.dimension].min(axis=1)
        elif part.sphere is not None:
            depth = part.radius - np.linalg.norm(points - own[0], axis=1)
        else:
            length = np.linalg.norm(axis := own[1] - own[0])
            along = (points - own[0]) @ axis / length
            across = np.linalg.norm(np.cross(points - own[0], axis / length), axis=1)
            depth = np.min([along, length - along, part.radius - across], axis=0)
        deepest = np.maximum(deepest, depth)
    return deepest
