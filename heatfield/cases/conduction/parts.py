"""The [parts] tables: geometry that is put together in the case file."""

from pathlib import Path
from typing import Annotated

from pydantic import Field, model_validator

from heatfield.cases.schema.fields import (
    Coordinate,
    Length,
    Point,
    Section,
    Switch,
    Whole,
    build,
    describe,
    given_keys,
    quantity,
)
from heatfield.cases.schema.sections import Direction
from heatfield.errors import InputError
from heatfield.geometry.builders.solids import Part

Angle = Annotated[float, *quantity("degree")]


class _Round(Section):
    radius: Length | None = describe("Or give the diameter.", None)
    diameter: Length | None = describe("In place of the radius.", None)

    @model_validator(mode="after")
    def _has_one_size(self) -> "_Round":
        if (self.radius is None) == (self.diameter is None):
            raise InputError("give either radius or diameter.")
        return self


class CylinderSection(_Round):
    start: Point = describe("The centre of one end.")
    end: Point = describe("The centre of the other.")


class SphereSection(_Round):
    centre: Point = describe("With two coordinates it is a circle.")


class TurnSection(Section):
    angle: Angle = describe("Anticlockwise, seen from where the axis points.")
    axis: Direction = describe('As [0, 0, 1] or "+z", which is the default.', None)
    through: Point | None = describe("A point on the axis. By default the origin.", None)


class RepeatSection(Section):
    """A row, with a step; or a ring, with an axis."""

    count: Whole = describe("The number of copies, the first included.", ge=1)
    step: Point | None = describe("The offset from each copy to the next.", None)
    axis: Direction = describe('The axis of a ring, as [0, 0, 1] or "+z".', None)
    through: Point | None = describe("A point on that axis. By default the origin.", None)
    angle: Angle | None = describe("The angle from each copy to the next. By default they fill the ring.", None)


class MirrorSection(Section):
    normal: Direction = describe('The normal of the plane, as [1, 0, 0] or "x".')
    through: Point | None = describe("A point in the plane. By default the origin.", None)
    keep: Switch = describe("Keep the original beside its image.", True)


class PartSection(Section):
    """One of box, cylinder, sphere, polygon and file. It is a region of its name, and displaces the parts before it.

    It is turned, then moved, then repeated, then mirrored.
    """

    box: Annotated[list[Point], Field(min_length=2, max_length=2)] | None = describe("Two opposite corners.", None)
    cylinder: CylinderSection | None = None
    sphere: SphereSection | None = None
    polygon: list[Point] | None = describe("Its corners in the xy plane. Alone it is 2D.", None)
    extrude: Coordinate | None = describe("How far the polygon extends along z.", None)
    revolve: Angle | None = describe("The angle through which the polygon is swept about the y axis.", None)
    file: Path | None = describe('A STEP, IGES or STL file. Each body is also a group, as "PART.BODY".', None)
    unit: str | None = describe('The unit of an STL file, as "mm".', None)
    without: list[str] = describe("The file's bodies to leave out. In a name, * stands for any text.", [])
    cut: Switch = describe(
        "Remove it from the parts before it. The faces that it bares are a group of its name.", False
    )
    turn: TurnSection | None = None
    move: Point | None = describe("The offset by which it is moved.", None)
    repeat: RepeatSection | None = None
    repeat_again: RepeatSection | None = None
    mirror: MirrorSection | None = None

    @property
    def is_solid_in_space(self) -> bool:
        """Tell whether the part is drawn here in 3D, so that it can be a shell."""
        points = self.box or ([self.sphere.centre] if self.sphere else [])
        return bool(self.cylinder or self.extrude or self.revolve or (points and len(points[0]) == 3))

    @property
    def is_line(self) -> bool:
        return self.box is not None and sum(low != high for low, high in zip(*self.box, strict=False)) == 1

    def part(self, shell: bool) -> Part:
        round_shape = self.cylinder or self.sphere
        radius = None
        if round_shape:
            radius = round_shape.radius or (round_shape.diameter or 0.0) / 2
        return build(
            Part,
            self,
            omit=["repeat_again"],
            cylinder=[self.cylinder.start, self.cylinder.end] if self.cylinder else None,
            sphere=self.sphere.centre if self.sphere else None,
            radius=radius,
            shell=shell,
            turn=given_keys(self.turn) if self.turn else None,
            repeat=[given_keys(repeat) for repeat in (self.repeat, self.repeat_again) if repeat],
            mirror=given_keys(self.mirror) if self.mirror else None,
        )
