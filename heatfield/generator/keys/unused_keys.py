"""Warn of a key that has no effect, because another overrides it or one that it needs is missing."""

from collections.abc import Iterator
from typing import Any

from heatfield.errors import warn
from heatfield.generator.electrics.alternator import phase_resistance
from heatfield.generator.keys.system import STANDARD_AIR

AGREEMENT = 0.05  # two ways to the same figure agree within what a wire's tolerance and a meter allow
WEATHER = 0.15  # the share by which heat and cold move the density of the air at one altitude
# Each key, and the keys that it overrides.
OVERRIDES = {
    "operation.copper_loss": ["operation.current", "coils.phase_resistance", "losses.eddy"],
    "operation.curve": ["operation.current", "operation.speed"],
    "cooling.air_flow": ["cooling.flow_coefficient"],
}
# Each key, and the key that it needs to have any effect.
NEEDS = {
    "coils.resistance_temperature": "coils.phase_resistance",
    "rotor.resin_margin": "rotor.cast",
    "cooling.absorptance": "operation.sun",
    "load.battery_resistance": "load.battery",
    "load.diode_drop": "load.battery",
    "turbine.diameter": "load",
    "site.mean_wind": "turbine",
    "site.weibull_shape": "site.mean_wind",
    "site.turbulence": "site.mean_wind",
}


def warn_of_unused_keys(spec: Any) -> None:
    for key, others in OVERRIDES.items():
        unused = [other for other in others if _stated(spec, other)]
        if _stated(spec, key) and unused:
            pronoun = "those" if len(unused) > 1 else "that"
            warn(f"{key} overrides {', '.join(unused)}, so changing {pronoun} has no effect.")
    for key, needed in NEEDS.items():
        if _stated(spec, key) and not _stated(spec, needed):
            warn(f"{key} has no effect without {needed}.")
    for message in _disagreements(spec):
        warn(message)
    used = spec.stator.resin, spec.coils.material, spec.magnets.material, spec.rotor.material
    for name in spec.materials:
        if name not in used:
            warn(f"materials.{name} has no effect, because no part is made of it.")


def _stated(spec: Any, key: str) -> bool:
    for name in key.split("."):
        if not spec or name not in spec.model_fields_set:
            return False
        spec = getattr(spec, name)
    return bool(spec)


def _disagreements(spec: Any) -> Iterator[str]:
    """Yield a warning wherever a key overrides others that would give a different value."""
    coils = spec.coils
    if _stated(spec, "coils.strands") and not (coils.wire_diameter or spec.guesses_the_wire):
        yield "coils.strands has no effect without coils.wire_diameter."
    if coils.fill_factor and coils.wire_diameter and abs(coils.wire_fill / coils.fill_factor - 1) > AGREEMENT:
        yield (
            f"coils.fill_factor ({coils.fill_factor:g}) overrides coils.wire_diameter and coils.strands, which would "
            f"give {coils.wire_fill:.2f}, so they have no effect on the resistance. Delete fill_factor to use them."
        )
    from_wire = phase_resistance(spec.machine().coils, coils.turns, coils.fill, spec.conductor)
    from_wire *= spec.conductor.resistance_ratio(coils.resistance_temperature)
    if coils.phase_resistance and abs(from_wire / coils.phase_resistance - 1) > AGREEMENT:
        yield (
            f"coils.phase_resistance ({coils.phase_resistance:.4g} Ω) overrides coils.turns and the wire, which would "
            f"give {from_wire:.4g} Ω, so they have no effect on the copper loss. Delete it unless it is measured."
        )
    usual = STANDARD_AIR * spec.air_pressure
    if spec.site and spec.site.altitude is not None and abs(spec.air_density / usual - 1) > WEATHER:
        yield (
            f"turbine.air_density ({spec.air_density:g} kg/m³) overrides site.altitude for the blades and the tail, "
            f"where it would give {usual:.3g}. Delete the density to use the altitude."
        )
