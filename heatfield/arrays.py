"""The array type of our signatures, and the array helpers that several layers share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def joined(parts: list[Array], dtype: type = np.int64) -> Array:
    """Concatenate, allowing for no parts at all."""
    return np.concatenate(parts) if parts else np.empty(0, dtype)


def largest(values: Array) -> float:
    """The maximum norm."""
    return float(np.abs(values).max(initial=0.0))


def row_labels(rows: Array) -> Array:
    """Number the distinct rows of a non-negative integer table 0, 1, 2, …; equal rows get equal labels."""
    base = int(rows.max(initial=0)) + 1
    keys = np.zeros(len(rows), np.int64)
    for column in rows.T:
        if (int(keys.max(initial=0)) + 1) * base >= 2**63:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * base + column
    return np.unique(keys, return_inverse=True)[1]


def as_columns(rows: list[dict[str, Any]]) -> dict[str, Array]:
    return {column: np.array([row[column] for row in rows]) for column in rows[0]}
