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
    """The steady winds, in m/s, at which a brake fails; None if it never did. A pair is the likely and the safe wind.

    Above `stops`, the brake cannot stall a rotor that is running. Above `holds`, a stalled one breaks away. Above
    `overheats`, the winding of a stalled one passes its limit.
    """

    stops: float | None
    holds: tuple[float | None, float | None]
    overheats: tuple[float | None, float | None]


def assess_brake(turbine: Turbine) -> Brake:
    circuit = build_circuit(turbine.spec, brake=True)
    blades = build_blades(turbine.spec, brake=True)
    limits = replace(turbine.limits, can_be_shorted=False)
    winds = np.arange(0, HURRICANE + WIND_STEP / 2, WIND_STEP)
    before_braking = turbine.running(winds, turbine.scaling).temperatures
    # Until it has stopped, the rotor has thrust enough to keep the tail furled.
    running = in_wind(circuit, turbine.blades, winds, before_braking.winding, before_braking.magnets)

    def braked(at: np.ndarray, scaling: Scaling) -> Steady:
        return turbine.steady(at, scaling, lambda *state: in_wind(circuit, blades, *state, from_rest=True))

    def overheating_wind(state: Steady, *, safely: bool) -> float | None:
        return first_crossing(state.wind, turbine.excess(state, safely=safely, limits=limits))

    def last_stalled_wind(is_stalled: np.ndarray) -> float | None:
        return first_crossing(winds, np.where(is_stalled, -0.5, 0.5))

    # A rotor that all but stands is cooled less surely than one that runs.
    _, scaling = turbine.settled(braked, turbine.scaling, lambda curves: overheating_wind(curves, safely=True) or STORM)
    stalled = braked(winds, scaling)
    hot_winding = turbine.ambient + scaling.high * (stalled.temperatures.winding - turbine.ambient)
    hot_magnets = turbine.ambient + scaling.high * (stalled.temperatures.magnets - turbine.ambient)
    speed_when_hot = in_wind(circuit, blades, winds, hot_winding, hot_magnets, from_rest=True).speed

    holds = last_stalled_wind(blades.is_stalled(winds, stalled.point.speed))
    safely_holds = last_stalled_wind(blades.is_stalled(winds, speed_when_hot))
    stops = last_stalled_wind(turbine.blades.is_stalled(winds, running.speed))
    return Brake(
        stops=min((wind for wind in (stops, holds) if wind is not None), default=None),
        holds=(holds, safely_holds),
        overheats=(overheating_wind(stalled, safely=False), overheating_wind(stalled, safely=True)),
    )


class RunningFree(NamedTuple):
    """The wind and the tips' speed in m/s, the speed in rpm, and the peak between two lines in V."""

    wind: float
    speed: float
    tip_speed: float
    peak_voltage: float


def assess_running_free(turbine: Turbine) -> dict[str, RunningFree]:
    """Return the states without a load: with the tail "furled", if it furls, and with a "stuck_tail" in a storm."""
    alternator = turbine.circuit.alternator
    unfurled = replace(turbine.blades, furling=None)
    states = {}
    for name, wind in {"furled": turbine.blades.furling, "stuck_tail": STORM}.items():
        if wind:
            speed = float(unfurled.speed(wind, FREE))
            volts = math.sqrt(6) * float(alternator.emf(speed, turbine.ambient)) / alternator.line_ratio
            states[name] = RunningFree(wind, speed, float(tip_speed(turbine.spec, speed)), volts)
    return states
