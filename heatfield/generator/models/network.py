"""The generator as a network of three nodes: stator, gap air and rotor.

It follows the network of the 2015 diploma thesis of the National Technical University of Athens.
"""

import math
from typing import NamedTuple

import numpy as np

from heatfield.generator.cooling.films import Cooling
from heatfield.generator.cooling.surfaces import AMBIENT, GAP_AIR, Radiates, Surfaces, gap_emissivity
from heatfield.generator.models.machine import Generator
from heatfield.inputs.functions import Value, derived
from heatfield.lumped.network import Link, Network, Node

MAGNET_SHARE = 0.659  # of the rotor's emissivity in the network, as in the thesis; the rest is the steel's
SLOWEST_COMPARED = 5e4  # the least ωR²/ν at which the thesis compares its network with a heat run


class _Patch(NamedTuple):
    """The `area` in m² with which a surface of the table belongs to a `node`."""

    node: str
    surface: str
    area: float


class _Areas:
    """The network's areas in m², for the whole machine. It takes the stator to be the ring that the coils span."""

    def __init__(self, generator: Generator) -> None:
        machine = generator.machine
        rotor = machine.rotor
        innermost = max(machine.magnets.inner_radius - machine.coils.leg_width, 0.0)
        disc = math.pi * rotor.radius**2
        self.coil_ring = math.pi * ((rotor.radius + machine.coils.leg_width) ** 2 - innermost**2)  # one face of it
        self.stator_faces = rotor.gaps * self.coil_ring
        self.stator_back = (2 - rotor.gaps) * self.coil_ring
        self.overhang = rotor.gaps * (self.coil_ring + math.pi * innermost**2 - disc)
        self.inside_magnets = rotor.gaps * math.pi * (machine.magnets.inner_radius**2 - innermost**2)
        self.magnet_rings = rotor.gaps * generator.cooling.magnet_ring
        self.discs = rotor.gaps * disc
        self.rims = rotor.gaps * (2 * math.pi * rotor.radius * rotor.thickness)


def air_path(cooling: Cooling) -> Network:
    """Return the gap's air and its way out, to which a model of the solids is attached."""
    nodes = {AMBIENT: Node(temperature=cooling.ambient), GAP_AIR: Node()}
    return Network(nodes, {"air_flow": Link.flow(AMBIENT, GAP_AIR, cooling.air_capacity_rate)})


def generator_network(generator: Generator) -> Network:
    """Return the network. Where the machine has two gaps and two discs, each node stands for the pair."""
    surfaces = generator.surfaces()
    areas = _Areas(generator)
    path = air_path(generator.cooling)
    # The keys name the convective links.
    patches = {
        "stator_to_air": _Patch("stator", "stator_faces", areas.stator_faces),
        "rotor_to_air": _Patch("rotor", "magnet_faces", areas.magnet_rings),
        "disc_faces": _Patch("rotor", "disc_outer", areas.discs),
        "disc_rims": _Patch("rotor", "disc_rim", areas.rims),
    }
    exposed_patches = {"stator_to_wind": _Patch("stator", "stator_overhang", areas.overhang)}
    if "stator_back" in surfaces:
        exposed_patches["stator_back"] = _Patch("stator", "stator_back", areas.stator_back)

    def with_sunshine(node: str, loss: Value) -> Value:
        every = (patches | exposed_patches).values()
        sunlit = [patch.area for patch in every if patch.node == node and surfaces[patch.surface].is_sunlit]
        return derived(np.add, loss, generator.cooling.sunshine(sum(sunlit))) if sunlit else loss

    coils = generator.machine.coils
    resin_volume = max(areas.coil_ring * generator.machine.stator.thickness - coils.count * coils.volume, 0.0)
    stator_capacity = generator.winding_capacity + resin_volume * generator.resin.heat_capacity
    nodes = {
        "stator": Node(stator_capacity, with_sunshine("stator", generator.winding_loss)),
        "rotor": Node(generator.rotor_capacity, with_sunshine("rotor", generator.rotation_loss)),
        **path.nodes,
    }
    for surface in surfaces.values():
        if surface.film and surface.film.fluid not in nodes:
            nodes[surface.film.fluid] = Node(temperature=surface.film.temperature)

    if generator.stator_film:  # one film lies on both faces, so one link reports it
        patches["stator_to_air"] = _Patch("stator", "stator_faces", 2 * areas.coil_ring)
        exposed_patches.pop("stator_back", None)
    links = _convection(surfaces, patches)
    links |= path.links
    links |= _convection(surfaces, exposed_patches)
    links |= _radiation(generator, surfaces, areas)
    return Network(nodes, links)


def _convection(surfaces: Surfaces, patches: dict[str, _Patch]) -> dict[str, Link]:
    links = {}
    for name, patch in patches.items():
        if film := surfaces[patch.surface].film:
            links[name] = Link.convection(patch.node, film.fluid, film.h, patch.area)
    return links


def _radiation(generator: Generator, surfaces: Surfaces, areas: _Areas) -> dict[str, Link]:
    """Return the radiative links.

    Beside a disc, the thesis has only the radiation to the ring of magnets. Its generous ring of coils makes up for the
    other paths while the gap's film is strong. So those open only as the rotor slows below the speeds for which the
    network was made.
    """
    opening = derived(lambda reynolds: np.maximum(1 - reynolds / SLOWEST_COMPARED, 0.0), generator.cooling.reynolds)
    links = {}

    def add(name: str, patch: _Patch, *, magnet_share: float = 0.0, only_when_slow: bool = False) -> None:
        surface = surfaces.get(patch.surface)
        if surface is None or surface.radiates is None:
            return
        emissivity: Value
        if surface.radiates is Radiates.ACROSS_GAP:
            target = "rotor"
            emissivity = gap_emissivity(surfaces, magnet_share)
        else:
            target = AMBIENT
            emissivity = surface.emissivity
        if only_when_slow:
            emissivity = derived(np.multiply, opening, emissivity)
        links[name] = Link.radiation(patch.node, target, emissivity, patch.area)

    add("stator_to_rotor", _Patch("stator", "stator_faces", areas.magnet_rings), magnet_share=MAGNET_SHARE)
    add("stator_back_radiation", _Patch("stator", "stator_back", areas.stator_back))
    add("stator_radiation", _Patch("stator", "stator_overhang", areas.overhang), only_when_slow=True)
    add("stator_to_discs", _Patch("stator", "stator_faces", areas.inside_magnets), only_when_slow=True)
    add("rotor_radiation", _Patch("rotor", "disc_outer", areas.discs + areas.rims), only_when_slow=True)
    return links
