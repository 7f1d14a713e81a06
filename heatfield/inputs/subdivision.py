"""Cut a range of one variable into spans over each of which a function is nearly a parabola.

Interval arithmetic bounds what lies between the samples, so no pulse is too brief to be found. A Python function
that defeats it is *opaque*, and is sampled densely instead.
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

# Shares of a position: to which a switch is located, within which two count as one, and the way to its near side.
LOCATED, SAME, ASIDE = 1e-13, 4e-13, 1e-12
SHORTEST = 1e-10  # of a position: the least span, which leaves room for ASIDE
AT_ZERO = 1e-12  # of the whole range: positions nearer to zero count as this far from it

# Shares of a function's size. With BEND, a wave gets about twenty spans.
BEND = 0.05  # how far it may leave its chord, going by the bounds on its slope
WOBBLE = 1e-3  # how far its samples may leave a parabola
LEVEL = 1e-4  # a range that is negligible, whatever its shape
NEGLIGIBLE = 1e-7  # of the whole integral; this ends the chase of a singularity
# A source that moves switches each point at a time of its own. Steps land on the switches of at least HEAVY of the
# load, and the rest may be CROWD of it in one span.
HEAVY, CROWD = 0.01, 0.03

BATCH = 500_000  # values computed at a time
OPAQUE_SAMPLES = 30_000_000  # over all points together

_LOBATTO = np.concatenate([[-1.0], legendre.Legendre.basis(6).deriv().roots(), [1.0]])
_WEIGHTS = 1 / (42 * legendre.Legendre.basis(6)(_LOBATTO) ** 2)
_PARABOLAS = legendre.legvander(_LOBATTO, 2)
_BEYOND_PARABOLA = np.eye(7) - _PARABOLAS @ np.linalg.pinv(_PARABOLAS)


class FunctionSlice:
    """A function along `variable`, with the others as in `given`: numbers, or arrays over points of these `weights`."""

    def __init__(self, function: Function, variable: str, given: Mapping[str, Any], weights: Any = 1.0) -> None:
        self.function, self.variable = function, variable
        self._given = {name: value for name, value in given.items() if name in function.variables}
        is_spread = any(np.ndim(value) for value in self._given.values())
        weights = np.abs(np.ravel(weights)) + np.finfo(float).tiny if is_spread else np.ones(1)
        self.weights, self._takes_arrays = weights / weights.sum(), True

    def values(self, at: Array) -> Array:
        """With one more axis, for the points. What is not finite comes as NaN."""
        with np.errstate(all="ignore"):
            found = np.broadcast_to(self._evaluated(at), (*at.shape, len(self.weights)))
            return np.where(np.isfinite(found), found, np.nan)

    def _evaluated(self, at: Array) -> Array:
        if self._takes_arrays:
            try:
                return self.function.formula(self._given | {self.variable: at[..., None]})
            except (TypeError, ValueError, IndexError):  # as from math.sin, or `if t < 5`
                self._takes_arrays = False
        each = (self.function.formula(self._given | {self.variable: position}) for position in at.ravel().tolist())
        return np.reshape([np.broadcast_to(value, self.weights.shape) for value in each], (*at.shape, -1))

    def means(self, at: Array) -> Array:
        """Over the points, for a row of positions."""
        return joined([self.values(at[rows]) @ self.weights for rows in _batches(len(at), len(self.weights))], float)

    def bounds(self, lows: Array, highs: Array, points: Array | None = None) -> Interval:
        """At all points along a further axis, or at one point for each span."""
        if points is None:
            lows, highs, given = lows[:, None], highs[:, None], self._given
        else:
            given = {name: value[points] if np.ndim(value) else value for name, value in self._given.items()}
        with np.errstate(all="ignore"):
            return lifted(self.function.formula(given | {self.variable: Interval.of_variable(lows, highs)}))

    def is_opaque(self, position: float) -> bool:
        try:
            with ignored_warnings():
                self.bounds(np.full(1, position), np.full(1, position))
        except Exception:  # a user's function may fail in any way on what is not an array
            return True
        return False


def roughness(function: Function, variables: tuple[str, ...], if_opaque: int = JUMP) -> int:
    """The worst that a function may do along these variables, anywhere."""
    worst, whole = SMOOTH, (-1e9, 1e9)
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
    """The marks, and those of `more` that lie between them and are not the same as a mark or each other."""
    more = np.unique(more[(more > marks[0]) & (more < marks[-1])])
    near = SAME * _reach(more, marks)
    after = np.searchsorted(marks, more)
    apart = (np.diff(more, prepend=-np.inf) > near) & (np.minimum(marks[after] - more, more - marks[after - 1]) > near)
    return np.union1d(marks, more[apart])


class Subdivision:
    """Of the range that `marks` cover. Find the `switches` first, and give them to `spans` among its marks.

    An opaque function is sampled in about `samples` spans, and then `resolution` is the widest gap between samples.
    With `relative`, accuracy is relative to the local value, not to how much the function varies over the range.
    """

    def __init__(self, course: FunctionSlice, marks: Array, samples: int, relative: bool = False) -> None:
        self._course, self._marks, self._relative = course, marks, relative
        self._record: tuple[Array, Array] | None = None  # of an opaque function: positions, and its mean at them
        self.resolution = 0.0
        if course.is_opaque(float(marks[0])):
            count = max(min(samples, OPAQUE_SAMPLES // (len(_LOBATTO) * len(course.weights))), 32)
            self.resolution = float(np.ptp(marks) / count * np.diff(_LOBATTO).max() / 2)
            self.switches = self._sampled_switches(merged(marks, np.linspace(marks[0], marks[-1], count + 1)))
        else:
            self.switches = self._bounded_switches()

    def _bounded_switches(self) -> Array:
        """Each point's rough spans are narrowed down on their own, so a source that moves costs little."""
        course, marks, found = self._course, self._marks, []
        lows, highs = _inside(marks[:-1], marks[1:], marks)
        for rows in _batches(len(lows), len(course.weights)):
            bounds = course.bounds(lows[rows], highs[rows])
            spans, points = np.nonzero(_is_rough(bounds, (len(rows), len(course.weights))))
            found.append((lows[rows][spans], highs[rows][spans], points))
        lows, highs, points = (np.concatenate(column) for column in zip(*found, strict=True))
        positions, jumps = [], []
        while len(lows):
            self._require_few(len(lows) / len(course.weights))
            ways = 16 if len(lows) < 500 else 3
            lows, highs, points = *_split(lows, highs, ways), np.repeat(points, ways)
            bounds = course.bounds(lows, highs, points)
            rough = _is_rough(bounds, lows.shape)
            located = highs - lows <= LOCATED * _reach(highs, marks)
            positions.append(((lows + highs) / 2)[rough & located])
            jumps.append((_width(bounds.range) * course.weights[points])[rough & located])
            lows, highs, points = (column[rough & ~located] for column in (lows, highs, points))
        return self._heavy(joined(positions, float), joined(jumps, float))

    def _heavy(self, positions: Array, jumps: Array) -> Array:
        if len(self._course.weights) == 1 or not len(positions):
            return positions
        order = np.argsort(positions)
        firsts = np.flatnonzero(np.diff(positions[order], prepend=-np.inf) > SAME * np.abs(positions[order]))
        positions, jumps = positions[order][firsts], np.add.reduceat(jumps[order], firsts)
        some = positions[:: len(positions) // 16 + 1, None] * [1 - ASIDE, 1 + ASIDE]
        size = np.nan_to_num(np.abs(self._course.values(some))) @ self._course.weights
        return positions[jumps > HEAVY * size.max()]

    def _sampled_switches(self, edges: Array) -> Array:
        """Whatever is smooth looks like a parabola from near enough. A jump or a kink never does."""
        lows, highs, noise = edges[:-1], edges[1:], 0.0
        switches, places, record = [], [], []
        while len(lows):
            self._require_few(len(lows))
            at = _points(lows, highs)
            values = np.nan_to_num(self._course.means(at.ravel())).reshape(at.shape)
            noise = max(noise, 1e-9 * float(np.abs(values).max()))
            rough = np.abs(values @ _BEYOND_PARABOLA).max(axis=1) > 10 * WOBBLE * np.ptp(values, axis=1) + noise
            located = highs - lows <= LOCATED * _reach(highs, self._marks)
            switches.append(((lows + highs) / 2)[rough & located])
            places.append(at[~rough].ravel())
            record.append(values[~rough].ravel())
            lows, highs = _split(lows[rough & ~located], highs[rough & ~located], 3)
        # Samples that nearly coincide would give slopes of pure round-off.
        positions, first = np.unique(joined(places, float), return_index=True)
        apart = np.diff(positions, prepend=-np.inf) > SHORTEST * _reach(positions, self._marks)
        self._record = positions[apart], joined(record, float)[first[apart]]
        return joined(switches, float)

    def spans(self, marks: Array) -> Array:
        """The marks, with the way between each two halved, and halved again, as often as need be."""
        lows, highs = marks[:-1], marks[1:]
        figures = self._figures(lows, highs)
        while np.any(coarse := self._too_coarse(lows, highs, figures)):
            self._require_few(len(lows) + coarse.sum() - len(marks))
            halves = _split(lows[coarse], highs[coarse], 2)
            figures = np.hstack([figures[:, ~coarse], self._figures(*halves)])
            lows, highs = np.append(lows[~coarse], halves[0]), np.append(highs[~coarse], halves[1])
        return np.append(np.sort(lows), marks[-1])

    def _too_coarse(self, lows: Array, highs: Array, figures: Array) -> Array:
        (size, least, most, wobble, bend, width), lengths = figures, highs - lows
        if not self._relative:
            # An ambient of 20 ± 1 is as large as its swing. A thousandth of the value keeps round-off out.
            size = size - 0.999 * abs(np.clip(0.0, least.min(), most.max()))
            size = np.maximum(size, size @ lengths / lengths.sum())
        is_spread = len(self._course.weights) > 1
        unseen = (bend > BEND * size) & (width > (CROWD if is_spread else LEVEL) * size)
        coarse = unseen | (wobble > (CROWD if is_spread else WOBBLE) * size)
        matters = self._relative or np.maximum(width, wobble) * lengths > NEGLIGIBLE * (size @ lengths)
        return coarse & matters & (lengths > SHORTEST * _reach(highs, self._marks))

    def _figures(self, lows: Array, highs: Array) -> Array:
        """By span: the mean size, the extremes, how far samples leave a parabola, and the bounds' bend and width."""
        course, columns = self._course, []
        for rows in _batches(len(lows), len(_LOBATTO) * len(course.weights)):
            ends = _inside(lows[rows], highs[rows], self._marks)
            values = course.values(_points(*ends)).swapaxes(1, 2)
            defined = ~np.isnan(values).all(axis=2)  # elsewhere, the run itself will object if it gets there
            values = np.nan_to_num(values)
            sampled = (np.abs(values) @ _WEIGHTS, np.abs(values @ _BEYOND_PARABOLA).max(axis=2))
            size, wobble = (figure @ course.weights for figure in sampled)
            slopes, width = self._widths(*ends, defined)
            extremes = values.min(axis=(1, 2)), values.max(axis=(1, 2))
            columns.append(np.array([size, *extremes, wobble, slopes * (highs - lows)[rows] / 4, width]))
        return np.hstack(columns)

    def _widths(self, lows: Array, highs: Array, defined: Any) -> tuple[Array, Array]:
        """Of the range of the slope, and of the value."""
        if self._record is None:
            bounds, weights = self._course.bounds(lows, highs), self._course.weights
            slopes, width = (np.where(defined, _width(each), 0.0) @ weights for each in (bounds.slope, bounds.range))
            return slopes, width
        positions, values = self._record
        first, last = np.searchsorted(positions, lows), np.searchsorted(positions, highs)
        return _spreads(np.diff(values) / np.diff(positions), first, last - 1), _spreads(values, first, last)

    def _require_few(self, count: float) -> None:
        remedy = "Write its mean in its place, since no body follows so fast a change"
        require_within("load_steps", count, f"{self._course.function.label} changes that often. {remedy}")


def integral(function: Callable[[Array], Array], edges: Array) -> Array:
    """Over each span, by Gauss's rule of five points."""
    nodes, weights = _gauss()
    at = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    return function(at.ravel()).reshape(at.shape) @ weights * np.diff(edges) / 2


@functools.cache
def _gauss() -> tuple[Array, Array]:
    return legendre.leggauss(5)


def _reach(positions: Array, marks: Array) -> Array:
    """What the precision of each position is relative to."""
    return np.maximum(np.abs(positions), AT_ZERO * (marks[-1] - marks[0]))


def _inside(lows: Array, highs: Array, marks: Array) -> tuple[Array, Array]:
    """The spans without their very ends, on which a switch may lie."""
    middles = (lows + highs) / 2
    return (
        np.minimum(lows + ASIDE * _reach(lows, marks), middles),
        np.maximum(highs - ASIDE * _reach(highs, marks), middles),
    )


def _points(lows: Array, highs: Array) -> Array:
    at = lows[:, None] + (highs - lows)[:, None] * (_LOBATTO + 1) / 2
    at[:, -1] = highs
    return at


def _split(lows: Array, highs: Array, ways: int) -> tuple[Array, Array]:
    edges = np.linspace(lows, highs, ways + 1, axis=1)
    return edges[:, :-1].ravel(), edges[:, 1:].ravel()


def _batches(count: int, width: int) -> Iterator[Array]:
    yield from np.array_split(np.arange(count), max(min(count * width // BATCH + 1, count), 1))


def _width(bounds: tuple[Any, Any]) -> Array:
    """Finite, so that it can be weighed and summed."""
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.minimum(bounds[1] - bounds[0], 1e150))


def _is_rough(bounds: Interval, shape: tuple[int, ...]) -> Array:
    return np.broadcast_to((bounds.roughness > SMOOTH) & (bounds.range[1] > bounds.range[0]), shape)


def _spreads(values: Array, first: Array, last: Array) -> Array:
    """The range of values[first:last], for each pair."""
    order = np.argsort(first)
    cuts, padded = np.clip(np.column_stack([first, last])[order].ravel(), 0, len(values)), np.append(values, 0.0)
    spreads = np.empty(len(first))
    spreads[order] = (np.maximum.reduceat(padded, cuts) - np.minimum.reduceat(padded, cuts))[::2]
    return spreads
