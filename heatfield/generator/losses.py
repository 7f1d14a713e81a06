"""The heat that the winding makes."""

from heatfield.generator.materials import COPPER_RESISTIVITY, COPPER_ZERO
from heatfield.geometry.builders.generator.machine import Coils
from heatfield.inputs.functions import Function, Value, as_function, derived

PHASES = 3
_TEMPERATURE = as_function("T")


def phase_resistance(coils: Coils, turns: float, fill_factor: float) -> float:
    """Of one phase at 20 °C, its coils in series, in Ω."""
    copper_area = fill_factor * coils.leg_width * coils.thickness / turns
    return COPPER_RESISTIVITY * coils.count / PHASES * turns * coils.turn_length / copper_area


def copper_loss(current: Value, resistance: float, reference: float) -> Function:
    """3I²R in W, where R is `resistance` at the `reference` temperature and grows as 234.5 + T."""
    per_kelvin = PHASES * resistance / (reference - COPPER_ZERO)
    return derived(lambda amperes, hot: per_kelvin * amperes**2 * (hot - COPPER_ZERO), current, _TEMPERATURE)
