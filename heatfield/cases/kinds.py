"""The table of kinds."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # listing the kinds must not load the solvers
    from heatfield.cases.kind import Kind

# Each package has a module `kind` that defines KIND, and may have a folder `shipped` of cases.
# They are named as text, so that a kind is imported only when it is used, and may stand above the framework.
KINDS = {
    "generator": "heatfield.generator",
    "conduction": "heatfield.cases.conduction",
    "network": "heatfield.cases.network",
    "transport": "heatfield.cases.transport",
    "flow": "heatfield.cases.flow",
    "exchanger": "heatfield.devices.exchanger",
    "collector": "heatfield.devices.collector",
}


def find_kind(name: str) -> "Kind":
    return importlib.import_module(f"{KINDS[name]}.kind").KIND
