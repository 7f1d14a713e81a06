"""What the exchanger and collector cases share."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from heatfield.cases.schema.fields import quantity
from heatfield.inputs.functions import POSITIVE

Conductivity = Annotated[float, *quantity("W/(m K)", POSITIVE)]
MassFlow = Annotated[float, *quantity("kg/s", POSITIVE)]


def plain_numbers(outputs: Mapping[str, Any]) -> dict[str, Any]:
    """A single case's NumPy values as floats, with None for those that have no meaning."""
    return {
        name: plain_numbers(value) if isinstance(value, Mapping) else float(value) if np.isfinite(value) else None
        for name, value in outputs.items()
    }
