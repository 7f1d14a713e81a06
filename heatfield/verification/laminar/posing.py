"""Helpers that set up and read the cases of the flow checks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.case import Case
from heatfield.errors import collected_warnings
from heatfield.results.result import Result

TOLERANCE = 5e-3


def solved(
    *, viscosity: float, prandtl: float = 1.0, expansion: float = 0.0, **tables: Mapping[str, Any] | list[int]
) -> Result:
    """Run a flow case from these tables, with a fluid whose density and specific heat are 1."""
    fluid = {"density": 1, "specific_heat": 1, "viscosity": viscosity, "conductivity": viscosity / prandtl}
    with collected_warnings():  # such a fluid is like no real one
        return Case({"format": 1, "kind": "flow", "fluid": fluid | {"expansion": expansion}, **tables}).run()


def clustered(cells: int, length: float = 1.0, strength: float = 1.5) -> list[float]:
    """Return the positions of the faces along an axis, crowded towards both ends by tanh stretching."""
    return (length * (1 + np.tanh(strength * np.linspace(-1, 1, cells + 1)) / np.tanh(strength)) / 2).tolist()


def frame_of(result: Result) -> Any:
    """Return the result's grid, with the fields on it."""
    assert result.fields is not None
    return result.fields.mesh()


def centres(faces: Array) -> Array:
    return (faces[1:] + faces[:-1]) / 2
