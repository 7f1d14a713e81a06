"""Warn of a formula in x, y and z that has a feature too narrow for the elements, which only sample it."""

import contextlib
import functools
from collections.abc import Iterator

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import RangeError, warn
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.model import Model
from heatfield.geometry.quadrature import rule, sobol_rule
from heatfield.inputs.functions import SPACE, Function
from heatfield.inputs.subdivision import FunctionSlice

SAMPLES = 200_000  # over a whole domain, but at least FEWEST in a cell
FEWEST = 32
MOST_TIMES = 24
MISFIT = 0.03


def warn_of_narrow_features(model: Model, times: Array, temperature: float) -> bool:
    """Compare each formula's integral with that from many more points, and return whether any differs.

    `times` resolve the loads.
    """
    times = times[:: len(times) // MOST_TIMES + 1]
    is_missed = False
    for name, function, domain, power in _formulas(model):
        seen = domain.resampled(rule)
        count = max(SAMPLES // max(len(seen.point_counts), 1), FEWEST)
        true = domain.resampled(functools.partial(sobol_rule, count=count))
        if not len(seen.weights):
            continue
        with contextlib.suppress(RangeError):  # at a place or a temperature that the run never asked for
            coarse, _ = _integrals(function, seen, times, temperature, power)
            fine, size = _integrals(function, true, times, temperature, power)
            if abs(coarse - fine) > MISFIT * max(size, abs(coarse)):
                percent = 100 * coarse / fine if fine else np.inf
                warn(
                    f"{name}: {function.label} has a feature that is too narrow for the elements. They take in "
                    f"{percent:.3g} % of its {'integral' if power > 0 else 'resistance'}. "
                    "Use smaller elements there, or give that part a region or a boundary of its own."
                )
                is_missed = True
    return is_missed


def _formulas(model: Model) -> Iterator[tuple[str, Function, Domain, int]]:
    """Yield the formulas of position. A conductivity counts by its reciprocal too, as layers in series do."""
    formulas = [(load.name.rpartition(".")[0], load.coefficient, load.domain, 1) for load in model.all_loads]
    for name, term in zip(model.materials, model.conduction, strict=True):
        formulas += [(name, value, term.domain, power) for value in term.principal for power in (1, -1)]
    formulas += [
        (name, store.capacity, store.domain, 1) for name, store in zip(model.materials, model.storage, strict=False)
    ]
    yield from (each for each in formulas if not each[1].variables.isdisjoint(SPACE))


def _integrals(function: Function, domain: Domain, times: Array, temperature: float, power: int) -> tuple[float, float]:
    """Return the integrals of the function and of its magnitude."""
    given = {"T": temperature, **dict(zip(SPACE, domain.positions.T, strict=True))}
    in_time = FunctionSlice(function.clamped(), "t", given, domain.weights)
    sums = np.zeros(2)
    for time in times if "t" in function.variables else times[:1]:
        values = np.nan_to_num(in_time.values(np.array([time]))[0] ** power)
        sums += values @ in_time.weights, np.abs(values) @ in_time.weights
    return sums[0], sums[1]
