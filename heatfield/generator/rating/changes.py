"""The changes that a builder might make, each as a changed case."""

from collections.abc import Iterator
from typing import Any

from heatfield.generator.keys.spec import Spec
from heatfield.generator.rating.turbine import STORM

THICKER = 92 ** (1 / 39)  # in diameter: one step of American Wire Gauge
FULLEST = 0.6  # of a coil that is wound by hand; thicker wire than that allows needs a thicker stator
EARLIER = 1.0  # m/s
USUAL_FURLING = 10.0  # m/s
COOLER_RESIN = 2.0  # times the conductivity, as from a filler of alumina in place of talc


def changes(spec: Spec, resin_conductivity: float) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """For each: its name, words for it, and the values to set."""
    yield "thicker_wire", *_thicker_wire(spec)
    assert spec.turbine is not None
    furling = max(min(spec.turbine.furling, STORM) - EARLIER, 1.0) if spec.turbine.furling else USUAL_FURLING
    yield "earlier_furling", f"Furl at {furling:.3g} m/s", {"turbine.furling": furling}
    cooler = COOLER_RESIN * resin_conductivity
    words = f"A resin that conducts twice as well, {cooler:.2g} W/(m K)"
    yield "cooler_resin", words, {f"materials.{spec.stator.resin}.conductivity": cooler}


def _thicker_wire(spec: Spec) -> tuple[str, dict[str, Any]]:
    coils = spec.coils
    fill = min(coils.fill * THICKER**2, max(FULLEST, coils.fill))
    more = coils.thickness * (coils.fill * THICKER**2 / fill - 1)
    values: dict[str, Any] = {
        "coils.fill_factor": fill,
        "coils.wire_diameter": coils.wire_diameter and coils.wire_diameter * THICKER,
        "coils.phase_resistance": coils.phase_resistance and coils.phase_resistance / THICKER**2,
        "coils.thickness": coils.thickness + more,
        "stator.thickness": spec.stator.thickness + more,
    }
    wire = f"Wire of {1e3 * values['coils.wire_diameter']:.2f} mm" if coils.wire_diameter else "Wire one gauge thicker"
    return wire + (f", in a stator {1e3 * more:.1f} mm thicker" if more > 1e-5 else ", in the same coils"), values
