"""Screen a series for what loggers write when they fail: codes for no reading, spikes, gaps and repeated times."""

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.inputs.tables.columns import Column

LONG_GAP = 5  # times the usual interval
_NINES = [99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 6999, 7999, 32767, 32768]
_CODES = np.array([*_NINES, *np.negative(_NINES), -99, -127, -200, 888.88, 3276.7, -3276.8, 6553.5, 65535])
OVERLOAD = 1e30  # instruments write a larger value, such as 9.9e37, when they are out of range


def missing_codes(values: Array) -> Array:
    """Return a mask of the values that loggers write for no reading, where they stand far from all the others."""
    is_code = np.isin(values, _CODES) | (np.abs(values) > OVERLOAD)
    rest = values[~is_code & ~np.isnan(values)]
    if not len(rest):
        return is_code & (np.abs(values) > 1000)
    low = rest.min()
    high = rest.max()
    is_far = (values < low - (high - low) / 2 - 10) | (values > high + 3 * (high - low + abs(high)))
    if low == high == 0:  # a load that is otherwise off may truly be 999
        is_far &= (values < 0) | (values > 5000)
    return is_code & is_far


def warn_of_spikes(column: Column, values: Array) -> None:
    """Warn of a value that leaps from both its neighbours, and leaves the range of the rest by more than that range."""
    rise = values[1:-1] - values[:-2]
    fall = values[1:-1] - values[2:]
    comes_back = np.abs(rise - fall) < 0.25 * np.minimum(np.abs(rise), np.abs(fall))
    is_lone = np.pad((rise * fall > 0) & comes_back, 1)
    if not is_lone.any():
        return
    rest = values[~is_lone]
    if not rest.any():
        return
    margin = max(np.ptp(rest), 0.1 * np.abs(rest).max())
    if len(values) <= 20:  # a few rows say little about the range
        margin *= 4
    spikes = np.flatnonzero(is_lone & ((values > rest.max() + margin) | (values < rest.min() - margin)))
    if len(spikes):
        row = spikes[0]
        others = f", as do {len(spikes) - 1} more" if len(spikes) > 1 else ""
        warn(
            f"{column.path.name}, line {column.lines[row]}: {column.cells[row]} under '{column.header}' stands far "
            f"from its neighbours{others}. It is used; to pass over it, list it under the key missing."
        )


def in_order(column: Column, times: Array) -> Array:
    """Return the indices that sort the rows by time. Rows that share a time keep the order of their logging."""
    steps = np.diff(times)
    logged = np.arange(len(times))
    if np.sum(steps < 0) > np.sum(steps > 0):  # the newest row comes first
        logged = logged[::-1]
    order = logged[np.argsort(times[logged], kind="stable")]
    reversals = np.flatnonzero(np.diff(times[logged]) < 0)
    interleavings = np.sum(np.abs(np.diff(order)) != 1)
    if 0 < len(reversals) <= len(times) / 8 and interleavings > 3 * len(reversals) + 2:
        warn(
            f"{column.path.name}, line {column.lines[logged[reversals[0] + 1]]}: the time goes back, and covers the "
            "same span again. The rows are sorted into one series; if the logger restarted, split the file."
        )
    return order


def warn_of_uneven_times(column: Column, times: Array) -> None:
    steps = np.diff(times)
    repeated = steps == 0
    if repeated.any():
        warn(
            f"{column.path.name} repeats a time in {repeated.sum()} row(s), first on line "
            f"{column.lines[np.argmax(repeated) + 1]}. '{column.header}' jumps there from the first value to the last. "
            "If the times are only rounded, give the key interval."
        )
    usual = float(np.median(steps[~repeated])) if np.sum(~repeated) >= 4 else np.inf
    gaps = steps > LONG_GAP * usual
    if gaps.any():
        warn(
            f"{column.path.name} has {gaps.sum()} long gap(s) under '{column.header}'; the longest, before line "
            f"{column.lines[steps.argmax() + 1]}, is {steps.max() / 60:.6g} min where {usual / 60:.4g} is usual. "
            "Values are carried across."
        )
