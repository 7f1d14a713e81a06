"""The surrogate: a network of five nodes that stands for the finite-element model, and runs a year in a second.

It has the same surfaces, and knows the resin's conductivity. It gives the sensitivities behind the intervals, the
temperatures that the electrics need, and a rating's curves. An `Anchor` scales it to a finite-element solution.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError, collected_warnings
from heatfield.generator.cooling.surfaces import GAP_AIR, Film, Radiates, gap_emissivity
from heatfield.generator.materials import winding
from heatfield.generator.models.machine import Generator
from heatfield.inputs.functions import Function, as_function
from heatfield.lumped.batches import Path, conductance_matrices, marched, steady_states
from heatfield.lumped.network import radiant_coefficient

# The nodes. SURFACE is the resin over the coils, and RESIN is the resin beside them.
WINDING, SURFACE, RESIN, AIR, ROTOR = NODES = range(5)
TOLERANCE = 2e-4  # of the largest rise
MOST_ITERATIONS = 300
HOTTEST = 1500.0  # K of rise: a runaway stops here
UNEVEN = 1.03  # the finite elements' hottest place along a coil, over the mean along it


class Heating(NamedTuple):
    """The speed in rpm, and the watts that are made in the winding and in the rotor."""

    speed: Any
    winding_loss: Any
    rotation_loss: Any


class Temperatures(NamedTuple):
    """The mean temperatures of the winding and of the magnets, and the hottest place in each, in °C."""

    winding: Any
    magnets: Any
    hot_spot: Any
    hottest_magnet: Any


# An anchor has, for each of the four temperatures, the finite elements' rise over the surrogate's.
Anchor = Temperatures
UNANCHORED = Anchor(1.0, 1.0, 1.0, 1.0)
Drive = Callable[[Array, Array], Heating]  # given the winding's and the magnets' temperatures


@dataclass(frozen=True)
class Trajectory:
    """The `times` (n,) at which the generator's functions are evaluated.

    With `lengths` (n,), they are the middles of consecutive intervals, which begin at the temperature `start`. Without,
    each time is a separate steady state.
    """

    times: Array
    lengths: Array | None = None
    start: float = 0.0

    @classmethod
    def between(cls, edges: Array, start: float) -> "Trajectory":
        return cls((edges[1:] + edges[:-1]) / 2, np.diff(edges), start)

    def read(self, value: Any, temperature: Any = None) -> Array:
        """Return the value (n,) at each of the times, for a surface at this temperature."""
        return as_function(value)(t=self.times, T=temperature) + np.zeros_like(self.times)


class Estimate(NamedTuple):
    """For each interval of a trajectory: the temperatures at its end, their means over it, and the heating."""

    ends: Temperatures
    means: Temperatures
    heating: Heating


def anchor_to(generator: Generator, reference: Temperatures, trajectory: Trajectory) -> Anchor:
    """Return the anchor that reproduces a `reference` steady state of the generator, at the trajectory's one time.

    Both models get the same loss. At the same current they would not, and the loss's growth with the temperature would
    magnify their difference. Rises under 0.01 K tell nothing.
    """
    loss = float(trajectory.read(generator.winding_loss, reference.winding)[0])
    unanchored = estimate(replace(generator, winding_loss=loss), trajectory).ends
    ambient = trajectory.read(generator.cooling.ambient)[0]
    rises = zip(np.ravel(reference) - ambient, np.ravel(unanchored) - ambient, strict=True)
    return Anchor(*(float(wanted / rise) if min(wanted, rise) > 0.01 else 1.0 for wanted, rise in rises))


def estimate(
    generator: Generator, trajectory: Trajectory, drive: Drive | None = None, anchor: Anchor = UNANCHORED
) -> Estimate:
    """Solve the surrogate by a damped fixed-point iteration, for all of the trajectory's times at once.

    A `drive` gives the speed and the losses from the temperatures. Without one, those of the generator hold.
    """
    ambient = trajectory.read(generator.cooling.ambient)
    scales = np.array(anchor)[:, None]
    layout = _Layout(generator)
    rises = np.full((len(ambient), len(NODES)), 1.0)
    damping = np.ones(len(ambient))
    last_change = np.zeros_like(rises)

    def anchored(rises: Array) -> Temperatures:
        peak = UNEVEN * (rises[:, WINDING] + layout.peak_share * (rises[:, WINDING] - rises[:, SURFACE]))
        return Temperatures(*(ambient + scales * [rises[:, WINDING], rises[:, ROTOR], peak, rises[:, ROTOR]]))

    for _ in range(MOST_ITERATIONS):
        temperatures = anchored(rises)
        if drive:
            heating = drive(temperatures.winding, temperatures.magnets)
        else:
            heating = _prescribed_heating(generator, trajectory, temperatures.winding)
        with collected_warnings():  # the model that is reported gives those that matter
            matrices, sources = _equations(generator, layout, trajectory, heating, ambient + rises.T)
        sources += matrices.sum(axis=2) * ambient[:, None]
        if trajectory.lengths is None:
            ends = means = steady_states(matrices, sources)
        else:
            start = np.full(len(NODES), ambient[0] + (trajectory.start - ambient[0]) / anchor.winding)
            ends, means = marched(matrices, sources, layout.capacities, trajectory.lengths, start)
        end_rises = np.minimum(ends - ambient[:, None], HOTTEST)
        mean_rises = np.minimum(means - ambient[:, None], HOTTEST)
        change = mean_rises - rises
        # Radiation overshoots, and a stalling rotor may have no balance at all; both show as a change of direction.
        turns_back = np.sum(change * last_change, axis=1) < -0.3 * np.sum(last_change**2, axis=1)
        damping = np.where(turns_back, damping / 2, damping)
        step = damping[:, None] * change
        rises = rises + step
        last_change = change
        if np.abs(step).max() <= TOLERANCE * max(np.abs(rises).max(), 1e-3):
            return Estimate(anchored(rises + end_rises - mean_rises), anchored(rises), heating)
    raise ConvergenceError("The generator's temperatures and losses did not settle. It may be close to running away.")


def _prescribed_heating(generator: Generator, trajectory: Trajectory, winding: Array) -> Heating:
    values = generator.cooling.speed, generator.winding_loss, generator.rotation_loss
    return Heating(*(trajectory.read(value, winding) for value in values))


class _Layout:
    """The part of the surrogate that follows from the machine's shape and materials.

    `through_faces` and `through_edges` are the conductances out of the winding, in W/K. `patches` lists each node's
    surfaces with their areas in m², and `facing_rotor` has the area with which a stator node radiates across the gap.
    """

    def __init__(self, generator: Generator) -> None:
        stator = generator.machine.stator
        coils = generator.machine.coils
        rotor = generator.machine.rotor
        conductivities: Any = winding(
            generator.fill_factor, generator.wire, generator.resin, coils.wire_axes
        ).conductivity
        k_across = conductivities[1]
        k_resin = generator.resin.conductivity

        # A slab that makes heat evenly has its mean t/6k above its faces, and its peak half as much again.
        coil_area = coils.face_area
        coil_resistance = coils.thickness / (6 * k_across)
        skin_resistance = (stator.thickness - coils.thickness) / 2 / k_resin
        self.peak_share = coil_resistance / (coil_resistance + skin_resistance) / 2
        self.through_faces = 2 * coil_area / (coil_resistance + skin_resistance)

        # Heat leaves the coils sideways where they do not touch each other, into resin about a thickness deep.
        edge_length = coils.count * (2 * coils.turn_length - 2 * coils.window_length)
        free_area = math.pi * (stator.outer_radius**2 - stator.inner_radius**2) - coil_area
        resin_area = max(min(free_area, edge_length * stator.thickness), 1e-3 * coil_area)
        edge_resistance = resin_area / edge_length / (3 * k_resin) + coils.leg_width / (6 * k_across) / 2
        self.through_edges = edge_length * stator.thickness / edge_resistance

        over_coils = coil_area * (stator.thickness - coils.thickness) * generator.resin.heat_capacity
        beside_coils = resin_area * stator.thickness * generator.resin.heat_capacity
        self.capacities = np.array(
            [generator.winding_capacity, over_coils, beside_coils, 0.0, generator.rotor_capacity]
        )

        # The coils' outer ends may reach beyond the discs.
        reach = (coils.window_radius + coils.window_length + coils.leg_width - rotor.covered_radius) / coils.leg_width
        outer_end_share = (coils.window_outer_width + math.pi / 2 * coils.leg_width) / coils.turn_length
        overhang_share = outer_end_share * min(max(reach, 0), 1)
        discs = rotor.gaps * math.pi * (rotor.radius**2 - rotor.bore_radius**2)
        rims = rotor.gaps * 2 * math.pi * rotor.radius * rotor.thickness
        self.patches = [(ROTOR, "disc_inner", discs), (ROTOR, "disc_outer", discs), (ROTOR, "disc_rim", rims)]
        self.facing_rotor = {}
        for node, area in ((SURFACE, coil_area), (RESIN, resin_area)):
            self.patches.append((node, "stator_faces", rotor.gaps * area))
            self.patches.append((node, "stator_overhang", rotor.gaps * area * overhang_share))
            if rotor.gaps == 1:
                self.patches.append((node, "stator_back", area))
            self.facing_rotor[node] = rotor.gaps * area * (1 - overhang_share)


def _equations(
    generator: Generator, layout: _Layout, trajectory: Trajectory, heating: Heating, temperatures: Array
) -> tuple[Array, Array]:
    """Return the conductance matrices (n, 5, 5) and the sources (n, 5) of the equations for the rises above ambient.

    The films and the radiation are evaluated at the `temperatures` (5, n) of the last iteration.
    """
    cooling = replace(generator.cooling, speed=Function(lambda _: heating.speed, frozenset("t"), "the speed"))
    surfaces = replace(generator, cooling=cooling).surfaces()
    ambient = trajectory.read(cooling.ambient)
    sunshine = trajectory.read(cooling.sunshine(1.0))  # W/m²
    paths: list[Path] = [
        (WINDING, SURFACE, layout.through_faces),
        (WINDING, RESIN, layout.through_edges),
        (AIR, None, trajectory.read(cooling.air_capacity_rate, temperatures[AIR])),
        (SURFACE, None, 1e-9),  # a stator that is wholly insulated still has a steady state
    ]
    sources = np.zeros((len(ambient), len(NODES)))
    sources[:, WINDING] = heating.winding_loss
    sources[:, ROTOR] = heating.rotation_loss

    # The gap's film is costly and is the same on every node, so it is evaluated once.
    gap_films: dict[Film, Array] = {}
    for node, name, area in layout.patches:
        surface = surfaces[name]
        film = surface.film
        if film and film.fluid == GAP_AIR:
            if film not in gap_films:
                gap_films[film] = trajectory.read(film.h)
            paths.append((node, AIR, area * gap_films[film]))
        elif film:
            conductance = area * trajectory.read(film.h, temperatures[node])
            paths.append((node, None, conductance))
            if film.temperature is not cooling.ambient:
                sources[:, node] += conductance * (trajectory.read(film.temperature) - ambient)
        if surface.radiates is Radiates.TO_AMBIENT:
            paths.append((node, None, area * surface.emissivity * radiant_coefficient(temperatures[node], ambient)))
        if surface.is_sunlit:
            sources[:, node] += area * sunshine

    if surfaces["stator_faces"].radiates is Radiates.ACROSS_GAP:
        emissivity = gap_emissivity(surfaces, cooling.magnet_cover)
        for node, area in layout.facing_rotor.items():
            paths.append(
                (node, ROTOR, area * emissivity * radiant_coefficient(temperatures[node], temperatures[ROTOR]))
            )
    return conductance_matrices(paths, len(ambient), len(NODES)), sources
