"""∫f dT of a property: the enthalpy from the heat capacity, or Kirchhoff's potential from the conductivity."""

from collections.abc import Sequence

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import RangeError
from heatfield.inputs.functions import Function
from heatfield.inputs.subdivision import FunctionSlice, Subdivision, merged

PIECES = 64  # to a span. With the function straight over each, the error is about 1e-5 K
OPAQUE_SPAN = 0.01  # K: an opaque Python function is sampled seven times in it
MOST_OPAQUE_SPANS = 100_000
MARGIN = 10.0  # K, at least, by which the table grows beyond what is asked for
MILD = 1.5  # Newton's method needs no help where the function varies by less than this factor
PEAK = 3.0  # a value this many times those on both sides of it is a peak
_GAUSS = 0.5 + np.array([-1, 1]) / (2 * 3**0.5)


class Antiderivative:
    """Of a positive function, from an arbitrary datum. Its table grows on demand, and has an edge on every jump and
    kink, so a peak counts in full however narrow it is. `marks` are further temperatures at which it may jump.
    """

    def __init__(self, function: Function, marks: Sequence[float] = ()) -> None:
        self._function, self._marks = function.held(), np.array(marks, float)
        self._edges = self._sums = self._starts = self._slopes = np.empty(0)

    def __call__(self, temperature: Array) -> tuple[Array, Array]:
        """The integral, and its slope."""
        self._cover(float(temperature.min()), float(temperature.max()))
        row = np.minimum(np.searchsorted(self._edges, temperature, "right"), len(self._starts)) - 1
        past, start = temperature - self._edges[row], self._starts[row]
        value = start + self._slopes[row] * past
        return self._sums[row] + (start + value) / 2 * past, value

    def advanced(self, temperature: Array, change: Array) -> Array:
        """temperature + change, but no further than to where the integral has changed as its slope foretells.

        So a step of Newton's method stops inside a peak that it would leap over (Swaminathan and Voller).
        """
        target = temperature + change
        self._cover(float(target.min()), float(target.max()))
        if self._starts.max() < MILD * self._starts.min():
            return target
        integral, slope = self(temperature)
        wanted = integral + slope * change
        short = np.flatnonzero((self(target)[0] - integral) * change > 1.01 * slope * change**2)
        row = np.clip(np.searchsorted(self._sums, wanted[short], "right"), 1, len(self._starts)) - 1
        rest, start = wanted[short] - self._sums[row], self._starts[row]
        root = np.sqrt(np.maximum(start**2 + 2 * self._slopes[row] * rest, 0.0))
        # One more digit, or rounding could leave it on the near edge of the peak for ever.
        target[short] = np.nextafter(self._edges[row] + 2 * rest / (start + root), target[short])
        return target

    def _cover(self, low: float, high: float) -> None:
        if not np.isfinite([low, high]).all():
            raise RangeError("The temperature is not finite.")
        if not len(self._edges):
            self._edges, self._sums = np.array([low]), np.zeros(1)
        margin = max(MARGIN, (high - low) / 2)
        if high > self._edges[-1] or not len(self._starts):
            edges, starts, slopes, sums = self._tabulated(self._edges[-1], max(high, np.nextafter(low, np.inf)), margin)
            self._edges, self._sums = (
                np.append(self._edges, edges[1:]),
                np.append(self._sums, self._sums[-1] + sums[1:]),
            )
            self._starts, self._slopes = np.append(self._starts, starts), np.append(self._slopes, slopes)
        if low < self._edges[0]:
            edges, starts, slopes, sums = self._tabulated(self._edges[0], low, -margin)
            below = self._sums[0] + sums[:-1] - sums[-1]
            self._edges, self._sums = np.append(edges[:-1], self._edges), np.append(below, self._sums)
            self._starts, self._slopes = np.append(starts, self._starts), np.append(slopes, self._slopes)

    def _tabulated(self, known: float, needed: float, margin: float) -> tuple[Array, Array, Array, Array]:
        """The edges, each piece's first value and slope, and the integral up to each edge."""
        self._function(T=np.array([needed]))
        try:
            return self._pieces(*sorted((known, needed + margin)))
        except (ValueError, ArithmeticError):  # the function need not exist where nobody asked for it
            return self._pieces(*sorted((known, needed)))

    def _pieces(self, low: float, high: float) -> tuple[Array, Array, Array, Array]:
        spans = _resolved(self._function.sources, np.union1d([low, high], np.clip(self._marks, low, high)))
        edges = np.unique(np.linspace(spans[:-1], spans[1:], PIECES + 1))
        widths = np.diff(edges)
        early, late = (self._function(T=edges[:-1] + share * widths) + 0 * widths for share in _GAUSS)
        mean = (early + late) / 2
        rise = np.clip((late - early) * 3**0.5, -mean, mean)
        return edges, mean - rise / 2, rise / widths, np.append(0.0, np.cumsum(mean * widths))


def _resolved(sources: Sequence[Function], marks: Array) -> Array:
    """The marks, with more between them wherever one of these functions of temperature is not nearly a parabola."""
    samples = int(min((marks[-1] - marks[0]) / OPAQUE_SPAN, MOST_OPAQUE_SPANS))
    for source in sources:
        subdivision = Subdivision(FunctionSlice(source.held(), "T", {}), marks, samples, relative=True)
        marks = subdivision.spans(merged(marks, subdivision.switches))
    return marks


def has_peak(function: Function, low: float, high: float) -> bool:
    """Whether one of its formulas has a peak between two temperatures, as far as that formula exists there."""
    for source in function.sources:
        try:
            edges = _resolved([source], np.array([low, high]))
            values = FunctionSlice(source.held(), "T", {}).means((edges[1:] + edges[:-1]) / 2)
        except (ValueError, ArithmeticError):
            continue
        values = values[values > 0]
        if np.any(values > PEAK * np.maximum(np.minimum.accumulate(values), np.minimum.accumulate(values[::-1])[::-1])):
            return True
    return False
