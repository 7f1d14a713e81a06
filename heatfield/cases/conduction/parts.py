"""The [parts] tables: geometry without a file."""

from typing import Annotated

from pydantic import Field, model_validator

from heatfield.cases.schema.fields import Length, Point, Section, Switch, Whole, describe
from heatfield.errors import InputError
from heatfield.geometry.builders.solids import Part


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


class RepeatSection(Section):
    count: Whole = describe("Of copies, the first included.", ge=1)
    step: Point = describe("From each to the next.")


class PartSection(Section):
    """One of box, cylinder and sphere. It is a region of its name, and displaces the parts before it."""

    box: Annotated[list[Point], Field(min_length=2, max_length=2)] | None = describe("Two opposite corners.", None)
    cylinder: CylinderSection | None = None
    sphere: SphereSection | None = None
    cut: Switch = describe(
        "Remove it from the parts before it. The faces that it bares are a group of its name.", False
    )
    repeat: RepeatSection | None = None

    def part(self, shell: bool) -> Part:
        round_one = self.cylinder or self.sphere
        return Part(
            box=self.box,
            cylinder=[self.cylinder.start, self.cylinder.end] if self.cylinder else None,
            sphere=self.sphere.centre if self.sphere else None,
            radius=(round_one.radius or (round_one.diameter or 0.0) / 2) if round_one else None,
            cut=self.cut,
            shell=shell,
            count=self.repeat.count if self.repeat else 1,
            step=self.repeat.step if self.repeat else None,
        )
