"""A stand-in of five nodes for the finite-element model, which takes a year of wind in a second.

It has the same films, and knows the resin's conductivity. It gives the sensitivities behind the error bars, the
temperatures that the electrics need, and a rating's curves; always scaled to a finite-element solution by an `Anchor`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError, collected_warnings
from heatfield.generator.materials import emissivity, winding
from heatfield.generator.models.machine import Generator
from heatfield.inputs.functions import Function, as_function
from heatfield.lumped.batches import Path, conductance_matrices, marched, steady_states
from heatfield.lumped.network import radiant_coefficient

WINDING, SURFACE, RESIN, AIR, ROTOR = NODES = range(5)  # the surface is that over the coils; the resin lies beside them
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
    """The winding's and the magnets' means, and the hottest place in each."""

    winding: Any
    magnets: Any
    hot_spot: Any
    hottest_magnet: Any


# Each of the finite elements' rises over the quick model's own.
Anchor = Temperatures
UNANCHORED = Anchor(1.0, 1.0, 1.0, 1.0)
Drive = Callable[[Array, Array], Heating]  # given the winding's and the magnets' temperatures


@dataclass(frozen=True)
class Trajectory:
    """The `times` at which the generator's functions are read.

    With `lengths`, they are the middles of intervals that follow each other from the temperature `start`. Without, each
    is a steady state of its own.
    """

    times: Array
    lengths: Array | None = None
    start: float = 0.0

    @classmethod
    def between(cls, edges: Array, start: float) -> "Trajectory":
        return cls((edges[1:] + edges[:-1]) / 2, np.diff(edges), start)

    def read(self, value: Any, temperature: Any = None) -> Array:
        return as_function(value)(t=self.times, T=temperature) + np.zeros_like(self.times)


class Estimate(NamedTuple):
    """For each of a course's times: the temperatures at the end of its interval, their means, and the heating."""

    ends: Temperatures
    means: Temperatures
    heating: Heating


def anchor_to(generator: Generator, true: Temperatures, course: Trajectory) -> Anchor:
    """The anchor that reproduces a `true` steady state of the generator, at the course's one time.

    Both models get the same loss. At the same current they would not, and the loss's growth with the temperature would
    magnify their difference. Rises under 0.01 K tell nothing.
    """
    loss = float(course.read(generator.winding_loss, true.winding)[0])
    own = estimate(replace(generator, winding_loss=loss), course).ends
    ambient = course.read(generator.cooling.ambient)[0]
    rises = zip(np.ravel(true) - ambient, np.ravel(own) - ambient, strict=True)
    return Anchor(*(float(new / old) if min(new, old) > 0.01 else 1.0 for new, old in rises))


def estimate(
    generator: Generator, course: Trajectory, drive: Drive | None = None, anchor: Anchor = UNANCHORED
) -> Estimate:
    """Without a `drive`, the generator's own speed and losses hold. All times are iterated together."""
    ambient, scales = course.read(generator.cooling.ambient), np.array(anchor)[:, None]
    rises, layout = np.full((len(ambient), len(NODES)), 1.0), _Layout(generator)
    damping, last_change = np.ones(len(ambient)), np.zeros_like(rises)

    def reported(rises: Array) -> Temperatures:
        peak = UNEVEN * (rises[:, WINDING] + layout.peak_share * (rises[:, WINDING] - rises[:, SURFACE]))
        return Temperatures(*(ambient + scales * [rises[:, WINDING], rises[:, ROTOR], peak, rises[:, ROTOR]]))

    for _ in range(MOST_ITERATIONS):
        now = reported(rises)
        heating = drive(now.winding, now.magnets) if drive else _own_heating(generator, course, now.winding)
        with collected_warnings():  # the model that is reported gives those that matter
            matrices, sources = _equations(generator, layout, course, heating, ambient + rises.T)
        sources += matrices.sum(axis=2) * ambient[:, None]
        if course.lengths is None:
            ends = means = steady_states(matrices, sources)
        else:
            start = np.full(len(NODES), ambient[0] + (course.start - ambient[0]) / anchor.winding)
            ends, means = marched(matrices, sources, layout.capacities, course.lengths, start)
        ends, means = (np.minimum(each - ambient[:, None], HOTTEST) for each in (ends, means))
        change = means - rises
        # Radiation overshoots, and a stalling rotor may have no balance at all; both show as a change of direction.
        turns_back = np.sum(change * last_change, axis=1) < -0.3 * np.sum(last_change**2, axis=1)
        damping = np.where(turns_back, damping / 2, damping)
        step = damping[:, None] * change
        rises, last_change = rises + step, change
        if np.abs(step).max() <= TOLERANCE * max(np.abs(rises).max(), 1e-3):
            return Estimate(reported(rises + ends - means), reported(rises), heating)
    raise ConvergenceError("The generator's temperatures and losses did not settle. It may be close to running away.")


def _own_heating(generator: Generator, course: Trajectory, winding: Array) -> Heating:
    values = generator.cooling.speed, generator.winding_loss, generator.rotation_loss
    return Heating(*(course.read(value, winding) for value in values))


class _Layout:
    """The areas are those of one face of the stator."""

    def __init__(self, generator: Generator) -> None:
        stator, coils, rotor = generator.machine.stator, generator.machine.coils, generator.machine.rotor
        wound: Any = winding(generator.fill_factor, generator.wire, generator.resin, coils.wire_axes).conductivity
        across, resin = wound[1], generator.resin.conductivity
        # A slab that makes heat evenly has its mean t/6k above its faces, and its peak half as much again.
        inner, skin = coils.thickness / (6 * across), (stator.thickness - coils.thickness) / 2 / resin
        self.coil_area, self.peak_share = coils.face_area, inner / (inner + skin) / 2
        self.through_faces = 2 * self.coil_area / (inner + skin)
        # Heat leaves the coils sideways where they do not touch each other, into resin about a thickness deep.
        edge = coils.count * (2 * coils.turn_length - 2 * coils.window_length)
        free = math.pi * (stator.outer_radius**2 - stator.inner_radius**2) - self.coil_area
        self.resin_area = max(min(free, edge * stator.thickness), 1e-3 * self.coil_area)
        sideways = self.resin_area / edge / (3 * resin) + coils.leg_width / (6 * across) / 2
        self.through_edges = edge * stator.thickness / sideways
        reach = (coils.window_radius + coils.window_length + coils.leg_width - rotor.covered_radius) / coils.leg_width
        outer_turns = (coils.window_outer_width + math.pi / 2 * coils.leg_width) / coils.turn_length
        self.beyond_discs = outer_turns * min(max(reach, 0), 1)
        stored = self.resin_area * stator.thickness, self.coil_area * (stator.thickness - coils.thickness)
        beside, over = (volume * generator.resin.heat_capacity for volume in stored)
        self.capacities = np.array([generator.winding_capacity, over, beside, 0.0, generator.rotor_capacity])


def _equations(
    generator: Generator, layout: _Layout, course: Trajectory, heating: Heating, temperatures: Array
) -> tuple[Array, Array]:
    """The conductances and the sources for the rises above ambient, at the temperatures of the last iteration."""
    cooling = replace(generator.cooling, speed=Function(lambda _: heating.speed, frozenset("t"), "the speed"))
    rotor, ambient, gap = generator.machine.rotor, course.read(cooling.ambient), course.read(cooling.gap_film)
    gaps, backs, disc = rotor.gaps, 2 - rotor.gaps, math.pi * (rotor.radius**2 - rotor.bore_radius**2)
    rim = 2 * math.pi * rotor.radius * rotor.thickness

    def glow(first: int, other: Array) -> Array:
        return generator.radiation * radiant_coefficient(temperatures[first], other)

    outward = disc * course.read(cooling.disc_film, temperatures[ROTOR])
    outward += rim * course.read(cooling.rim_film, temperatures[ROTOR])
    paths: list[Path] = [
        (WINDING, SURFACE, layout.through_faces),
        (WINDING, RESIN, layout.through_edges),
        (AIR, None, course.read(cooling.flushing, temperatures[AIR])),
        (ROTOR, AIR, gaps * disc * gap),
        (ROTOR, None, gaps * (outward + (disc + rim) * emissivity(generator.steel) * glow(ROTOR, ambient))),
    ]
    sources = np.zeros((len(ambient), len(NODES)))
    sources[:, WINDING] = heating.winding_loss
    sources[:, ROTOR] = heating.rotation_loss + course.read(cooling.sunshine(gaps * disc))
    facing = gaps * (1 - layout.beyond_discs) * generator.facing_emissivity(cooling.magnet_cover)
    exposed = gaps * layout.beyond_discs + backs
    for node, area in ((SURFACE, layout.coil_area), (RESIN, layout.resin_area)):
        hot = temperatures[node]
        paths.append((node, ROTOR, area * facing * glow(node, temperatures[ROTOR])))
        paths.append((node, None, area * exposed * emissivity(generator.resin) * glow(node, ambient)))
        sources[:, node] = course.read(cooling.sunshine(area * exposed))
        if generator.stator_film:
            film = 2 * area * course.read(generator.stator_film[0], hot)
            paths.append((node, None, film))
            sources[:, node] += film * (course.read(generator.stator_film[1]) - ambient)
            continue
        paths.append((node, AIR, area * gaps * gap))
        if cooling.is_windy:
            paths.append((node, None, area * gaps * layout.beyond_discs * course.read(cooling.overhang_film, hot)))
        if backs:
            paths.append((node, None, area * course.read(cooling.back_film, hot)))
    paths.append((SURFACE, None, 1e-9))  # a stator that is wholly insulated still has a steady state
    return conductance_matrices(paths, len(ambient), len(NODES)), sources
