"""Report which correlations a solved model used and what they gave, and warn where they left their ranges."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import warn
from heatfield.fem.boundaries.convection import FilmLoad
from heatfield.fem.model import Model
from heatfield.physics.films import CAVITY_UNCERTAINTY, CORRELATIONS, Film
from heatfield.physics.fluids import RANGES

LEAST_LISTED = 0.01  # a correlation that carries a smaller share of a boundary's convection is not listed
MOST_OUTSIDE = 0.25  # the share of that convection that may lie outside the correlations' ranges without a warning
NEGLIGIBLE = 0.01  # K; a smaller temperature difference, or overshoot of a fluid's table, is ignored


@dataclass(frozen=True)
class _Sample:
    """The state of one convective load. The arrays have shape (points,).

    `walls` and `fluids` are temperatures, and `description` holds the entries that are reported as they stand.
    """

    film: Film
    areas: Array
    walls: Array
    fluids: Array
    description: dict[str, Any]
    least_uncertainty: float = 0.0


def film_figures(model: Model, history: Mapping[str, Array], frames: Sequence[Array]) -> dict[str, dict[str, Any]]:
    """Return the report of each boundary that uses a correlation, at the output time of its largest heat flow."""
    figures = {}
    for name in model.surfaces:
        column = f"{name}.heat_flow"
        if not any(load.name == column and load.drivers for load in model.all_loads):
            continue
        # A cavity's net heat flow is zero, so the hottest temperature chooses its time.
        criterion = _hottest(model, history) if model.problem.boundaries[name].cavity else column
        row = len(frames) - 1 - int(np.abs(history[criterion])[::-1].argmax())  # the last of equal ones
        time = float(history["time"][row])
        nodes = np.array([history[f"{node}.temperature"][row] for node in model.network.names])
        figures[name] = _figures(name, list(_samples(model, column, time, frames[row], nodes)))
        if model.transient:
            figures[name]["time"] = time
    return figures


def _hottest(model: Model, history: Mapping[str, Array]) -> str:
    """Return the history's column for the maximum of the region that gets hottest."""
    return max((f"{name}.max" for name in model.materials), key=lambda column: history[column].max())


def _samples(model: Model, column: str, time: float, field: Array, nodes: Array) -> Iterator[_Sample]:
    for load in model.loads:
        if isinstance(load, FilmLoad) and load.name == column:
            near = load.domain.sample(field)
            far = load.far(time, nodes)
            film = load.film(time, near, far)
            description = {"correlation": load.correlation.name, "fluid": load.correlation.fluid}
            film.h *= load.coefficient(t=time)
            least_uncertainty = CAVITY_UNCERTAINTY if load.span else 0.0
            yield _Sample(film, load.domain.weights * load.share, near, far + 0 * near, description, least_uncertainty)
    for duct in model.ducts:
        load = duct.loads[0]
        if load.name == column:
            near = load.domain.sample(field)
            film, fluids, outlet = duct.film(time, near, load.far(time, nodes))
            duct_description = {
                "correlation": "duct",
                "fluid": duct.correlation.fluid,
                "outlet": outlet,
                "inlet_at": duct.inlet.tolist(),
                "diameter": duct.diameter,
                "length": duct.length,
            }
            yield _Sample(film, load.domain.weights * load.share, near, fluids, duct_description)


def _figures(name: str, samples: list[_Sample]) -> dict[str, Any]:
    """Summarise one boundary. A point counts by the heat that it passes or, if none passes any, by its area."""
    h = joined([sample.film.h for sample in samples])
    correlations = joined([sample.film.correlations for sample in samples])
    numbers = joined([sample.film.numbers for sample in samples])
    areas = joined([sample.areas for sample in samples])
    walls = joined([sample.walls for sample in samples])
    fluids = joined([sample.fluids for sample in samples])
    _warn_if_beyond_table(name, samples[0].description, walls, fluids)

    differences = np.abs(walls - fluids)
    passes_no_heat = differences.max() < NEGLIGIBLE or not h.any()
    weights = areas if passes_no_heat else areas * differences
    heats = weights if passes_no_heat else weights * h
    shares = heats / max(heats.sum(), 1e-300)

    listed: list[dict[str, Any]] = []
    uncertainty = 0.0
    for index, correlation in enumerate(CORRELATIONS.values()):
        used = correlations == index
        uncertainty += shares[used].sum() * correlation.uncertainty
        share = float(shares[used].sum())
        if share >= LEAST_LISTED:
            is_outside = (numbers < correlation.lowest) | (numbers > correlation.highest)
            listed.append(
                {
                    "law": correlation.name,
                    "share": share,
                    "mean_h": float(np.average(h[used], weights=weights[used])),
                    "number": correlation.number,
                    "range": [float(numbers[used].min()), float(numbers[used].max())],
                    "holds": [None if np.isinf(end) else end for end in (correlation.lowest, correlation.highest)],
                    "share_outside": float(shares[used & is_outside].sum()),
                    "uncertainty": correlation.uncertainty,
                }
            )

    outside = sum(entry["share_outside"] for entry in listed)
    if outside > MOST_OUTSIDE and not passes_no_heat:
        worst = max(listed, key=lambda entry: entry["share_outside"])
        warn(
            f"boundaries.{name}: {outside:.0%} of its convection is outside the range of its correlations, most of all "
            f"for the {worst['law']}, at {worst['number']} = {worst['range'][0]:.2g} to {worst['range'][1]:.2g}."
        )
    return samples[0].description | {
        "mean_h": float(h @ weights / max(weights.sum(), 1e-300)),
        "uncertainty": max(float(uncertainty), *(sample.least_uncertainty for sample in samples)),
        "share_outside": outside,
        "laws": sorted(listed, key=lambda entry: -entry["share"]),
    }


def _warn_if_beyond_table(name: str, description: Mapping[str, Any], walls: Array, fluids: Array) -> None:
    low, high = RANGES[description["fluid"]]
    is_water = description["fluid"] == "water"
    if is_water:  # it freezes or boils at the wall first
        temperatures = np.append(walls, fluids)
    elif description["correlation"] == "duct":  # the properties are taken at the bulk temperature
        temperatures = fluids
    else:  # the properties are taken at the film temperature
        temperatures = (walls + fluids) / 2

    def warn_at(extreme: float, phase_change: str) -> None:
        if is_water:
            trouble = f"the water would {phase_change}, which no correlation here follows"
        else:
            trouble = "the air is beyond its table"
        warn(f"boundaries.{name}: at {extreme:.4g} °C {trouble}. Its properties cover {low:g} to {high:g} °C.")

    if temperatures.min() < low - NEGLIGIBLE:
        warn_at(temperatures.min(), "freeze")
    if temperatures.max() > high + NEGLIGIBLE:
        warn_at(temperatures.max(), "boil")
