"""Tables that several kinds of case share."""

import contextlib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from heatfield.cases.schema.fields import (
    Duration,
    Fraction,
    Kelvins,
    Section,
    Temperature,
    Unit,
    build,
    describe,
    given_keys,
    one_or_many,
    parse_varying,
    quantity,
    varying,
)
from heatfield.errors import InputError, prefixed
from heatfield.geometry.selectors import as_box, split_keys
from heatfield.geometry.surfaces.picking import unit_vector
from heatfield.inputs.functions import POSITIVE, SPACE, Function
from heatfield.inputs.units import parse_quantity
from heatfield.physics.constants import ZERO_CELSIUS
from heatfield.physics.materials import Material, Solid, built_in
from heatfield.solvers.time.stepping import ROOM_TEMPERATURE, Transient

PROPERTY = (*SPACE, "T")
ACCURACY = "Refine the mesh, and the time steps, until the probes, maxima and heat flows are this sure."
InitialTemperature = Annotated[Function, *varying("degC", SPACE, -ZERO_CELSIUS)]


def _where(value: Any) -> Any:
    """Check a selector, and return it with its lengths in metres."""
    if isinstance(value, list):
        return [_where(part) for part in value]
    if isinstance(value, Mapping):
        other_keys, spatial = split_keys(value)
        lengths = {key: _lengths(given) for key, given in spatial.items()}
        try:
            as_box(lengths)
        except TypeError:
            raise InputError("a plane is { z = 0 }, and a box { box = [[x0, y0, z0], [x1, y1, z1]] }.") from None
        return lengths | other_keys
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f'must be a name, a number, a plane, a box, a list of those, or "*"; not {value!r}.')
    return value


def _gravity(value: Any) -> Any:
    if value not in ([0, 0], [0, 0, 0]):
        unit_vector("direction", value)
    return value


def _lengths(value: Any) -> Any:
    return [_lengths(part) for part in value] if isinstance(value, list) else parse_quantity(value, "m")


Gravity = Annotated[Any, PlainValidator(_gravity)]
Selector = Annotated[Any, PlainValidator(_where)]


class TimeSection(Section):
    """Without this table a case is solved for its steady state."""

    end: Duration = describe("The length of the run.")
    initial: InitialTemperature | None = describe(
        "The temperature at the start. By default a generator's ambient temperature, else 20.", None
    )
    output: Annotated[Any, Unit("s"), one_or_many(lambda value: parse_quantity(value, "s"))] = describe(
        "The interval between results, or a list of times. By default 12 to 30 round intervals.", None
    )
    tolerance: Kelvins | None = describe(
        "The error allowed in one step. By default 0.01 K, or 0.05 % of the run's temperature differences if less.",
        None,
    )
    max_step: Duration | None = describe("The longest step. No load in a case file needs it.", None)
    step: Duration | None = describe("A fixed step, without error control.", None)
    scheme: Literal["euler", "second-order", "third-order"] = describe("All are implicit and L-stable.", "third-order")

    def transient(self, initial: float = ROOM_TEMPERATURE) -> Transient:
        """Return the settings of the run. `initial` applies if the table gives none."""
        return build(Transient, self, initial=self.initial or initial)


class SolverSection(Section):
    method: Literal["auto", "direct", "multigrid"] = describe("How linear systems are solved.", "auto")


def _conductivity(value: Any) -> Function:
    return parse_varying(value, "W/(m K)", PROPERTY, POSITIVE)


def _direction(value: Any) -> Any:
    unit_vector("direction", value)
    return value


Direction = Annotated[Any, PlainValidator(_direction)]


class MaterialSection(Section):
    """A table with the name of a built-in material changes only the properties that it gives."""

    conductivity: Annotated[Any, Unit("W/(m K)", PROPERTY), one_or_many(_conductivity)] = describe(
        "One value, or three principal values.", None
    )
    axes: Literal["cartesian", "cylindrical"] = describe(
        "Principal values are along x, y, z; or radial, tangential and axial, about z (y if axisymmetric). "
        "They follow each copy of a part, and a round part has its own axis.",
        "cartesian",
    )
    density: Annotated[Function, *varying("kg/m^3", PROPERTY, POSITIVE)] | None = describe("Transient runs only.", None)
    specific_heat: Annotated[Function, *varying("J/(kg K)", PROPERTY, POSITIVE)] | None = describe(
        "Transient runs only.", None
    )
    emissivity: Fraction | None = describe("The emissivity for radiation that states none.", None)
    latent_heat: Annotated[float, *quantity("J/kg", 0)] | None = describe(
        "The latent heat of fusion. It needs melting.", None
    )
    melting: Annotated[Any, Unit("degC"), one_or_many(lambda value: parse_quantity(value, "degC"))] = describe(
        "The melting point, or the two ends of a range over which the latent heat is spread evenly.", None
    )
    highest: Temperature | None = describe("A run warns above it. Each built-in material has its own.", None)


def find_material(name: str, materials: Mapping[str, MaterialSection]) -> Material:
    """Return a built-in material or one of the case's, which takes what it leaves out from a built-in namesake."""
    if name not in materials:
        return built_in(name, list(materials))
    properties = given_keys(materials[name])
    with contextlib.suppress(InputError):
        inherited = dict(vars(built_in(name)))
        if "melting" in properties:
            inherited["highest"] = None  # a metal that is meant to melt needs no warning that it does
        properties = inherited | properties
    if "conductivity" not in properties:
        raise InputError(f"materials.{name} needs a conductivity.")
    with prefixed(f"materials.{name}"):
        return Material(**properties)


def find_solid(name: str, materials: Mapping[str, MaterialSection]) -> Solid:
    """Return a material whose properties must all be given, as plain numbers."""
    material = find_material(name, materials)
    numbers = []
    if material.melting is not None:
        raise InputError(f"materials.{name} melts, which only a conduction case can follow.")
    for key in ("conductivity", "density", "specific_heat"):
        value = getattr(material, key)
        if value is None or isinstance(value, list) or getattr(value, "variables", None):
            raise InputError(f"materials.{name}.{key} must be given, as one number, for this kind of case.")
        numbers.append(value() if callable(value) else value)
    conductivity, density, specific_heat = numbers
    return Solid(conductivity, density, specific_heat, material.emissivity, highest=material.highest)
