"""Cut a range of one variable into spans over each of which a function is nearly a parabola.

Interval arithmetic bounds what lies between the samples, so no pulse is too brief to be found. A Python function
that defeats it is *opaque*, and is sampled densely instead. A *switch* is a jump or a kink, and *marks* are rising
positions at which spans must end.
"""

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from heatfield.arrays import Array, joined
from heatfield.errors import ignored_warnings
from heatfield.inputs.functions import Function
from heatfield.inputs.intervals import JUMP, SMOOTH, Interval, lifted
from heatfield.runtime.size_guards import require_within

# These are relative to the magnitude of a position.
SWITCH_TOLERANCE = 1e-13  # how closely a switch is located
MERGE_TOLERANCE = 4e-13  # two switches this close count as one
ASIDE = 1e-12  # a step this long from a switch lands clearly on one side of it
SHORTEST_SPAN = 1e-10  # it leaves room for ASIDE
AT_ZERO = 1e-12  # positions nearer to zero than this share of the whole range count as that far from it

# These are relative to the size of the function.
CHORD_TOLERANCE = 0.05  # how far its bounded slope may take it from its chord; a wave gets about twenty spans
PARABOLA_TOLERANCE = 1e-3  # how far its samples may leave a parabola
NEGLIGIBLE_RANGE = 1e-4  # a span with a smaller range of values is fine whatever its shape
NEGLIGIBLE_INTEGRAL = 1e-7  # this share of the whole integral ends the refinement towards a singularity

# A source that moves switches each point at a different time. These are shares of its whole load.
MAJOR_SWITCH = 0.01  # time steps land on a switch of more than this
MOVING_TOLERANCE = 0.03  # lesser switches may add up to this in one span

BATCH = 500_000  # values computed at a time
OPAQUE_SAMPLES = 30_000_000  # over all points together

# The seven Gauss–Lobatto points on [−1, 1], with weights that give the mean.
_LOBATTO = np.concatenate([[-1.0], legendre.Legendre.basis(6).deriv().roots(), [1.0]])
_WEIGHTS = 1 / (42 * legendre.Legendre.basis(6)(_LOBATTO) ** 2)
_PARABOLAS = legendre.legvander(_LOBATTO, 2)
# This (7, 7) matrix takes samples at those points to their residuals from the least-squares parabola.
_PARABOLA_RESIDUAL = np.eye(7) - _PARABOLAS @ np.linalg.pinv(_PARABOLAS)


class FunctionSlice:
    """A function along one `variable`, with its other variables fixed as in `given`.

    Those may be numbers, or arrays of shape (points,). `weights` then says how much each point counts in a mean.
    """

    def __init__(self, function: Function, variable: str, given: Mapping[str, Any], weights: Any = 1.0) -> None:
        self.function = function
        self.variable = variable
        self._given = {name: value for name, value in given.items() if name in function.variables}
        is_spread = any(np.ndim(value) for value in self._given.values())
        weights = np.abs(np.ravel(weights)) + np.finfo(float).tiny if is_spread else np.ones(1)
        self.weights = weights / weights.sum()
        self._takes_arrays = True

    def values(self, at: Array) -> Array:
        """Return the values, with shape (*at.shape, points), and with NaN for any that is not finite."""
        with np.errstate(all="ignore"):
            values = np.broadcast_to(self._evaluated(at), (*at.shape, len(self.weights)))
            return np.where(np.isfinite(values), values, np.nan)

    def _evaluated(self, at: Array) -> Array:
        if self._takes_arrays:
            try:
                return self.function.formula(self._given | {self.variable: at[..., None]})
            except (TypeError, ValueError, IndexError):  # as from math.sin, or `if t < 5`
                self._takes_arrays = False
        values = (self.function.formula(self._given | {self.variable: position}) for position in at.ravel().tolist())
        return np.reshape([np.broadcast_to(value, self.weights.shape) for value in values], (*at.shape, -1))

    def means(self, at: Array) -> Array:
        """Return the weighted mean over the points, at positions of shape (n,)."""
        return joined([self.values(at[rows]) @ self.weights for rows in _batches(len(at), len(self.weights))], float)

    def bounds(self, lows: Array, highs: Array, points: Array | None = None) -> Interval:
        """Bound the function over each span, at every point: the bounds broadcast to (spans, points).

        With `points`, which holds the index of one point for each span, they broadcast to (spans,).
        """
        if points is None:
            lows, highs = lows[:, None], highs[:, None]
            given = self._given
        else:
            given = {name: value[points] if np.ndim(value) else value for name, value in self._given.items()}
        with np.errstate(all="ignore"):
            return lifted(self.function.formula(given | {self.variable: Interval.of_variable(lows, highs)}))

    def is_opaque(self, position: float) -> bool:
        """Return whether the function fails on an Interval, so that it can only be sampled."""
        try:
            with ignored_warnings():
                self.bounds(np.full(1, position), np.full(1, position))
        except Exception:  # a user's function may fail in any way on what is not an array
            return True
        return False


def roughness(function: Function, variables: tuple[str, ...], if_opaque: int = JUMP) -> int:
    """Return SMOOTH, KINK or JUMP: the worst that the function may do anywhere along these variables."""
    worst = SMOOTH
    whole = (-1e9, 1e9)
    for source in function.sources:
        for variable in source.variables.intersection(variables):
            given = {name: Interval(whole) for name in source.variables} | {variable: Interval.of_variable(*whole)}
            try:
                with np.errstate(all="ignore"):
                    worst = max(worst, int(np.max(lifted(source.formula(given)).roughness)))
            except Exception:  # as in `is_opaque`
                worst = max(worst, if_opaque)
    return worst


def merged(marks: Array, more: Array) -> Array:
    """Return the marks, with those of `more` that lie between them and coincide with no mark and no earlier one."""
    more = np.unique(more[(more > marks[0]) & (more < marks[-1])])
    tolerance = MERGE_TOLERANCE * _scale(more, marks)
    after = np.searchsorted(marks, more)
    to_previous = np.diff(more, prepend=-np.inf)
    to_nearest_mark = np.minimum(marks[after] - more, more - marks[after - 1])
    return np.union1d(marks, more[(to_previous > tolerance) & (to_nearest_mark > tolerance)])


class Subdivision:
    """The subdivision of the range that `marks` cover. Pass its `switches` to `spans`, among the marks there.

    An opaque function is sampled in about `samples` spans, and then `resolution` is the widest gap between samples.
    With `relative`, accuracy is relative to the local value, not to how much the function varies over the range.
    """

    def __init__(self, function: FunctionSlice, marks: Array, samples: int, relative: bool = False) -> None:
        self._slice = function
        self._marks = marks
        self._relative = relative
        self._samples: tuple[Array, Array] | None = None  # for an opaque function: positions, and its mean at them
        self.resolution = 0.0
        if function.is_opaque(float(marks[0])):
            affordable = OPAQUE_SAMPLES // (len(_LOBATTO) * len(function.weights))
            count = max(min(samples, affordable), 32)
            self.resolution = float(np.ptp(marks) / count * np.diff(_LOBATTO).max() / 2)
            self.switches = self._sampled_switches(merged(marks, np.linspace(marks[0], marks[-1], count + 1)))
        else:
            self.switches = self._bounded_switches()

    def _bounded_switches(self) -> Array:
        """Locate the switches by interval arithmetic.

        Each point's rough spans are narrowed down separately, so a source that moves costs little.
        """
        weights = self._slice.weights
        lows, highs = _inside(self._marks[:-1], self._marks[1:], self._marks)
        batches = []
        for rows in _batches(len(lows), len(weights)):
            bounds = self._slice.bounds(lows[rows], highs[rows])
            spans, points = np.nonzero(_is_rough(bounds, (len(rows), len(weights))))
            batches.append((lows[rows][spans], highs[rows][spans], points))
        lows, highs, points = (np.concatenate(column) for column in zip(*batches, strict=True))

        positions = []
        jumps = []
        while len(lows):
            self._require_few(len(lows) / len(weights))
            parts = 16 if len(lows) < 500 else 3
            lows, highs = _split(lows, highs, parts)
            points = np.repeat(points, parts)
            bounds = self._slice.bounds(lows, highs, points)
            rough = _is_rough(bounds, lows.shape)
            located = highs - lows <= SWITCH_TOLERANCE * _scale(highs, self._marks)
            positions.append(((lows + highs) / 2)[rough & located])
            jumps.append((_width(bounds.range) * weights[points])[rough & located])
            lows, highs, points = (column[rough & ~located] for column in (lows, highs, points))
        return self._major_switches(joined(positions, float), joined(jumps, float))

    def _major_switches(self, positions: Array, jumps: Array) -> Array:
        """Return the positions at which the points' weighted jumps add up to more than MAJOR_SWITCH of the load."""
        if len(self._slice.weights) == 1 or not len(positions):
            return positions
        order = np.argsort(positions)
        positions = positions[order]
        firsts = np.flatnonzero(np.diff(positions, prepend=-np.inf) > MERGE_TOLERANCE * np.abs(positions))
        positions = positions[firsts]
        jumps = np.add.reduceat(jumps[order], firsts)
        # The load's size is sampled on both sides of up to 16 switches.
        beside = positions[:: len(positions) // 16 + 1, None] * [1 - ASIDE, 1 + ASIDE]
        size = np.nan_to_num(np.abs(self._slice.values(beside))) @ self._slice.weights
        return positions[jumps > MAJOR_SWITCH * size.max()]

    def _sampled_switches(self, edges: Array) -> Array:
        """Locate the switches of an opaque function by sampling, and keep the samples.

        Whatever is smooth looks like a parabola from near enough. A jump or a kink never does.
        """
        lows, highs = edges[:-1], edges[1:]
        noise = 0.0
        switches = []
        smooth_positions = []
        smooth_values = []
        while len(lows):
            self._require_few(len(lows))
            at = _lobatto_points(lows, highs)
            values = np.nan_to_num(self._slice.means(at.ravel())).reshape(at.shape)
            noise = max(noise, 1e-9 * float(np.abs(values).max()))
            residual = np.abs(values @ _PARABOLA_RESIDUAL).max(axis=1)
            rough = residual > 10 * PARABOLA_TOLERANCE * np.ptp(values, axis=1) + noise
            located = highs - lows <= SWITCH_TOLERANCE * _scale(highs, self._marks)
            switches.append(((lows + highs) / 2)[rough & located])
            smooth_positions.append(at[~rough].ravel())
            smooth_values.append(values[~rough].ravel())
            lows, highs = _split(lows[rough & ~located], highs[rough & ~located], 3)
        # Samples that nearly coincide would give slopes of pure round-off.
        positions, first = np.unique(joined(smooth_positions, float), return_index=True)
        apart = np.diff(positions, prepend=-np.inf) > SHORTEST_SPAN * _scale(positions, self._marks)
        self._samples = positions[apart], joined(smooth_values, float)[first[apart]]
        return joined(switches, float)

    def spans(self, marks: Array) -> Array:
        """Return the edges of the spans: the marks, with each gap between them bisected as often as it needs."""
        lows, highs = marks[:-1], marks[1:]
        indicators = self._indicators(lows, highs)
        while True:
            coarse = self._too_coarse(lows, highs, indicators)
            if not coarse.any():
                return np.append(np.sort(lows), marks[-1])
            self._require_few(len(lows) + coarse.sum() - len(marks))
            new_lows, new_highs = _split(lows[coarse], highs[coarse], 2)
            indicators = np.hstack([indicators[:, ~coarse], self._indicators(new_lows, new_highs)])
            lows = np.append(lows[~coarse], new_lows)
            highs = np.append(highs[~coarse], new_highs)

    def _too_coarse(self, lows: Array, highs: Array, indicators: Array) -> Array:
        """Return a mask of the spans to bisect."""
        size, least, most, residual, chord_error, value_range = indicators
        lengths = highs - lows
        if not self._relative:
            # An ambient of 20 ± 1 is as large as its swing. A thousandth of the value keeps round-off out.
            size = size - 0.999 * abs(np.clip(0.0, least.min(), most.max()))
            size = np.maximum(size, size @ lengths / lengths.sum())
        is_spread = len(self._slice.weights) > 1
        range_tolerance = MOVING_TOLERANCE if is_spread else NEGLIGIBLE_RANGE
        residual_tolerance = MOVING_TOLERANCE if is_spread else PARABOLA_TOLERANCE
        may_hide_feature = (chord_error > CHORD_TOLERANCE * size) & (value_range > range_tolerance * size)
        coarse = may_hide_feature | (residual > residual_tolerance * size)
        if not self._relative:
            coarse &= np.maximum(value_range, residual) * lengths > NEGLIGIBLE_INTEGRAL * (size @ lengths)
        return coarse & (lengths > SHORTEST_SPAN * _scale(highs, self._marks))

    def _indicators(self, lows: Array, highs: Array) -> Array:
        """Return the error indicators, with shape (6, spans).

        The first four come from samples: the mean magnitude, the least and the greatest value, and the residual from
        a parabola. The last two come from bounds: the distance from the chord, and the range of values.
        """
        weights = self._slice.weights
        batches = []
        for rows in _batches(len(lows), len(_LOBATTO) * len(weights)):
            ends = _inside(lows[rows], highs[rows], self._marks)
            values = self._slice.values(_lobatto_points(*ends)).swapaxes(1, 2)  # (spans, points, 7)
            defined = ~np.isnan(values).all(axis=2)  # elsewhere, the run itself will object if it gets there
            values = np.nan_to_num(values)
            size = np.abs(values) @ _WEIGHTS @ weights
            least = values.min(axis=(1, 2))
            most = values.max(axis=(1, 2))
            residual = np.abs(values @ _PARABOLA_RESIDUAL).max(axis=2) @ weights
            slope_range, value_range = self._ranges(*ends, defined)
            chord_error = slope_range * (highs - lows)[rows] / 4
            batches.append(np.array([size, least, most, residual, chord_error, value_range]))
        return np.hstack(batches)

    def _ranges(self, lows: Array, highs: Array, defined: Any) -> tuple[Array, Array]:
        """Return how widely the slope and the value range over each span."""
        if self._samples is None:
            bounds = self._slice.bounds(lows, highs)
            slope_range = np.where(defined, _width(bounds.slope), 0.0) @ self._slice.weights
            value_range = np.where(defined, _width(bounds.range), 0.0) @ self._slice.weights
            return slope_range, value_range
        positions, values = self._samples
        first = np.searchsorted(positions, lows)
        last = np.searchsorted(positions, highs)
        slopes = np.diff(values) / np.diff(positions)
        return _slice_ranges(slopes, first, last - 1), _slice_ranges(values, first, last)

    def _require_few(self, count: float) -> None:
        remedy = "Write its mean in its place, since no body follows so fast a change"
        require_within("load_steps", count, f"{self._slice.function.label} changes that often. {remedy}")


def integral(function: Callable[[Array], Array], edges: Array) -> Array:
    """Return the integral over each span between the edges, by the five-point Gauss rule."""
    nodes, weights = _gauss()
    at = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    return function(at.ravel()).reshape(at.shape) @ weights * np.diff(edges) / 2


@functools.cache
def _gauss() -> tuple[Array, Array]:
    return legendre.leggauss(5)


def _scale(positions: Array, marks: Array) -> Array:
    """Return the magnitude that the precision of each position is relative to."""
    return np.maximum(np.abs(positions), AT_ZERO * (marks[-1] - marks[0]))


def _inside(lows: Array, highs: Array, marks: Array) -> tuple[Array, Array]:
    """Return the spans without their very ends, on which a switch may lie."""
    middles = (lows + highs) / 2
    return (
        np.minimum(lows + ASIDE * _scale(lows, marks), middles),
        np.maximum(highs - ASIDE * _scale(highs, marks), middles),
    )


def _lobatto_points(lows: Array, highs: Array) -> Array:
    """Return the Gauss–Lobatto points of each span, with shape (spans, 7)."""
    at = lows[:, None] + (highs - lows)[:, None] * (_LOBATTO + 1) / 2
    at[:, -1] = highs
    return at


def _split(lows: Array, highs: Array, parts: int) -> tuple[Array, Array]:
    edges = np.linspace(lows, highs, parts + 1, axis=1)
    return edges[:, :-1].ravel(), edges[:, 1:].ravel()


def _batches(count: int, width: int) -> Iterator[Array]:
    """Yield the indices of `count` rows of `width` values, in batches of about BATCH values."""
    yield from np.array_split(np.arange(count), max(min(count * width // BATCH + 1, count), 1))


def _width(bounds: tuple[Any, Any]) -> Array:
    """Return the distance between the bounds, kept finite so that it can be weighted and summed."""
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.minimum(bounds[1] - bounds[0], 1e150))


def _is_rough(bounds: Interval, shape: tuple[int, ...]) -> Array:
    return np.broadcast_to((bounds.roughness > SMOOTH) & (bounds.range[1] > bounds.range[0]), shape)


def _slice_ranges(values: Array, first: Array, last: Array) -> Array:
    """Return the maximum less the minimum of values[first:last], for each pair of indices."""
    order = np.argsort(first)
    cuts = np.clip(np.column_stack([first, last])[order].ravel(), 0, len(values))
    padded = np.append(values, 0.0)  # reduceat takes no cut at the very end
    ranges = np.empty(len(first))
    ranges[order] = (np.maximum.reduceat(padded, cuts) - np.minimum.reduceat(padded, cuts))[::2]
    return ranges
