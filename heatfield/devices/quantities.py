"""The types of keys and the conversion of outputs that the exchanger and the collector share."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from heatfield.cases.schema.fields import quantity
from heatfield.inputs.functions import POSITIVE

Conductivity = Annotated[float, *quantity("W/(m K)", POSITIVE)]
MassFlow = Annotated[float, *quantity("kg/s", POSITIVE)]


def plain_numbers(outputs: Mapping[str, Any]) -> dict[str, Any]:
    """Return a single case's NumPy values as floats, with None for those that are not finite."""
    plain: dict[str, Any] = {}
    for name, value in outputs.items():
        if isinstance(value, Mapping):
            plain[name] = plain_numbers(value)
        else:
            plain[name] = float(value) if np.isfinite(value) else None
    return plain
