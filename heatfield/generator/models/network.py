"""The generator as a network of three nodes."""

import math

import numpy as np

from heatfield.generator.cooling.films import Cooling
from heatfield.generator.materials import emissivity
from heatfield.generator.models.machine import Generator
from heatfield.inputs.functions import Value, derived
from heatfield.lumped.network import Link, Network, Node

MAGNET_SHARE = 0.659  # of the rotor's emissivity in the network, as in the thesis; the rest is the steel's
SLOWEST_COMPARED = 5e4  # the least ωR²/ν at which the thesis compares its network with a heat run


def air_path(cooling: Cooling) -> Network:
    """The gap's air and its way out, to which a model of the solids is attached."""
    nodes = {"ambient": Node(temperature=cooling.ambient), "gap_air": Node()}
    return Network(nodes, {"air_flow": Link.flow("ambient", "gap_air", cooling.flushing)})


def generator_network(generator: Generator) -> Network:
    """Stator, gap air and rotor. Where the machine has two gaps and two discs, each node stands for the pair."""
    machine, cooling = generator.machine, generator.cooling
    coils, rotor, magnets, gaps = machine.coils, machine.rotor, machine.magnets, machine.rotor.gaps
    innermost = max(magnets.inner_radius - coils.leg_width, 0.0)
    coil_ring = math.pi * ((rotor.radius + coils.leg_width) ** 2 - innermost**2)
    disc, rim = math.pi * rotor.radius**2, 2 * math.pi * rotor.radius * rotor.thickness
    overhang, back = gaps * (coil_ring + math.pi * innermost**2 - disc), (2 - gaps) * coil_ring
    resin = max(coil_ring * machine.stator.thickness - coils.count * coils.volume, 0.0) * generator.resin.heat_capacity

    def with_sun(power: Value, area: float) -> Value:
        return derived(np.add, power, cooling.sunshine(area)) if cooling.is_sunny else power

    path = air_path(cooling)
    nodes = {
        "stator": Node(generator.winding_capacity + resin, with_sun(generator.winding_loss, overhang + back)),
        "rotor": Node(generator.rotor_capacity, with_sun(generator.rotation_loss, gaps * disc)),
        **path.nodes,
    }
    links = {
        "stator_to_air": Link.convection("stator", "gap_air", cooling.gap_film, gaps * coil_ring),
        "rotor_to_air": Link.convection("rotor", "gap_air", cooling.gap_film, gaps * cooling.magnet_ring),
        "disc_faces": Link.convection("rotor", "ambient", cooling.disc_film, gaps * disc),
        "disc_rims": Link.convection("rotor", "ambient", cooling.rim_film, gaps * rim),
        **path.links,
    }
    if generator.stator_film:
        nodes["stator_ambient"] = Node(temperature=generator.stator_film[1])
        links["stator_to_air"] = Link.convection("stator", "stator_ambient", generator.stator_film[0], 2 * coil_ring)
    else:
        if cooling.is_windy:
            links["stator_to_wind"] = Link.convection("stator", "ambient", cooling.overhang_film, overhang)
        if back:
            links["stator_back"] = Link.convection("stator", "ambient", cooling.back_film, back)
    if generator.radiation:
        effective = generator.facing_emissivity(MAGNET_SHARE)
        links["stator_to_rotor"] = Link.radiation("stator", "rotor", effective, gaps * cooling.magnet_ring)
        if back:
            links["stator_back_radiation"] = Link.radiation("stator", "ambient", emissivity(generator.resin), back)
        inside = gaps * math.pi * (magnets.inner_radius**2 - innermost**2)
        links |= _radiation_when_slow(generator, overhang, inside)
    return Network(nodes, links)


def _radiation_when_slow(generator: Generator, overhang: float, inside: float) -> dict[str, Link]:
    """The thesis has only the radiation to the ring of magnets. These are the other paths, from the discs, and from the
    areas of the stator that `overhang` the discs and lie `inside` the magnets.

    The network's generous ring of coils makes up for them while the gap's film is strong. So they open only as the
    rotor slows below the speeds for which the network was made.
    """
    rotor = generator.machine.rotor
    missing = derived(lambda reynolds: np.maximum(1 - reynolds / SLOWEST_COMPARED, 0.0), generator.cooling.reynolds)
    discs = rotor.gaps * math.pi * rotor.radius * (rotor.radius + 2 * rotor.thickness)

    def link(first: str, second: str, effective: float, area: float) -> Link:
        return Link.radiation(first, second, derived(np.multiply, missing, effective), area)

    return {
        "stator_radiation": link("stator", "ambient", emissivity(generator.resin), overhang),
        "stator_to_discs": link("stator", "rotor", generator.facing_emissivity(0.0), inside),
        "rotor_radiation": link("rotor", "ambient", emissivity(generator.steel), discs),
    }
