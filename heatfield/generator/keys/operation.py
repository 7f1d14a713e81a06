"""The [operation] table of a generator case."""

from typing import Annotated, Any

import numpy as np
from pydantic import model_validator

from heatfield.cases.schema.fields import TIME, Section, TemperatureInTime, describe, quantity, varying
from heatfield.errors import InputError
from heatfield.inputs.functions import Function, as_function, at_least, derived

FULLY_FURLED = 1.2  # times the wind at which furling begins

WindSpeed = Annotated[float, *quantity("m/s", 0)]
Amperes = Annotated[float, *quantity("A", 0)]
Rpm = Annotated[float, *quantity("rpm", 0)]


class CurveSection(Section):
    """The turbine's current and speed against the wind. Past the last point they stay as they are."""

    wind: list[WindSpeed] = describe("Rising wind speeds.")
    current: list[Amperes] = describe("The current at each wind speed.")
    speed: list[Rpm] = describe("The rotor's speed at each wind speed.")
    cut_in: WindSpeed | None = describe(
        "Below this wind no current flows, and the rotor idles. By default the first wind.", None
    )
    furling: WindSpeed | None = describe(
        "The wind at which the tail begins to fold. It is folded at 1.2 times this.", None
    )
    furled_current: Amperes | None = describe(
        "The current once the tail is folded. By default the current where furling begins.", None
    )
    furled_speed: Rpm | None = describe(
        "The speed once the tail is folded. By default the speed where furling begins.", None
    )

    @model_validator(mode="after")
    def _is_a_curve(self) -> "CurveSection":
        if not 2 <= len(self.wind) == len(self.current) == len(self.speed) or np.any(np.diff(self.wind) <= 0):
            raise InputError("wind, current and speed need the same number of points, at least two, with wind rising.")
        if self.furling is not None and self.furling <= max(self.cut_in or 0, self.wind[0]):
            raise InputError("furling must lie above cut_in and the first wind speed.")
        return self

    def current_in(self, wind: Function) -> Function:
        charging = at_least(wind, self.wind[0] if self.cut_in is None else self.cut_in)

        def current(switch: Any, wind_speed: Any) -> Any:
            return switch * self._along(self.current, self.furled_current, wind_speed)

        return derived(current, charging, wind)

    def speed_at(self, wind: Any) -> Any:
        speed = self._along(self.speed, self.furled_speed, wind)
        if not self.wind[0]:
            return speed
        return speed * np.minimum(wind / self.wind[0], 1)  # below the first point it falls to rest with the wind

    def _along(self, values: list[float], furled: float | None, wind: Any) -> Any:
        """Interpolate the curve's `values` at this wind, passing over to the `furled` value as the tail folds."""
        free = np.interp(np.minimum(wind, self.furling or np.inf), self.wind, values)
        if self.furling is None or furled is None:
            return free
        return free + (furled - free) * np.clip((wind / self.furling - 1) / (FULLY_FURLED - 1), 0, 1)


class OperationSection(Section):
    """Give current (or copper_loss) and speed; or wind and a curve. With a [load], either of current and speed gives
    the other; with a [turbine] too, the wind gives both.
    """

    current: Annotated[Function, *varying("A", TIME, 0)] | None = describe("The rms current of a phase.", None)
    copper_loss: Annotated[Function, *varying("W", TIME, 0)] | None = describe(
        "All the heat made in the winding, whatever its temperature. It overrides current and losses.eddy.", None
    )
    speed: Annotated[Function, *varying("rpm", TIME, 0)] | None = describe(
        "The rotor's speed. Zero is a standstill.", None
    )
    ambient: TemperatureInTime = describe("The temperature of the air and the surroundings.")
    wind: Annotated[Function, *varying("m/s", TIME, 0)] | None = describe(
        "The wind speed. Wind cools the outer faces, and drives a turbine.", None
    )
    sun: Annotated[Function, *varying("W/m^2", TIME, 0)] | None = describe(
        "The sunshine along the axis; about 1000 at most.", None
    )
    curve: CurveSection | None = describe("It overrides current and speed.", None)

    def functions(self) -> list[Function]:
        return [value for _, value in self if isinstance(value, Function)]

    @property
    def running_current(self) -> Function:
        if self.curve and self.wind:
            return self.curve.current_in(self.wind)
        return self.current or as_function(0)

    @property
    def running_speed(self) -> Function:
        if self.curve and self.wind:
            return derived(self.curve.speed_at, self.wind)
        return self.speed or as_function(0)
