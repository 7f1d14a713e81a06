"""The generator as its network and its finite-element problem both see it."""

import math
from dataclasses import dataclass

from heatfield.generator.cooling.films import Cooling
from heatfield.generator.materials import emissivity, winding_heat_capacity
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

    @property
    def winding_capacity(self) -> float:
        """In J/K, as is that of the rotor."""
        coils = self.machine.coils
        return coils.count * coils.volume * winding_heat_capacity(self.fill_factor, self.wire, self.resin)

    @property
    def rotor_capacity(self) -> float:
        rotor, magnets = self.machine.rotor, self.machine.magnets
        steel = math.pi * (rotor.radius**2 - rotor.bore_radius**2) * rotor.thickness * self.steel.heat_capacity
        covered = magnets.count * magnets.length * magnets.width
        cast = rotor.cast * (math.pi * (rotor.covered_radius**2 - self.machine.casting_radius**2) - covered)
        layer = magnets.thickness * (covered * self.magnet.heat_capacity + cast * self.resin.heat_capacity)
        return rotor.gaps * steel + rotor.magnet_discs * layer

    def facing_emissivity(self, magnet_share: float) -> float:
        """Between the stator and the ring of magnets, as parallel plates."""
        between = self.resin if self.machine.rotor.cast else self.steel
        facing = magnet_share * emissivity(self.magnet) + (1 - magnet_share) * emissivity(between)
        resin = emissivity(self.resin)
        return resin * facing / (resin + facing - resin * facing) if resin else 0.0
