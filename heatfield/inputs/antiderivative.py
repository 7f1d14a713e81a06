"""∫f dT of a property: the enthalpy from the heat capacity, or Kirchhoff's potential from the conductivity."""

from collections.abc import Sequence

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import RangeError
from heatfield.inputs.functions import Function
from heatfield.inputs.subdivision import FunctionSlice, Subdivision, merged

PIECES_PER_SPAN = 64  # with the function linear over each piece, the error is about 1e-5 K
OPAQUE_SPAN = 0.01  # K: an opaque Python function is sampled seven times in a span this wide
MOST_OPAQUE_SPANS = 100_000
MARGIN = 10.0  # K: the table grows at least this far beyond what is asked for
MILD_RATIO = 1.5  # Newton's method needs no help where the function varies by less than this factor
PEAK_RATIO = 3.0  # a value this many times those on both sides of it is a peak
_GAUSS_POINTS = 0.5 + np.array([-1, 1]) / (2 * 3**0.5)  # of the two-point rule on [0, 1]


class Antiderivative:
    """The integral over temperature of a positive function, from an arbitrary datum.

    The function is tabulated in linear pieces, and the table grows on demand. It has an edge on every jump and kink,
    so a peak counts in full however narrow it is. `marks` are further temperatures at which the function may jump.
    """

    def __init__(self, function: Function, marks: Sequence[float] = ()) -> None:
        self._function = function.clamped()
        self._marks = np.array(marks, float)
        self._edges = np.empty(0)  # (pieces + 1,)
        self._integrals = np.empty(0)  # (pieces + 1,), up to each edge
        self._starts = np.empty(0)  # (pieces,), the function at the lower edge
        self._slopes = np.empty(0)  # (pieces,)

    def __call__(self, temperature: Array) -> tuple[Array, Array]:
        """Return the integral and its derivative, each with the shape of `temperature`."""
        self._cover(float(temperature.min()), float(temperature.max()))
        piece = np.minimum(np.searchsorted(self._edges, temperature, "right"), len(self._starts)) - 1
        offset = temperature - self._edges[piece]
        start = self._starts[piece]
        value = start + self._slopes[piece] * offset
        return self._integrals[piece] + (start + value) / 2 * offset, value

    def advanced(self, temperature: Array, change: Array) -> Array:
        """Return temperature + change, but go no further than where the integral has changed as its slope predicts.

        A step of Newton's method then stops inside a peak that it would leap over (Swaminathan and Voller, 1993).
        """
        target = temperature + change
        self._cover(float(target.min()), float(target.max()))
        if self._starts.max() < MILD_RATIO * self._starts.min():
            return target
        integral, slope = self(temperature)
        predicted = integral + slope * change
        reached, _ = self(target)
        overshot = np.flatnonzero((reached - integral) * change > 1.01 * slope * change**2)
        # Invert the integral, which is quadratic within a piece.
        piece = np.clip(np.searchsorted(self._integrals, predicted[overshot], "right"), 1, len(self._starts)) - 1
        rest = predicted[overshot] - self._integrals[piece]
        start = self._starts[piece]
        root = np.sqrt(np.maximum(start**2 + 2 * self._slopes[piece] * rest, 0.0))
        # Go on by one last digit, or rounding could leave the point on the near edge of the peak for ever.
        target[overshot] = np.nextafter(self._edges[piece] + 2 * rest / (start + root), target[overshot])
        return target

    def _cover(self, low: float, high: float) -> None:
        """Extend the table until it reaches from `low` to `high`."""
        if not np.isfinite([low, high]).all():
            raise RangeError("The temperature is not finite.")
        if not len(self._edges):
            self._edges = np.array([low])
            self._integrals = np.zeros(1)
        margin = max(MARGIN, (high - low) / 2)
        if high > self._edges[-1] or not len(self._starts):
            needed = max(high, np.nextafter(low, np.inf))
            edges, starts, slopes, integrals = self._extension(self._edges[-1], needed, margin)
            self._edges = np.append(self._edges, edges[1:])
            self._integrals = np.append(self._integrals, self._integrals[-1] + integrals[1:])
            self._starts = np.append(self._starts, starts)
            self._slopes = np.append(self._slopes, slopes)
        if low < self._edges[0]:
            edges, starts, slopes, integrals = self._extension(self._edges[0], low, -margin)
            self._edges = np.append(edges[:-1], self._edges)
            self._integrals = np.append(self._integrals[0] + integrals[:-1] - integrals[-1], self._integrals)
            self._starts = np.append(starts, self._starts)
            self._slopes = np.append(slopes, self._slopes)

    def _extension(self, end: float, needed: float, margin: float) -> tuple[Array, Array, Array, Array]:
        """Return the `_pieces` from the table's `end` to the `needed` temperature, and over the margin if possible."""
        self._function(T=np.array([needed]))  # an error here names the temperature that was asked for
        try:
            return self._pieces(*sorted((end, needed + margin)))
        except (ValueError, ArithmeticError):  # the function need not exist where nobody asked for it
            return self._pieces(*sorted((end, needed)))

    def _pieces(self, low: float, high: float) -> tuple[Array, Array, Array, Array]:
        """Return the edges, each piece's first value and slope, and the integral from `low` up to each edge."""
        marks = np.union1d([low, high], np.clip(self._marks, low, high))
        spans = _resolved(self._function.sources, marks)
        edges = np.unique(np.linspace(spans[:-1], spans[1:], PIECES_PER_SPAN + 1))
        widths = np.diff(edges)
        samples = (self._function(T=edges[:-1] + point * widths) for point in _GAUSS_POINTS)
        lower, upper = (values + np.zeros_like(widths) for values in samples)
        mean = (lower + upper) / 2
        rise = np.clip((upper - lower) * 3**0.5, -mean, mean)  # the limits keep the piece positive
        return edges, mean - rise / 2, rise / widths, np.append(0.0, np.cumsum(mean * widths))


def _resolved(sources: Sequence[Function], marks: Array) -> Array:
    """Return the marks, with more between them wherever one of the functions is not nearly a parabola."""
    samples = int(min((marks[-1] - marks[0]) / OPAQUE_SPAN, MOST_OPAQUE_SPANS))
    for source in sources:
        subdivision = Subdivision(FunctionSlice(source.clamped(), "T", {}), marks, samples, relative=True)
        marks = subdivision.spans(merged(marks, subdivision.switches))
    return marks


def has_peak(function: Function, low: float, high: float) -> bool:
    """Return whether one of the function's formulas has a peak between two temperatures, where it exists."""
    for source in function.sources:
        try:
            edges = _resolved([source], np.array([low, high]))
            values = FunctionSlice(source.clamped(), "T", {}).means((edges[1:] + edges[:-1]) / 2)
        except (ValueError, ArithmeticError):
            continue
        values = values[values > 0]
        least_before = np.minimum.accumulate(values)
        least_after = np.minimum.accumulate(values[::-1])[::-1]
        if np.any(values > PEAK_RATIO * np.maximum(least_before, least_after)):
            return True
    return False
