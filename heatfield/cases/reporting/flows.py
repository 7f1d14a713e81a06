"""Heat flows as a table shows them."""

from collections.abc import Mapping

from heatfield.arrays import Array
from heatfield.physics.energy import EnergyBalance
from heatfield.results.display import without_noise


def shown_flows(flows: Mapping[str, float], history: Mapping[str, Array], energy: EnergyBalance) -> dict[str, float]:
    """Return heat flows for a table: zero where one is round-off, as all are where no heat has moved."""
    if energy == EnergyBalance():
        return dict.fromkeys(flows, 0.0)
    return without_noise(flows, (column for name, column in history.items() if name.endswith((".heat_flow", ".power"))))
