"""Look a series over for what loggers do when they fail: codes for no reading, wild values, gaps and repeats."""

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.inputs.tables.columns import Column

LONG_GAP = 5  # times the usual interval
_NINES = [99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 6999, 7999, 32767, 32768]
_CODES = np.array([*_NINES, *np.negative(_NINES), -99, -127, -200, 888.88, 3276.7, -3276.8, 6553.5, 65535])
OVERLOAD = 1e30  # and above, as instruments write 9.9e37


def missing_codes(values: Array) -> Array:
    """Where a value is one that loggers write for no reading, and stands far from all the others."""
    is_code = np.isin(values, _CODES) | (np.abs(values) > OVERLOAD)
    rest = values[~is_code & ~np.isnan(values)]
    if not len(rest):
        return is_code & (np.abs(values) > 1000)
    low, high = rest.min(), rest.max()
    is_far = (values < low - (high - low) / 2 - 10) | (values > high + 3 * (high - low + abs(high)))
    return is_code & is_far & (bool(high or low) | (values < 0) | (values > 5000))


def warn_of_wild_values(column: Column, values: Array) -> None:
    """One that leaps from both its neighbours, and leaves the range of all the rest by more than that range."""
    rise, fall = values[1:-1] - values[:-2], values[1:-1] - values[2:]
    is_lone = np.pad((rise * fall > 0) & (np.abs(rise - fall) < 0.25 * np.minimum(np.abs(rise), np.abs(fall))), 1)
    if not is_lone.any() or not (rest := values[~is_lone]).any():
        return
    # A few rows say little about the range.
    margin = max(np.ptp(rest), 0.1 * np.abs(rest).max()) * (1 if len(values) > 20 else 4)
    if np.any(wild := is_lone & ((values > rest.max() + margin) | (values < rest.min() - margin))):
        row = np.argmax(wild)
        warn(
            f"{column.path.name}, line {column.lines[row]}: {column.cells[row]} under '{column.header}' stands far "
            f"from its neighbours{f', as do {wild.sum() - 1} more' * bool(wild.sum() > 1)}. It is used; to "
            "pass over it, list it under the key missing."
        )


def in_order(column: Column, times: Array) -> Array:
    """The rows, sorted by time. Rows that share a time make a jump, in the order in which they were logged."""
    steps = np.diff(times)
    rows = np.arange(len(times))[:: -1 if np.sum(steps < 0) > np.sum(steps > 0) else 1]
    order = rows[np.argsort(times[rows], kind="stable")]
    turns, interleaved = np.flatnonzero(np.diff(times[rows]) < 0), np.sum(np.abs(np.diff(order)) != 1)
    if 0 < len(turns) <= len(times) / 8 and interleaved > 3 * len(turns) + 2:
        warn(
            f"{column.path.name}, line {column.lines[rows[turns[0] + 1]]}: the time goes back, and covers the same "
            "span again. The rows are sorted into one series; if the logger restarted, split the file."
        )
    return order


def warn_of_uneven_times(column: Column, times: Array) -> None:
    steps = np.diff(times)
    if np.any(repeated := steps == 0):
        warn(
            f"{column.path.name} repeats a time in {repeated.sum()} row(s), first on line "
            f"{column.lines[np.argmax(repeated) + 1]}. '{column.header}' jumps there from the first value to the last. "
            "If the times are only rounded, give the key interval."
        )
    usual = float(np.median(steps[~repeated])) if np.sum(~repeated) >= 4 else np.inf
    if np.any(gaps := steps > LONG_GAP * usual):
        warn(
            f"{column.path.name} has {gaps.sum()} long gap(s) under '{column.header}'; the longest, before line "
            f"{column.lines[steps.argmax() + 1]}, is {steps.max() / 60:.6g} min where {usual / 60:.4g} is usual. "
            "Values are carried across."
        )
