"""What a short circuit does as a brake, and what the loss of the load does."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from heatfield.generator.assembly import build_blades, build_circuit
from heatfield.generator.caveats import tip_speed
from heatfield.generator.electrics.balance import in_wind
from heatfield.generator.electrics.blades import FREE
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

    def excess(state: Steady, safely: bool) -> np.ndarray:
        return turbine.excess(state, safely=safely, limits=replace(turbine.limits, can_be_shorted=False))

    # A rotor that all but stands is cooled less surely than one that runs.
    scaling = turbine.settled(braked, scaling, lambda s: first_crossing(s.wind, excess(s, True)) or STORM)[1]
    held = braked(winds, scaling)
    hotter = (turbine.ambient + scaling.high * (each - turbine.ambient) for each in held.temperatures[:2])
    speeds = held.point.speed, in_wind(circuit, blades, winds, *hotter, from_rest=True).speed

    def last_stalled(is_stalled: np.ndarray) -> float | None:
        return first_crossing(winds, 0.5 - is_stalled)

    holds, safely_holds = (last_stalled(blades.is_stalled(winds, speed)) for speed in speeds)
    overheats, safely = (first_crossing(winds, excess(held, each)) for each in (False, True))
    stops = last_stalled(turbine.blades.is_stalled(winds, running.speed))
    return Brake(
        min((each for each in (stops, holds) if each is not None), default=None),
        (holds, safely_holds),
        (overheats, safely),
    )


class RunningFree(NamedTuple):
    """The wind and the tips' speed in m/s, the speed in rpm, and the peak between two lines in V."""

    wind: float
    speed: float
    tip_speed: float
    peak_voltage: float


def assess_running_free(turbine: Turbine) -> dict[str, RunningFree]:
    """With the load disconnected: with the tail "furled", if it furls, and with a "stuck_tail" in a storm."""
    alternator = turbine.circuit.alternator
    unfurled = replace(turbine.blades, furling=None)
    found = {}
    for name, wind in {"furled": turbine.blades.furling, "stuck_tail": STORM}.items():
        if wind:
            speed = float(unfurled.speed(wind, FREE))
            volts = math.sqrt(6) * float(alternator.emf(speed, turbine.ambient)) / alternator.line_ratio
            found[name] = RunningFree(wind, speed, float(tip_speed(turbine.spec, speed)), volts)
    return found
