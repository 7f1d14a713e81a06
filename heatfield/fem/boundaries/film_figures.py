"""What the correlations of a solved model came to, and warnings where they left their ranges."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import warn
from heatfield.fem.boundaries.convection import FilmLoad
from heatfield.fem.model import Model
from heatfield.physics.films import IN_A_CAVITY, LAWS, Film
from heatfield.physics.fluids import RANGES

LISTED = 0.01  # of a boundary's convection: a law that carries less is not listed
DOUBTFUL = 0.25  # likewise, that may pass outside the laws' ranges without a warning
GROUND = 0.01  # K, by which a temperature may pass the end of a fluid's table


@dataclass(frozen=True)
class _Sample:
    """Of one load, at its points."""

    film: Film
    areas: Array
    walls: Array
    fluids: Array
    about: dict[str, Any]
    least_uncertainty: float = 0.0


def film_figures(model: Model, history: Mapping[str, Array], frames: Sequence[Array]) -> dict[str, dict[str, Any]]:
    """By boundary, at the output where it is furthest from its fluid's temperature, as its heat flow tells."""
    figures = {}
    for name in model.surfaces:
        column = f"{name}.heat_flow"
        if any(load.name == column and load.drivers for load in model.all_loads):
            is_sealed = model.problem.boundaries[name].cavity  # its net flow is nil
            row = (
                len(frames) - 1 - int(np.abs(history[_hottest(model, history) if is_sealed else column])[::-1].argmax())
            )
            nodes = np.array([history[f"{node}.temperature"][row] for node in model.network.names])
            samples = list(_samples(model, column, float(history["time"][row]), frames[row], nodes))
            figures[name] = _figures(name, samples) | ({"time": float(history["time"][row])} if model.transient else {})
    return figures


def _hottest(model: Model, history: Mapping[str, Array]) -> str:
    return max((f"{name}.max" for name in model.materials), key=lambda column: history[column].max())


def _samples(model: Model, column: str, time: float, field: Array, nodes: Array) -> Iterator[_Sample]:
    for load in model.loads:
        if isinstance(load, FilmLoad) and load.name == column:
            near, far = load.domain.sample(field), load.far(time, nodes)
            film, about = (
                load.film(time, near, far),
                {"correlation": load.correlation.name, "fluid": load.correlation.fluid},
            )
            film.h *= load.coefficient(t=time)
            yield _Sample(
                film, load.domain.weights * load.share, near, far + 0 * near, about, IN_A_CAVITY * bool(load.span)
            )
    for duct in model.ducts:
        if (load := duct.loads[0]).name == column:
            near = load.domain.sample(field)
            film, fluids, outlet = duct.film(time, near, load.far(time, nodes))
            own = {
                "correlation": "duct",
                "fluid": duct.correlation.fluid,
                "outlet": outlet,
                "inlet_at": duct.inlet.tolist(),
            }
            yield _Sample(
                film,
                load.domain.weights * load.share,
                near,
                fluids,
                own | {"diameter": duct.diameter, "length": duct.length},
            )


def _figures(name: str, samples: list[_Sample]) -> dict[str, Any]:
    h, laws, numbers = (joined([getattr(sample.film, key) for sample in samples]) for key in ("h", "laws", "numbers"))
    areas, walls, fluids = (
        joined([getattr(sample, key) for sample in samples]) for key in ("areas", "walls", "fluids")
    )
    _warn_if_beyond_table(name, samples[0].about, walls, fluids)
    differences = np.abs(walls - fluids)
    is_idle = differences.max() < GROUND or not h.any()
    weights = areas * (1.0 if is_idle else differences)
    shares = weights * (1.0 if is_idle else h)
    shares /= max(shares.sum(), 1e-300)
    listed, uncertainty = list[dict[str, Any]](), 0.0
    for index, law in enumerate(LAWS.values()):
        own = laws == index
        uncertainty += shares[own].sum() * law.uncertainty
        if (share := float(shares[own].sum())) >= LISTED:
            beyond = float(shares[own & ((numbers < law.lowest) | (numbers > law.highest))].sum())
            holds = [None if np.isinf(end) else end for end in (law.lowest, law.highest)]
            listed.append(
                {"law": law.name, "share": share, "mean_h": float(np.average(h[own], weights=weights[own]))}
                | {"number": law.number, "range": [float(numbers[own].min()), float(numbers[own].max())]}
                | {"holds": holds, "share_outside": beyond, "uncertainty": law.uncertainty}
            )
    outside = sum(law["share_outside"] for law in listed)
    if outside > DOUBTFUL and not is_idle:
        worst = max(listed, key=lambda law: law["share_outside"])
        warn(
            f"boundaries.{name}: {outside:.0%} of its convection is outside the range of its correlations, most of all "
            f"for the {worst['law']}, at {worst['number']} = {worst['range'][0]:.2g} to {worst['range'][1]:.2g}."
        )
    return samples[0].about | {
        "mean_h": float(h @ weights / max(weights.sum(), 1e-300)),
        "uncertainty": max(float(uncertainty), *(sample.least_uncertainty for sample in samples)),
        "share_outside": outside,
        "laws": sorted(listed, key=lambda law: -law["share"]),
    }


def _warn_if_beyond_table(name: str, about: Mapping[str, Any], walls: Array, fluids: Array) -> None:
    (low, high), is_water = RANGES[about["fluid"]], about["fluid"] == "water"
    met = np.append(walls, fluids) if is_water else fluids if about["correlation"] == "duct" else (walls + fluids) / 2
    for extreme, fate, is_past in (
        (met.min(), "freeze", met.min() < low - GROUND),
        (met.max(), "boil", met.max() > high + GROUND),
    ):
        if is_past:
            trouble = (
                f"the water would {fate}, which no correlation here follows"
                if is_water
                else "the air is beyond its table"
            )
            warn(f"boundaries.{name}: at {extreme:.4g} °C {trouble}. Its properties cover {low:g} to {high:g} °C.")
