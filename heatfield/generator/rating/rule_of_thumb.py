"""The temperature that OpenAFPM gives a design, as recovered from four of its saved designs."""

from heatfield.geometry.builders.generator.machine import Coils

SEEN = (0.2, 0.3)  # W/cm²: the heat flux in those designs


def heat_flux(coils: Coils, copper_loss: float) -> float:
    """Return the heat flux through the coils' two faces, in W/cm²."""
    return copper_loss / (2e4 * coils.face_area)


def temperature(flux: float) -> float:
    """Return the rule's temperature in °C. It knows nothing of the speed, the ambient or the resin."""
    return 222.25 * flux**2 + 129 * flux + 24.528
