"""The generator as its network and its finite-element problem both see it."""

from dataclasses import dataclass

from heatfield.generator.cooling import Cooling
from heatfield.geometry.builders.generator.machine import Machine
from heatfield.inputs.functions import Value
from heatfield.physics.materials import BUILT_IN, Solid


@dataclass(frozen=True)
class Generator:
    """All that the network and the finite-element model share. Losses are for the whole machine, in W.

    `stator_film` is (h, ambient) to replace the gap's cooling of the stator.
    """

    machine: Machine
    cooling: Cooling
    winding_loss: Value
    fill_factor: float
    rotation_loss: Value = 0.0
    resin: Solid = BUILT_IN["epoxy"]
    wire: Solid = BUILT_IN["copper"]
    magnet: Solid = BUILT_IN["ndfeb"]
    steel: Solid = BUILT_IN["steel"]
    radiation: bool = True
    stator_film: tuple[Value, Value] | None = None
