"""Convection from a disc that turns in open air, for a case file and for Python alike."""

from typing import Literal

from heatfield.errors import InputError, prefixed, suggest
from heatfield.fem.problem import Convection
from heatfield.inputs.arguments import in_unit
from heatfield.inputs.functions import SPACE, Value, as_function, derived
from heatfield.physics import convection, fluids

DiscCorrelationName = Literal["disc-face", "disc-rim"]

_FORMULAS = {"disc-face": convection.disc_face, "disc-rim": convection.disc_rim}


def disc_convection(correlation: DiscCorrelationName, speed: Value, radius: float | str, ambient: Value) -> Convection:
    """Return the convection from a disc that turns, or stands still, in open air.

    The film coefficient follows the speed and the local temperature difference, as it does in a case file.

    Args:
        correlation: "disc-face" for a flat face, or "disc-rim" for the cylindrical edge.
        speed: The disc's speed, in rpm. It may vary with t.
        radius: The disc's outer radius, in m.
        ambient: The air's temperature, in °C. It may vary with x, y, z and t.

    Returns:
        A `Convection`, to give to a `Boundary`.

    Raises:
        InputError: The correlation is unknown, the radius is not positive, or a unit is of the wrong kind.

    Example:
        >>> import heatfield as hf
        >>> film = hf.disc_convection("disc-face", speed="300 rpm", radius="150 mm", ambient=20)
        >>> round(float(film.h(T=20.0)))  # 0.4 k √(ω/ν), where there is no buoyancy
        15
    """
    if correlation not in _FORMULAS:
        raise InputError(f"There is no disc correlation '{correlation}'. {suggest(str(correlation), _FORMULAS)}")
    formula = _FORMULAS[correlation]
    metres = in_unit("radius", radius, "m")
    if not metres > 0:
        raise InputError(f"radius must be positive, not {radius}.")
    with prefixed("speed"):
        rpm = as_function(in_unit("speed", speed, "rpm", varies=True), ("t",))
    with prefixed("ambient"):
        air_temperature = as_function(in_unit("ambient", ambient, "degC", varies=True), (*SPACE, "t"))
    h = derived(lambda rate, wall, air: formula(metres, rate, fluids.air(air), wall - air), rpm, "T", air_temperature)
    return Convection(h, air_temperature)
