"""The gap's field against magpylib, which sums each magnet's and each wire's closed form, with images for the steel."""

from dataclasses import replace

import magpylib
import numpy as np
import pytest

import heatfield
from heatfield.generator.assembly import build_alternator
from heatfield.generator.electrics.field import GapField
from heatfield.physics.convection import angular_speed
from tests.machines import LARGE, SMALL

MACHINES = {
    "600 W": SMALL,
    "5 kW": LARGE,
    "single": replace(SMALL, rotor=replace(SMALL.rotor, topology="single")),
    "single-with-disc": replace(SMALL, rotor=replace(SMALL.rotor, topology="single-with-disc")),
}


def images(machine, heights, reflections=5):
    """The heights of the sources and of their images in the steel. An axial magnet's image points the same way."""
    above = machine.disc_face
    if machine.rotor.topology == "single":
        return [*heights, *(2 * above - z for z in heights)]
    period = 2 * (above + (above if machine.rotor.topology == "double" else machine.magnet_face))
    return [z + n * period for n in range(-reflections, reflections + 1) for h in heights for z in (h, 2 * above - h)]


def field_of_magnets(machine, points):
    magnets = machine.magnets
    total = 0.0
    middle = machine.magnet_face + magnets.thickness / 2
    heights = images(machine, [middle, -middle][: machine.rotor.magnet_discs], reflections=2)
    block = magpylib.magnet.Cuboid(dimension=(magnets.length, magnets.width, magnets.thickness), polarization=(0, 0, 1))
    for number in range(magnets.count):
        turn = np.exp(2j * np.pi * number / magnets.count)
        local = (points[:, 0] + 1j * points[:, 1]) / turn - magnets.inner_radius - magnets.length / 2
        seen = [np.column_stack([local.real, local.imag, points[:, 2] - z]) for z in heights]
        x, y, z = block.getB(np.array(seen)).sum(axis=0).T * (-1) ** number
        total += np.array([((x + 1j * y) * turn).real, ((x + 1j * y) * turn).imag, z])
    return total


def turn_outline(coils, offset, height):
    """One turn, as a closed line of points."""
    corners = coils.window @ [1, 1j]
    outward = np.unwrap(np.angle((np.roll(corners, -1) - corners) / 1j))
    before = np.append(outward[-1] - 2 * np.pi, outward[:-1])
    arcs = [c + offset * np.exp(1j * np.linspace(a, b, 6)) for c, a, b in zip(corners, before, outward, strict=True)]
    line = np.concatenate([*arcs, arcs[0][:1]])
    return np.column_stack([line.real, line.imag, np.full(len(line), height)])


def enclosed_points(coils, count):
    """Gauss's points over the coil's plan, with their areas times the share of the turns that enclose them."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    half_length = coils.window_length / 2 + coils.leg_width
    half_width = coils.window_outer_width / 2 + coils.leg_width
    x, y = np.meshgrid(coils.window_radius + coils.window_length / 2 + half_length * nodes, half_width * nodes)
    place = (x + 1j * y).ravel()[:, None]
    corners = coils.window @ [1, 1j]
    sides = np.roll(corners, -1) - corners
    along = (place - corners) / sides
    distance = np.abs((along - np.clip(along.real, 0, 1)) * sides).min(axis=1) * (along.imag < 0).any(axis=1)
    share = np.clip(1 - distance / coils.leg_width, 0, 1)
    return place[:, 0], np.outer(weights, weights).ravel() * half_length * half_width * share


@pytest.mark.parametrize("name", MACHINES)
def test_the_field_is_within_two_percent(name):
    machine = MACHINES[name]
    random = np.random.default_rng(0)
    radii = machine.magnets.inner_radius + machine.magnets.length * random.uniform(-0.4, 1.4, 40)
    places = radii * np.exp(2j * np.pi * random.uniform(size=40))
    for height in np.array([-0.5, 0, 0.5]) * machine.coils.thickness:
        expected = field_of_magnets(machine, np.column_stack([places.real, places.imag, np.full(40, height)]))
        assert np.abs(GapField(machine).flux_density(places, height) - expected).max() < 0.02 * np.abs(expected).max()


@pytest.mark.parametrize("name", ["600 W", "single"])
def test_the_emf_is_the_rate_of_change_of_the_linked_flux(name):
    machine = MACHINES[name]
    nodes, weights = np.polynomial.legendre.leggauss(2)
    places, areas = enclosed_points(machine.coils, 14)
    pairs = machine.magnets.count // 2
    phases = (np.arange(3) + 0.5) * np.pi / 6  # a quarter period tells all
    fluxes = np.zeros(3)
    for step, turned in enumerate(places * np.exp(1j * phases[:, None] / pairs)):
        for height, weight in zip(nodes * machine.coils.thickness / 2, weights / 2, strict=True):
            points = np.column_stack([turned.real, turned.imag, np.full(len(turned), height)])
            fluxes[step] += weight * areas @ field_of_magnets(machine, points)[2]
    expected = machine.coils.count / 3 * pairs * 2 * np.mean(fluxes * np.cos(phases)) / np.sqrt(2)
    assert GapField(machine).emfs[0] == pytest.approx(expected, rel=0.01)


@pytest.mark.long
def test_the_inductance_is_that_of_the_wires():
    """The flux of every coil's filaments through one coil, with currents of 1, −½ and −½."""
    coils = SMALL.coils
    total = 0.0
    places, areas = enclosed_points(coils, 20)
    offsets = (np.arange(6) + 0.5) / 6 * coils.leg_width
    levels = (np.arange(4) - 1.5) / 4 * coils.thickness
    for number in (0, 1, 2, 7, 8):  # the further coils add a thousandth
        turned = places * np.exp(2j * np.pi * number / coils.count)
        heights = [probe - z for probe in (-coils.thickness / 4, coils.thickness / 4) for z in images(SMALL, levels, 1)]
        points = np.array([np.column_stack([turned.real, turned.imag, np.full(len(turned), z)]) for z in heights])
        for offset in offsets:
            wire = magpylib.current.Polyline(current=-0.5 if number else 1.0, vertices=turn_outline(coils, offset, 0))
            total += wire.getB(points[:, areas > 0])[..., 2].sum(axis=0) @ areas[areas > 0] / (2 * 6 * 4)
    assert GapField(SMALL).inductances[0] == pytest.approx(3 * total, rel=0.04)


def test_the_eddy_loss_is_that_of_round_wire_in_the_field():
    """πd⁴/(64ρ) times the mean square of dB/dt across each metre of wire, at points along nine turns."""
    case = heatfield.load("generator-600w", {"coils.wire_diameter": "1.46 mm", "losses": None})
    alternator = build_alternator(case.spec)
    coils = SMALL.coils
    random = np.random.default_rng(1)
    field = GapField(SMALL)
    loss = 0.0
    speed = angular_speed(500.0)
    nodes, weights = np.polynomial.legendre.leggauss(3)
    for height, by_height in zip(nodes / 2 * coils.thickness, weights / 2, strict=True):
        for offset, by_offset in zip((nodes + 1) / 2 * coils.leg_width, weights / 2, strict=True):
            line = turn_outline(coils, offset, height) @ [1, 1j, 0]
            pieces = np.diff(line)[:, None]
            turns = np.exp(2j * np.pi * random.uniform(size=(len(pieces), 1000)))
            places = (line[:-1, None] + pieces * random.uniform(size=turns.shape)) * turns
            across = pieces * 1j * turns
            nudges = np.exp(1j * np.array([-1e-3, 1e-3]))[:, None, None]
            x, y, z = field.flux_density(places * nudges, height)
            sideways = ((x + 1j * y) / (across / np.abs(across) * nudges)).real
            squares = (np.diff(sideways, axis=0) ** 2 + np.diff(z, axis=0) ** 2)[0] * (1.265 * speed / 2e-3) ** 2
            loss += (
                np.pi
                * 1.46e-3**4
                / (64 * 1.7241e-8)
                * squares.mean(axis=1)
                @ np.abs(pieces[:, 0])
                * by_height
                * by_offset
            )
    assert alternator.eddy_loss(500.0, 20.0, 20.0) == pytest.approx(loss * 90 * coils.count, rel=0.03)


@pytest.mark.parametrize(("name", "measured", "percent"), [("generator-600w", 0.92, -1), ("generator-5kw", 2.23, -10)])
def test_the_emf_against_the_measurements(name, measured, percent):
    values = {"model": "network", "time": None, "operation.current": 0, "losses": {"speed": 1, "eddy": 0}}
    outputs = heatfield.load(name, values).run().outputs
    assert round(100 * (outputs["emf"] / angular_speed(outputs["speed"]) / measured - 1)) == percent


@pytest.mark.parametrize("name", MACHINES)
def test_a_magnets_working_points_are_within_two_percent(name):
    """Inside a magnet of 1 T, the demagnetising factor is what the flux density falls short of that."""
    machine = MACHINES[name]
    magnets = MACHINES[name].magnets
    for point, depth in zip(GapField(machine).working_points, (0.5, 0.001), strict=True):
        centre = [magnets.inner_radius + magnets.length / 2, 0, machine.magnet_face + depth * magnets.thickness]
        expected = 1 - field_of_magnets(machine, np.array([centre, centre]))[2, 0]
        assert point.demagnetising_factor == pytest.approx(expected, rel=0.02)


def test_the_armatures_field_in_a_magnet_is_that_of_the_wires():
    """On a coil's axis, when its current is at its peak of √2 and its neighbours' are half that the other way."""
    coils = SMALL.coils
    total = 0.0
    offsets = (np.arange(6) + 0.5) / 6 * coils.leg_width
    levels = (np.arange(4) - 1.5) / 4 * coils.thickness
    for number in range(coils.count):
        place = (coils.window_radius + coils.window_length / 2) * np.exp(2j * np.pi * number / coils.count)
        heights = SMALL.magnet_face + SMALL.magnets.thickness / 2 - np.array(images(SMALL, levels, 3))
        points = [[place.real, place.imag, z] for z in heights]
        for offset in offsets:
            current = np.sqrt(2) * (-0.5 if number % 3 else 1.0) / (6 * 4)
            wire = magpylib.current.Polyline(current=current, vertices=turn_outline(coils, offset, 0))
            total += wire.getH(points)[:, 2].sum()
    assert GapField(SMALL).working_points[0].armature_field == pytest.approx(total, rel=0.02)
