"""The constants of the thermal model that nobody measures: their priors, and the shipped fit to five heat runs."""

import functools
import json
from pathlib import Path
from typing import Any, NamedTuple

FIT = Path(__file__).parents[1] / "data" / "fit.json"
RESIN = "cast-resin"
RESIN_DENSITY = 1400.0  # kg/m³; only its product with the specific heat matters


class Prior(NamedTuple):
    """The log-normal prior of the constant under a case's `key`. `width` is the standard deviation of its logarithm."""

    key: str
    median: float
    width: float
    source: str


PRIORS = {
    "conductivity": Prior(
        f"materials.{RESIN}.conductivity",
        0.31,
        0.36,
        "Maxwell's rule for polyester of 0.19 W/(m K) with half its weight of talc, which is OpenAFPM's recipe. "
        "Cast resins span 0.17 to 0.7, taken as 95 %.",
    ),
    "specific_heat": Prior(
        f"materials.{RESIN}.specific_heat",
        1107.0,
        0.18,
        "1.55 MJ/(m³ K), an estimate for the same recipe. Cast resins span 1.2 to 2.4, taken as 95 %.",
    ),
    "flow_coefficient": Prior(
        "cooling.flow_coefficient",
        0.023,
        0.35,
        "What a free turbulent disc pumps, C = 0.219 Re^−0.2, at Re = 8e4. Half to twice that is taken as 95 %.",
    ),
    "gap_factor": Prior(
        "cooling.gap_factor",
        1.0,
        0.25,
        "The law as published. Magnets are no smooth disc, so 0.6 to 1.6 times the law is taken as 95 %.",
    ),
    "wind_factor": Prior(
        "cooling.wind_factor", 0.9, 0.24, "The thesis gives 0.5 to 1.3, taken as 95 %. No heat run had wind."
    ),
}
# Only the sensor of the 600 W machine has this constant.
COUPLING = Prior(
    "probes.sensor.coupling",
    0.71,
    0.18,
    "It sat in the air stream, and read well below an infrared thermometer. 0.5 to 1 is taken as 95 %.",
)
SCATTER = Prior("", 0.03, 0.5, "The sensor's 0.4 K and half a kelvin of drift in the room, on a rise of 21 K.")


@functools.cache
def shipped_fit() -> dict[str, Any]:
    """Return the fit that `heatfield validate --refit` wrote."""
    return json.loads(FIT.read_text(encoding="utf-8"))


def calibrated(name: str) -> float:
    return shipped_fit()["values"][name]
