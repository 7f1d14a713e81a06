"""Warn of a machine that is unlike what the electrics assume: copper wire, and steel discs that do not saturate."""

from typing import Any

from heatfield.errors import warn
from heatfield.generator.materials import STRONGEST_FERRITE
from heatfield.physics.materials import BUILT_IN, plain_name

SATURATION = 2.0  # T, in mild steel
SPREAD = 1.5  # times the magnets' length: the width of the disc that carries their flux


def warn_if_unlike_the_model(spec: Any) -> None:
    wire, disc, magnet = (plain_name(part.material) for part in (spec.coils, spec.rotor, spec.magnets))
    if (
        "copper" not in wire
        and (wire in BUILT_IN or "aluminium" in wire)
        and not (spec.coils.phase_resistance or spec.operation.copper_loss)
    ):
        warn(f"The resistance is worked out for copper, and not for {wire}. Give coils.phase_resistance.")
    if not spec.load:
        return
    is_stated = magnet in ("ferrite", "ndfeb") and "material" in spec.magnets.model_fields_set
    if is_stated and (magnet == "ferrite") != (spec.magnets.remanence <= STRONGEST_FERRITE):
        warn(
            f"magnets.material is {magnet}, but their grade gives {spec.magnets.remanence:.2g} T, which is the "
            "strength used."
        )
    if disc in BUILT_IN and not disc.endswith(("steel", "iron")):
        warn(f"The field is worked out for steel discs. With {disc} the EMF is far lower, and the current far higher.")
    elif (density := _flux_density_in_disc(spec)) > SATURATION:
        warn(
            f"The discs would carry about {density:.1f} T, so they saturate, and the EMF is lower than is worked out. "
            "Use a larger rotor.thickness."
        )


def _flux_density_in_disc(spec: Any) -> float:
    """Half of a magnet's flux goes each way."""
    magnets, air = spec.magnets, spec.rotor.gap + spec.stator.thickness / 2
    in_magnet = magnets.remanence * magnets.thickness / (magnets.thickness + air)
    return float(in_magnet * magnets.width / 2 / (SPREAD * spec.rotor.thickness))
