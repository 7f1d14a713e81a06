"""The [geometry] table: built-in parts."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from heatfield.cases.schema.fields import Length, LengthOrZero, Section, Variants, Whole, build, describe, validate
from heatfield.errors import InputError, suggest
from heatfield.geometry.builders.boxes import box_mesh
from heatfield.geometry.builders.fins import absorber_mesh, disc_mesh, fin_mesh, heat_sink_mesh, rod_mesh
from heatfield.geometry.mesh import Mesh


class Fin(Section):
    """A straight fin. Its base is at x = 0 and z runs along its length. Faces: base, tip, sides, ends."""

    shape: Literal["fin"]
    profile: Literal["rectangular", "triangular", "convex", "concave"] = describe(
        "The last two are parabolic.", "rectangular"
    )
    height: Length = describe("The height from base to tip.")
    thickness: Length = describe("The thickness at the base.")
    length: Length = describe("The length along the base.")

    def mesh(self, size: float | None) -> Mesh:
        return build(fin_mesh, self, omit=["shape"], size=size)


class Rod(Section):
    """A round bar along z, from z = 0. A pin is a rod that reports as a fin. Faces: base, tip, sides."""

    shape: Literal["rod", "pin"]
    diameter: Length = describe("The bar's diameter.")
    length: Length = describe("The length from base to tip.")

    def mesh(self, size: float | None) -> Mesh:
        return build(rod_mesh, self, omit=["shape"], size=size)


class Disc(Section):
    """A disc about z, from z = 0; with a bore it reports as a fin. Faces: bottom, top, sides (both), rim, base."""

    shape: Literal["disc", "annular-fin"]
    radius: Length = describe("The outer radius.")
    inner_radius: LengthOrZero = describe("The radius of the bore, which is the face named base.", 0)
    thickness: Length = describe("The thickness along the axis.")

    def mesh(self, size: float | None) -> Mesh:
        return build(disc_mesh, self, omit=["shape"], size=size)


class HeatSink(Section):
    """Plate fins that rise along y from a base whose underside is y = 0. Faces: base, fins, ends."""

    shape: Literal["heat-sink"]
    width: Length = describe("The width across the fins, along x.")
    length: Length = describe("The length of the fins, along z.")
    base_thickness: Length = describe("The plate's thickness.")
    fins: Whole = describe("How many; the outer two are flush with the edges.", le=500)
    fin_height: Length = describe("The fins' height above the plate.")
    fin_thickness: Length = describe("The thickness of one fin.")

    def mesh(self, size: float | None) -> Mesh:
        return build(heat_sink_mesh, self, omit=["shape"], size=size)


class Box(Section):
    """A rectangle or a box from the origin. Faces: west, east, south, north, bottom, top."""

    shape: Literal["box"]
    size: Annotated[list[Length], Field(min_length=2, max_length=3)] = describe("Two or three lengths.")
    cells: list[Whole] | None = describe("How many in each direction. By default from mesh.size, or 12.", None)

    def mesh(self, size: float | None) -> Mesh:
        return box_mesh(self.size, self.cells or [max(round(side / size), 1) if size else 12 for side in self.size])


class Absorber(Section):
    """The section of a solar absorber: one tube in its strip of sheet. Faces: sheet and crown (sunlit), bore."""

    shape: Literal["absorber"]
    spacing: Length = describe("The distance from tube to tube.")
    thickness: Length = describe("The sheet's thickness.")
    outer_diameter: Length = describe("The tube's outer diameter.")
    inner_diameter: Length = describe("The tube's inner diameter.")

    def mesh(self, size: float | None) -> Mesh:
        return build(absorber_mesh, self, omit=["shape"], size=size)


SHAPES: dict[str, type[Section]] = {
    "fin": Fin,
    "pin": Rod,
    "rod": Rod,
    "disc": Disc,
    "annular-fin": Disc,
    "heat-sink": HeatSink,
    "box": Box,
    "absorber": Absorber,
}


def _choose(table: Any) -> Section:
    name = table.get("shape") if isinstance(table, dict) else None
    if not isinstance(name, str) or name not in SHAPES:
        raise InputError(f"shape must name a built-in part. {suggest(str(name), SHAPES)}")
    return validate(SHAPES[name], table)


Geometry = Annotated[Any, Variants(Fin, Rod, Disc, HeatSink, Box, Absorber), PlainValidator(_choose)]
