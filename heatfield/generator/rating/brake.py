"""What a short circuit does as a brake."""

from dataclasses import dataclass

import numpy as np

from heatfield.generator.assembly import build_blades, build_circuit
from heatfield.generator.electrics.balance import in_wind
from heatfield.generator.rating.turbine import STORM, Scaling, Steady, Turbine, first_crossing

HURRICANE = 60.0  # m/s
WIND_STEP = 0.25


@dataclass(frozen=True)
class Brake:
    """Steady winds in m/s, or None for none that was tried. A pair is the likely wind and the safe one.

    Above `stops`, the brake cannot stall a rotor that is running. Above `holds`, a stalled one breaks away. Above
    `overheats`, the winding of a stalled one passes its limit.
    """

    stops: float | None
    holds: tuple[float | None, float | None]
    overheats: tuple[float | None, float | None]


def assess_brake(turbine: Turbine) -> Brake:
    circuit, blades = build_circuit(turbine.spec, brake=True), build_blades(turbine.spec, brake=True)
    winds, scaling = np.arange(0, HURRICANE + WIND_STEP / 2, WIND_STEP), turbine.scaling
    hot = turbine.running(winds, scaling).temperatures
    # Until it has stopped, the rotor has thrust enough to keep the tail furled.
    running = in_wind(circuit, turbine.blades, winds, hot.winding, hot.magnets)

    def braked(at: np.ndarray, scaled: Scaling) -> Steady:
        return turbine.steady(at, scaled, lambda *state: in_wind(circuit, blades, *state, from_rest=True))

    # A rotor that all but stands is cooled less surely than one that runs.
    scaling = turbine.settled(
        braked, scaling, lambda s: first_crossing(s.wind, turbine.excess(s, safely=True)) or STORM
    )[1]
    held = braked(winds, scaling)
    hotter = (turbine.ambient + scaling.high * (each - turbine.ambient) for each in held.temperatures[:2])
    speeds = held.point.speed, in_wind(circuit, blades, winds, *hotter, from_rest=True).speed

    def last_stalled(is_stalled: np.ndarray) -> float | None:
        return first_crossing(winds, 0.5 - is_stalled)

    holds, safely_holds = (last_stalled(blades.is_stalled(winds, speed)) for speed in speeds)
    overheats, safely = (first_crossing(winds, turbine.excess(held, safely=each)) for each in (False, True))
    stops = last_stalled(turbine.blades.is_stalled(winds, running.speed))
    return Brake(
        min((each for each in (stops, holds) if each is not None), default=None),
        (holds, safely_holds),
        (overheats, safely),
    )
