"""Modes that decay on their own, driven by signals that are straight over each interval. They integrate exactly."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numba import njit

from heatfield.arrays import Array
from heatfield.solvers.nonlinear.newton import ROUND_OFF

MOST_INTERVALS = 500_000  # of the loads' straight pieces, each of which keeps a row of amplitudes
# A piece that is shorter than these shares, of its time and of the run, cannot be halved.
SHORTEST_SHARE = 1e-9
SHORTEST_OF_RUN = 1e-15
SERIES_BELOW = 0.02  # the exponent below which the closed forms of the decay's integrals lose digits
_LATE = 0.95  # a sample near an interval's end shows a bend that is odd about its middle
GAUSS = 0.5 + np.array([-1, 1]) / (2 * 3**0.5)


@dataclass(frozen=True)
class PiecewiseLinear:
    """The signals as a straight line over each interval of a grid that holds all the stops.

    `starts` and `ends` are their values at both ends of each interval, shape (intervals, signals).
    """

    edges: Array
    starts: Array
    ends: Array

    @property
    def integrals(self) -> Array:
        """The integrals from the start of the run to the end of each interval."""
        return np.cumsum((self.starts + self.ends) / 2 * np.diff(self.edges)[:, None], axis=0)

    @classmethod
    def sampled(cls, at: Callable[[Array], Array], marks: Array, accuracy: float) -> "PiecewiseLinear | None":
        """Halve the intervals between the marks until the signals are straight, or return None if that takes too many.

        Between two marks each signal is smooth, so a few samples tell how far it is from straight.
        """
        edges = marks
        while len(edges) < MOST_INTERVALS:
            lengths = np.diff(edges)
            # Sampled inside the intervals, so that a jump on an edge does no harm.
            early, late, middle, last = (at(edges[:-1] + share * lengths) for share in (*GAUSS, 0.5, _LATE))
            mean = (early + late) / 2
            rise = (late - early) * 3**0.5
            bend = np.maximum(np.abs(middle - mean), np.abs(last - mean - (_LATE - 0.5) * rise))
            # A flash must not set the scale for all the rest.
            swing = np.abs(middle - np.clip(0, middle.min(axis=0), middle.max(axis=0))) + np.abs(rise)
            scale = np.maximum(swing, lengths @ swing / lengths.sum())
            bent = np.any(bend > accuracy * scale + ROUND_OFF * np.abs(middle), axis=1)
            bent &= lengths > SHORTEST_SHARE * edges[1:] + SHORTEST_OF_RUN * edges[-1]
            if not bent.any():
                return cls(edges, mean - rise / 2, mean + rise / 2)
            edges = np.union1d(edges, (edges[:-1] + lengths / 2)[bent])
        return None


@dataclass(frozen=True)
class ModalTrajectory:
    """The modes' amplitudes at the edges, and the forcing at both ends of each interval."""

    decays: Array
    modes: Array
    edges: Array
    amplitudes: Array
    starts: Array
    ends: Array

    def weights(self, first: int, last: int, more: Array) -> tuple[Array, Array]:
        """Return the times of the edges after `first` up to `last`, with `more` among them, and the weights then."""
        times = np.union1d(self.edges[first : last + 1], more)
        row = np.searchsorted(self.edges, times[1:]) - 1
        start = self.starts[row]
        rise = self.ends[row] - self.starts[row]
        length = np.diff(self.edges)[row]
        forcing = (start + rise * ((at - self.edges[row]) / length)[:, None] for at in (times[:-1], times[1:]))
        amplitudes, _ = decay(self.decays, np.diff(times), *forcing, self.amplitudes[first])
        return times[1:], amplitudes @ self.modes.T

    def at(self, times: Array) -> tuple[Array, Array]:
        """Return the basis weights at any times, and their rates of change."""
        row = (np.searchsorted(self.edges, times) - 1).clip(0)
        elapsed = times - self.edges[row]
        starts = self.starts[row]
        forcing = starts + (self.ends[row] - starts) * (elapsed / np.diff(self.edges)[row])[:, None]
        pieces = zip(elapsed[:, None], starts[:, None], forcing[:, None], self.amplitudes[row], strict=True)
        values = np.vstack([decay(self.decays, *piece)[0] for piece in pieces])
        return values @ self.modes.T, (forcing - self.decays * values) @ self.modes.T


def with_one(signals: Array) -> Array:
    return np.column_stack([signals, np.ones(len(signals))])


@njit(cache=True)
def decay(rates: Array, lengths: Array, starts: Array, ends: Array, first_values: Array) -> tuple[Array, Array]:
    """Solve y′ + λy = a straight line over each interval. Return y at the intervals' ends, and ∫y dt over each."""
    values = np.empty_like(starts)
    integrals = np.empty_like(starts)
    for mode in range(len(rates)):
        value = first_values[mode]
        last_length = -1.0
        for i in range(len(lengths)):
            h = lengths[i]
            if h != last_length:
                last_length = h
                z = -rates[mode] * h
                # φ_k(z) = Σ zⁿ/(n + k)!; near zero the series, since the recurrence would cancel.
                if abs(z) < SERIES_BELOW:
                    third = (1 + z / 4 * (1 + z / 5 * (1 + z / 6 * (1 + z / 7 * (1 + z / 8))))) / 6
                    second = 0.5 + z * third
                    first = 1 + z * second
                else:
                    first = np.expm1(z) / z
                    second = (first - 1) / z
                    third = (second - 0.5) / z
            start = starts[i, mode]
            rise = ends[i, mode] - starts[i, mode]
            integrals[i, mode] = h * (first * value + h * (second * start + third * rise))
            value = values[i, mode] = (1 + z * first) * value + h * (first * start + second * rise)
    return values, integrals
