"""The readings whose highest values a run keeps: probes, nodes, and the maxima of regions."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array, vstack

from heatfield.arrays import Array, joined

CONTENDERS = 100  # of a region's highest nodes, among which a peak between two stops is looked for


class Monitors:
    """`read` takes a time and the unknowns to one reading for each of `names`."""

    def __init__(self, names: Sequence[str], read: Callable[[float, Array], Array]) -> None:
        self.names = names
        self.read = read
        self.highest = np.full(len(names), -np.inf)

    def note(self, time: float, values: Array) -> Array:
        """Return the readings of a state that belongs to the run, and update the records."""
        readings = self.read(time, values)
        self.highest = np.maximum(self.highest, readings)
        return readings


class LinearMonitors(Monitors):
    """Monitors that are linear in the DOFs: each of the `rows`, and the highest row of each of the `groups`."""

    def __init__(self, names: Sequence[str], rows: csr_array, groups: Mapping[str, csr_array]) -> None:
        super().__init__([*names, *groups], self._read)
        self._all = csr_array(vstack([rows, *groups.values()]))
        sizes = [1] * len(names) + [group.shape[0] for group in groups.values()]
        self._firsts = np.cumsum([0, *sizes])

    def _read(self, _: float, values: Array) -> Array:
        return np.maximum.reduceat(self._all @ values, self._firsts[:-1])

    def contenders(self, values: Array) -> tuple[csr_array, Array]:
        """Return a few rows of each monitor, and where each monitor's rows begin.

        They are the rows that read highest in `values`, and an even sample.
        """
        chosen = []
        for first, part in zip(self._firsts, np.split(self._all @ values, self._firsts[1:-1]), strict=False):
            highest = np.argpartition(-part, min(CONTENDERS, len(part) - 1))[:CONTENDERS]
            chosen.append(first + np.union1d(highest, np.arange(0, len(part), len(part) // CONTENDERS + 1)))
        return self._all[joined(chosen)], np.cumsum([0, *map(len, chosen[:-1])])


def picking(unknowns: Array, size: int) -> csr_array:
    """Return the rows of the identity matrix that read these unknowns."""
    return csr_array((np.ones(len(unknowns)), unknowns, np.arange(len(unknowns) + 1)), shape=(len(unknowns), size))
