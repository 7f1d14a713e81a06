"""A part of an assembly: its shape, its checks, its copies, and which points lie on it."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.geometry.builders.outlines import depths_within, require_simple
from heatfield.geometry.builders.placements import moved, placements
from heatfield.geometry.readers.cad.files import IGES, STEP
from heatfield.inputs.arguments import OptionalQuantity, quantity, with_units

SLENDEREST = 600  # the greatest length of a cylinder, in diameters
FULL_TURN = 360.0  # degrees


@with_units()
class Part:
    """A shape for `parts_mesh`: one of box, cylinder, sphere, polygon and file. Points of two coordinates make it 2D.

    It is turned, then moved, then repeated, then mirrored. Angles are in degrees.

    Args:
        box: Two opposite corners, in m.
        cylinder: The centres of its two ends, in m.
        sphere: Its centre, in m. In 2D it is a circle.
        radius: The radius of the cylinder or the sphere, in m.
        cut: Remove it from the parts before it. The faces that this lays bare become a group of its name.
        shell: Keep only its surface, or in 2D its outline, for a `Region` with a thickness. A box may then be flat.
        count: How many copies there are.
        step: The offset from each copy to the next, in m.
        polygon: Its corners in the xy plane, in m. Alone it is 2D.
        extrude: How far the polygon extends along z, in m.
        revolve: The angle through which the polygon is swept about the y axis.
        file: A STEP, IGES or STL file. Each of its bodies is also a group, as "PART.BODY".
        without: Names of the file's bodies to leave out, in which * stands for any text.
        turn: A table of "angle", "axis" (by default z) and "through", a point on it (by default the origin).
        move: The translation, in m.
        repeat: A table, or a list of tables that each repeat all before. A row has "count" and "step". A ring has
            "count", "axis" and optionally "through" and the "angle" from each copy to the next.
        mirror: A table of "normal" and "through", for the plane. The original stays, unless "keep" is False.
        unit: The unit of the coordinates of an STL file, as "mm".

    Raises:
        InputError: It is not exactly one shape, it has no size, or a value has a unit of the wrong kind.

    Example:
        >>> import heatfield as hf
        >>> hf.Part(cylinder=[[0, 0, 0], [0, 0, "40 mm"]], radius="2 mm", count=5, step=["8 mm", 0, 0]).radius
        0.002
        >>> fin = hf.Part(polygon=[[0.01, 0], [0.03, 0], [0.01, 0.002]], extrude=0.05, repeat={"count": 8, "axis": "z"})
        >>> len(fin.placements)
        8
    """

    box: Sequence[Sequence[Any]] | None = quantity("m", default=None)
    cylinder: Sequence[Sequence[Any]] | None = quantity("m", default=None)
    sphere: Sequence[Any] | None = quantity("m", default=None)
    radius: OptionalQuantity = quantity("m", default=None)
    cut: bool = False
    shell: bool = False
    count: int = 1
    step: Sequence[Any] | None = quantity("m", default=None)
    polygon: Sequence[Sequence[Any]] | None = quantity("m", default=None)
    extrude: OptionalQuantity = quantity("m", default=None)
    revolve: OptionalQuantity = quantity("degree", default=None)
    file: str | Path | None = None
    without: Sequence[str] = ()
    turn: Mapping[str, Any] | None = None
    move: Sequence[Any] | None = quantity("m", default=None)
    repeat: Mapping[str, Any] | Sequence[Mapping[str, Any]] = ()
    mirror: Mapping[str, Any] | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        shapes = (self.box, self.cylinder, self.sphere, self.polygon, self.file)
        if len([shape for shape in shapes if shape is not None]) != 1:
            raise InputError("A part is exactly one of box, cylinder, sphere, polygon and file.")
        is_round = self.cylinder is not None or self.sphere is not None
        if (self.radius is not None) != is_round or (self.radius is not None and not self.radius > 0):
            raise InputError("A cylinder or a sphere needs a positive radius, and a box takes none.")
        if self.polygon is None and (self.extrude is not None or self.revolve is not None):
            raise InputError("extrude and revolve are for a polygon.")
        if isinstance(self.without, str) or (self.without and self.file is None):
            raise InputError("without is a list of names, of the bodies in a file.")
        if (self.unit is not None) != self.is_faceted:
            raise InputError('An STL file states no unit, so give it one, as unit = "mm". No other part takes one.')
        if self.file is not None:
            self._check_file(Path(self.file))
        elif self.polygon is not None:
            self._check_polygon()
        else:
            self._check_primitive()
        if self.dimension == 2 and self.cylinder is not None:
            raise InputError("A 2D part is a box, a circle (sphere) or a polygon. Give a cylinder three coordinates.")
        if self.count < 1 or (self.count > 1 and not self._has_valid_step()):
            raise InputError("Copies need a count of at least 1, and a step with as many coordinates as the part.")
        _ = self.placements  # computing them checks turn, move, repeat and mirror

    def _has_valid_step(self) -> bool:
        return np.asarray(self.step).shape == (self.dimension,) and bool(np.any(self.step))

    def _check_file(self, path: Path) -> None:
        if path.suffix.lower() not in (*STEP, *IGES, ".stl"):
            raise InputError(f"A part's file must be STEP, IGES or STL, and {path.name} is none of them.")
        if self.is_faceted and self.cut:
            raise InputError("An STL file cannot be a cut. Export it as STEP.")
        if not path.is_file():
            raise InputError(f"There is no file {path}.")
        if self.shell:
            raise InputError("The bodies of a file stay solids. Give the thickness to a region of their faces.")

    def _check_polygon(self) -> None:
        require_simple(self.points)
        if self.extrude is not None and (self.revolve is not None or not self.extrude):
            raise InputError("A polygon is either extruded, by a length that is not zero, or revolved.")
        if self.revolve is not None and not (0 < self.revolve <= FULL_TURN and self.points[:, 0].min() >= 0):
            raise InputError("A polygon is revolved about the y axis by up to 360 degrees, and must lie at x ≥ 0.")

    def _check_primitive(self) -> None:
        points = self.points
        point_count = 1 if self.sphere is not None else 2
        if len(points) != point_count or points.shape[1] not in (2, 3) or not np.isfinite(points).all():
            raise InputError(
                "A box is two corners, a cylinder two ends and a sphere one centre, of 2 or 3 coordinates each."
            )
        extents = np.ptp(points, axis=0)
        spanned_axes = np.count_nonzero(extents)
        may_be_flat = self.shell or (self.cut and self.dimension == 3)
        needed_axes = self.dimension - 1 if may_be_flat else self.dimension
        is_empty_box = self.box is not None and spanned_axes < needed_axes
        is_empty_cylinder = self.cylinder is not None and spanned_axes == 0
        if is_empty_box or is_empty_cylinder:
            raise InputError("It has no volume. A flat box is a sheet, whose region needs a thickness.")
        if self.cylinder is not None and np.linalg.norm(extents) > SLENDEREST * 2 * (self.radius or 0.0):
            raise InputError(
                f"A cylinder that is over {SLENDEREST} diameters long cannot be meshed in fair time. "
                "Model a shorter piece, or a box in 2D with mesh.axisymmetric."
            )

    @property
    def is_faceted(self) -> bool:
        return self.file is not None and Path(self.file).suffix.lower() == ".stl"

    @property
    def points(self) -> Array:
        """The (n, dimension) points that define the shape, before it is placed. A file has none."""
        shapes = (self.box, self.cylinder, self.sphere, self.polygon)
        given = next((shape for shape in shapes if shape is not None), np.empty((0, 3)))
        try:
            return np.array(given, float, ndmin=2)
        except (TypeError, ValueError):
            return np.empty((0, 0))

    @property
    def points_in_space(self) -> Array:
        return np.pad(self.points, ((0, 0), (0, 3 - self.points.shape[1])))

    @property
    def dimension(self) -> int:
        return 3 if self.extrude or self.revolve else self.points.shape[1]

    @functools.cached_property
    def placements(self) -> Array:
        """The (copies, 4, 4) matrices that take the shape to each of its copies."""
        repeats: list[Mapping[str, Any]] = []
        if self.count > 1:
            repeats.append({"count": self.count, "step": self.step})
        if isinstance(self.repeat, Mapping):
            repeats.append(dict(self.repeat))
        else:
            repeats.extend(self.repeat)
        return placements(self.dimension, turn=self.turn, move=self.move, repeats=repeats, mirror=self.mirror)

    @property
    def copies(self) -> Array:
        """The defining points of every copy, with the shape (copies, n, 3)."""
        return np.array([moved(placement, self.points_in_space) for placement in self.placements])

    @property
    def axis(self) -> Array:
        """A point and a unit direction, (2, 3), before placement: the axis of a round shape, and otherwise z."""
        if self.cylinder is not None:
            start, end = self.points
            return np.array([start, (end - start) / np.linalg.norm(end - start)])
        centre = self.points_in_space[0] if self.sphere is not None else np.zeros(3)
        direction = [0.0, 1.0, 0.0] if self.revolve else [0.0, 0.0, 1.0]
        return np.array([centre, direction])


def copy_names(name: str, part: Part) -> list[str]:
    """Return NAME[1], NAME[2] and so on for the copies of a part, or just NAME if there is one."""
    count = len(part.placements)
    return [f"{name}[{number}]" for number in range(1, count + 1)] if count > 1 else [name]


def depths(part: Part, points: Array) -> Array:
    """Return how far (n, 3) points lie inside any copy of a part; negative outside. The part must not be a file."""
    by_copy = [_unplaced_depths(part, moved(np.linalg.inv(placement), points)) for placement in part.placements]
    return np.asarray(np.max(by_copy, axis=0))


def _unplaced_depths(part: Part, points: Array) -> Array:
    """Return how far (n, 3) points lie inside the shape as it is defined, before it is placed."""
    defining = part.points_in_space
    if part.box is not None:
        inward = np.minimum(points - defining.min(axis=0), defining.max(axis=0) - points)
        return np.asarray(inward[:, : part.dimension].min(axis=1))
    if part.sphere is not None:
        return np.asarray(part.radius - np.linalg.norm(points - defining[0], axis=1))
    if part.cylinder is not None:
        start, direction = part.axis
        length = np.linalg.norm(defining[1] - start)
        axial = (points - start) @ direction
        radial = np.linalg.norm(np.cross(points - start, direction), axis=1)
        return np.asarray(np.min([axial, length - axial, part.radius - radial], axis=0))
    x, y, z = points.T
    if part.revolve:
        radii = np.hypot(x, z)
        depth = depths_within(_extended_past_axis(part.points), np.column_stack([radii, y]))
        if part.revolve == FULL_TURN:
            return depth
        half_angle = np.radians(part.revolve) / 2
        angle_from_middle = np.abs((np.arctan2(-z, x) - half_angle + np.pi) % (2 * np.pi) - np.pi)
        angle_from_end = np.clip(half_angle - angle_from_middle, -np.pi / 2, np.pi / 2)
        return np.asarray(np.minimum(depth, radii * np.sin(angle_from_end)))
    depth = depths_within(part.points, points[:, :2])
    if part.extrude:
        bottom = min(part.extrude, 0)
        top = max(part.extrude, 0)
        depth = np.min([depth, z - bottom, top - z], axis=0)
    return depth


def _extended_past_axis(corners: Array) -> Array:
    """Move the sides of an (n, 2) outline that lie on x = 0 well past it, because revolving them makes no surface."""
    extended = []
    for corner, following in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        extended.append(corner)
        if corner[0] == following[0] == 0:
            shift = np.array([corners[:, 0].max(), 0.0])
            extended += [corner - shift, following - shift]
    return np.array(extended)
