"""The generator as a network of three nodes."""

import math

from heatfield.generator.cooling import Cooling
from heatfield.generator.materials import emissivity, winding_heat_capacity
from heatfield.generator.model import Generator
from heatfield.lumped.network import Link, Network, Node

MAGNET_SHARE = 0.659  # of the rotor's emissivity in the network, as in the thesis; the rest is the steel's


def air_path(cooling: Cooling) -> Network:
    """The gap's air and its way out, to which a model of the solids is attached."""
    nodes = {"ambient": Node(temperature=cooling.ambient), "gap_air": Node()}
    return Network(nodes, {"air_flow": Link.flow("ambient", "gap_air", cooling.flushing)})


def generator_network(generator: Generator) -> Network:
    """Stator, gap air and rotor. Both sides of the machine are alike, so each node stands for the pair."""
    machine, cooling = generator.machine, generator.cooling
    coils, rotor, magnets = machine.coils, machine.rotor, machine.magnets
    innermost = max(magnets.inner_radius - coils.leg_width, 0.0)
    coil_ring = math.pi * ((rotor.radius + coils.leg_width) ** 2 - innermost**2)
    disc, rim = math.pi * rotor.radius**2, 2 * math.pi * rotor.radius * rotor.thickness

    copper = coils.count * coils.volume
    stator_capacity = copper * winding_heat_capacity(generator.fill_factor, generator.wire, generator.resin)
    stator_capacity += max(coil_ring * machine.stator.thickness - copper, 0.0) * generator.resin.heat_capacity
    rotor_capacity = (disc - math.pi * rotor.bore_radius**2) * rotor.thickness * generator.steel.heat_capacity
    rotor_capacity += (
        magnets.count * magnets.length * magnets.width * magnets.thickness * generator.magnet.heat_capacity
    )

    path = air_path(cooling)
    nodes = {
        "stator": Node(stator_capacity, generator.winding_loss),
        "rotor": Node(2 * rotor_capacity, generator.rotation_loss),
        **path.nodes,
    }
    links = {
        "stator_to_air": Link.convection("stator", "gap_air", cooling.gap_film, 2 * coil_ring),
        "rotor_to_air": Link.convection("rotor", "gap_air", cooling.gap_film, 2 * cooling.magnet_ring),
        "disc_faces": Link.convection("rotor", "ambient", cooling.disc_film, 2 * disc),
        "disc_rims": Link.convection("rotor", "ambient", cooling.rim_film, 2 * rim),
        **path.links,
    }
    if cooling.is_windy and not generator.stator_film:
        links["stator_to_wind"] = Link.convection(
            "stator", "ambient", cooling.overhang_film, 2 * (coil_ring + math.pi * innermost**2 - disc)
        )
    if generator.stator_film:
        nodes["stator_ambient"] = Node(temperature=generator.stator_film[1])
        links["stator_to_air"] = Link.convection("stator", "stator_ambient", generator.stator_film[0], 2 * coil_ring)
    if generator.radiation:
        facing = MAGNET_SHARE * emissivity(generator.magnet) + (1 - MAGNET_SHARE) * emissivity(generator.steel)
        resin = emissivity(generator.resin)
        effective = resin * facing / (resin + facing - resin * facing) if resin else 0.0
        links["stator_to_rotor"] = Link.radiation("stator", "rotor", effective, 2 * cooling.magnet_ring)
    return Network(nodes, links)
