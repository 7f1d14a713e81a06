"""How a problem asks for a film coefficient that is found from the shape."""

from collections.abc import Sequence
from typing import Any, Literal

from heatfield.errors import InputError, suggest
from heatfield.inputs.arguments import OptionalQuantity, quantity, varying, with_units
from heatfield.inputs.functions import Value
from heatfield.physics.fluids import RANGES

KEYS = {
    "natural": ("length",),
    "forced": ("velocity", "direction", "length"),
    "duct": ("flow", "mass_flow", "inlet", "direction", "diameter", "area"),
}


@with_units()
class Correlation:
    """A film coefficient from the shape and the local temperature, for the `h` of a `Convection`.

    Args:
        name: "natural" for still fluid, "forced" for a stream, or "duct" for a flow that warms along a passage.
        fluid: "air" or "water", at one atmosphere.
        velocity: Of a stream, in m/s: its components, or a speed that may vary with t. Between fins it is that in the
            gaps.
        direction: Of a stream whose velocity is a speed, or of the flow in a duct.
        flow: Through a duct, in m³/s at the inlet's temperature. It may vary with t.
        mass_flow: In place of `flow`, in kg/s.
        inlet: A point near the end at which a duct's flow enters, in m.
        diameter: A duct's hydraulic diameter, in m. By default from the rim of its inlet.
        area: A duct's section, in m². By default from the same rim.
        length: Of the surfaces along the flow, in m, where the mesh holds only a part of them.
        factor: Multiplies the film coefficient, as for a calibration.

    Raises:
        InputError: The name or the fluid is unknown, or an argument is missing, out of range or meant for another name.

    Example:
        >>> import heatfield as hf
        >>> air = hf.Convection(hf.Correlation("natural"), ambient=20)
        >>> cube = hf.box_mesh([0.2, 0.2, 0.2], [2, 2, 2])
        >>> faces = {"air": hf.Boundary("*", convection=air)}
        >>> block = hf.HeatProblem(cube, {"body": hf.Region("copper", power=40)}, faces)
        >>> round(hf.solve(block).outputs["correlations"]["air"]["mean_h"])
        5
    """

    name: Literal["natural", "forced", "duct"]
    fluid: Literal["air", "water"] = "air"
    velocity: Value | Sequence[float | str] | None = varying("m/s", default=None)
    direction: Sequence[float] | str | None = None
    flow: Value | None = varying("m^3/s", default=None)
    mass_flow: Value | None = varying("kg/s", default=None)
    inlet: Sequence[Any] | None = quantity("m", default=None)
    diameter: OptionalQuantity = quantity("m", default=None)
    area: OptionalQuantity = quantity("m^2", default=None)
    length: OptionalQuantity = quantity("m", default=None)
    factor: float = 1.0

    def __post_init__(self) -> None:
        if self.name not in KEYS:
            raise InputError(f"There is no correlation '{self.name}'. {suggest(str(self.name), KEYS)}")
        if self.fluid not in RANGES:
            raise InputError(f"There is no fluid '{self.fluid}'. {suggest(str(self.fluid), RANGES)}")
        for key in {key for keys in KEYS.values() for key in keys} - set(KEYS[self.name]):
            if getattr(self, key) is not None:
                raise InputError(f'The correlation "{self.name}" takes no {key}.')
        if self.name == "forced" and self.velocity is None:
            raise InputError('The correlation "forced" needs a velocity.')
        if self.name == "duct" and (self.flow is None) == (self.mass_flow is None):
            raise InputError('The correlation "duct" needs either a flow or a mass_flow.')
        for key in ("diameter", "area", "length", "factor"):
            if getattr(self, key) is not None and not getattr(self, key) > 0:
                raise InputError(f"{key} must be positive, not {getattr(self, key)}.")
