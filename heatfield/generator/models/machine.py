"""The description of a generator that all of its thermal models start from."""

import math
from dataclasses import dataclass

from heatfield.generator.cooling.films import Cooling
from heatfield.generator.cooling.surfaces import Surfaces, surface_table
from heatfield.generator.materials import winding_heat_capacity
from heatfield.geometry.builders.generator.machine import Machine
from heatfield.inputs.functions import Value
from heatfield.physics.materials import BUILT_IN, Solid


@dataclass(frozen=True)
class Generator:
    """A machine with its materials, its cooling and its losses. The losses are for the whole machine, in W.

    `stator_film` is (h, ambient), and replaces the stator's own cooling.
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
        """The heat capacity of all the coils, in J/K."""
        coils = self.machine.coils
        return coils.count * coils.volume * winding_heat_capacity(self.fill_factor, self.wire, self.resin)

    @property
    def rotor_capacity(self) -> float:
        """The heat capacity of the discs, the magnets and any resin round them, in J/K."""
        rotor = self.machine.rotor
        magnets = self.machine.magnets
        disc = math.pi * (rotor.radius**2 - rotor.bore_radius**2) * rotor.thickness * self.steel.heat_capacity
        magnet_area = magnets.count * magnets.length * magnets.width
        resin_area = 0.0
        if rotor.cast:
            resin_area = math.pi * (rotor.covered_radius**2 - self.machine.casting_radius**2) - magnet_area
        layer = magnets.thickness * (magnet_area * self.magnet.heat_capacity + resin_area * self.resin.heat_capacity)
        return rotor.gaps * disc + rotor.magnet_discs * layer

    def surfaces(self) -> Surfaces:
        """Return the table of how each surface is cooled."""
        return surface_table(
            self.cooling,
            resin=self.resin,
            magnet=self.magnet,
            steel=self.steel,
            radiation=self.radiation,
            stator_film=self.stator_film,
        )
