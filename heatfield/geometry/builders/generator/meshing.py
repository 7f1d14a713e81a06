"""Mesh a generator. gmsh builds and meshes the plans of stator and rotor, which are then stacked in layers."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.geometry.builders.boundary_layer import with_boundary_layer
from heatfield.geometry.builders.extrusion import extrude, side_by_side
from heatfield.geometry.builders.generator.faces import named_faces
from heatfield.geometry.builders.generator.machine import Coils, Machine
from heatfield.geometry.gmsh_model import generate, gmsh_model, require_affordable, uses_gmsh
from heatfield.geometry.mesh import Mesh

UNIT = 1e-3  # gmsh works in millimetres, because OpenCASCADE's tolerances are absolute
FILM = 2e-3  # the least resin left beside a coil, as a share of its leg width
ROTOR_COARSENING = 2.0  # steel is nearly isothermal

Outline = Callable[[Any], int]


def default_size(machine: Machine) -> float:
    return machine.coils.leg_width / 3.5


def generator_mesh(machine: Machine, size: float | None = None, symmetry: bool = True) -> Mesh:
    """Quadratic tetrahedra in the regions winding, resin, magnets and discs; and rotor_resin, if the magnets are cast.

    With `symmetry`: half a coil pitch of the stator and half a pole of the rotor; of a double rotor, above z = 0 only.
    `faces.py` names the faces.
    """
    size = size or default_size(machine)
    machine.warn_if_squeezed()
    stator_volume = (
        math.pi * (machine.stator.outer_radius**2 - machine.stator.inner_radius**2) * machine.stator.thickness
    )
    require_affordable(stator_volume / (4 * machine.coils.count if symmetry else 1), size, 3)
    pieces = [_stator(machine, size, symmetry), *_rotors(machine, ROTOR_COARSENING * size, symmetry)]
    mesh = side_by_side(pieces)
    sides = (1, -1) if machine.rotor.topology == "double" else (1,)
    stator, rotor = _transforms(machine.coils.count, sides), _transforms(machine.magnets.count, sides)
    copies = {name: stator if name in ("winding", "resin") else rotor for name in mesh.regions}
    return replace(mesh, faces=named_faces(mesh, machine), symmetry=copies if symmetry else {})


def _stator(machine: Machine, size: float, symmetry: bool) -> Mesh:
    stator, coils = machine.stator, machine.coils
    film = FILM * coils.leg_width

    def coil(occ: Any) -> int:
        ring = occ.addPlaneSurface([_offset_loop(occ, coils), _polygon_loop(occ, coils.window)])
        # Touching coils are shaved, so that a strip of resin, never a cusp, parts them from all else.
        room = _sector(occ, stator.inner_radius + film, stator.outer_radius - film, coils.count, film)
        return occ.intersect([(2, ring)], [(2, room)])[0][0][1]

    def size_at(point: Array) -> float:
        beyond = max(float(np.hypot(*coils.from_window(point[None])[0])) / coils.leg_width - 1, 0.0)
        # The wire turns sharply round the window's corners, and elements there must follow it.
        from_corner = float(np.hypot(*(point - coils.window).T).min()) / coils.leg_width
        return size * min(0.3 + 1.5 * from_corner + 4 * beyond, 1 + beyond, 3)

    plan = _plan((stator.inner_radius, stator.outer_radius), coil, coils.count, symmetry=symmetry, size_at=size_at)
    plan = with_boundary_layer(plan, "part", 0.45 * size)
    winding, resin = plan.regions["part"], plan.regions["rest"]
    heights = _spaced(0.0, coils.thickness / 2, 1.25 * size)
    layers = [{"winding": winding, "resin": resin}] * (len(heights) - 1)
    if stator.thickness - coils.thickness > 1e-4 * stator.thickness:
        skin = _spaced(coils.thickness / 2, stator.thickness / 2, 0.4 * size)[1:]
        heights, layers = heights + skin, layers + [{"resin": np.arange(plan.cell_count)}] * len(skin)
    if not symmetry or machine.rotor.topology != "double":
        heights, layers = [-z for z in heights[:0:-1]] + heights, layers[::-1] + layers
    return extrude(plan, heights, layers)


def _rotors(machine: Machine, size: float, symmetry: bool) -> list[Mesh]:
    rotor, magnets = machine.rotor, machine.magnets
    near, half_width = magnets.inner_radius, magnets.width / 2
    far = near + magnets.length
    if magnets.corner_radius > rotor.radius - 0.02 * magnets.length:
        # Corners at the rim would leave slivers, so the end follows the rim and the magnet keeps its volume.
        edge = math.sqrt(rotor.radius**2 - half_width**2)
        mean_end = (edge + rotor.radius**2 / half_width * math.asin(half_width / rotor.radius)) / 2
        near, far = mean_end - magnets.length, 2 * rotor.radius

    has_margin = rotor.covered_radius > rotor.radius

    def magnet(occ: Any) -> int:
        block = occ.addRectangle(near / UNIT, -half_width / UNIT, 0, (far - near) / UNIT, magnets.width / UNIT)
        room = _sector(occ, 0.0, rotor.radius if has_margin else 3 * rotor.radius, magnets.count, FILM * magnets.width)
        return occ.intersect([(2, block)], [(2, room)])[0][0][1]

    rings = {"margin": (rotor.radius, rotor.covered_radius), "island": (rotor.bore_radius, machine.casting_radius)}
    rings = {name: radii for name, radii in rings.items() if rotor.cast and radii[0] < radii[1]}
    radii = rotor.bore_radius, rotor.covered_radius
    plan = _plan(radii, magnet, magnets.count, symmetry=symmetry, size_at=lambda _: size, rings=rings)
    margin = plan.regions.get("margin", np.empty(0, int))
    steel = {"discs": np.setdiff1d(np.arange(plan.cell_count), margin)}
    between = {"rotor_resin": np.union1d(plan.regions["rest"], margin)} if rotor.cast else {}
    lower = _spaced(machine.magnet_face, machine.disc_face, size)
    upper = _spaced(machine.disc_face, machine.disc_face + rotor.thickness, size)[1:]
    layers = [{"magnets": plan.regions["part"]} | between] * (len(lower) - 1)
    layers += [steel | ({"rotor_resin": margin} if has_margin else {})] * len(upper)
    sides = (1, -1) if rotor.topology == "double" and not symmetry else (1,)
    pieces = [extrude(plan, side * np.array(lower + upper), layers) for side in sides]
    if rotor.topology == "single-with-disc":
        depths = np.array(_spaced(machine.magnet_face, machine.magnet_face + rotor.thickness, size))
        pieces.append(extrude(plan, -depths, [steel] * (len(depths) - 1)))
    return pieces


@uses_gmsh
def _plan(
    radii: tuple[float, float],
    outline: Outline,
    count: int,
    *,
    symmetry: bool,
    size_at: Callable[[Array], float],
    rings: Mapping[str, tuple[float, float]] | None = None,
) -> Mesh:
    """A ring with `count` parts set into it, or half a pitch of that, in the regions "part" and "rest".

    Each of the narrower `rings` is a region of its own, taken out of the rest.
    """
    with gmsh_model() as gmsh:
        occ = gmsh.model.occ
        parts = [(2, outline(occ))]
        if symmetry:
            ring = _sector(occ, *radii, 2 * count, 0.0)
            occ.rotate([(2, ring)], 0, 0, 0, 0, 0, 1, math.pi / (2 * count))
        else:
            ring = _ring(occ, *radii)
            for index in range(1, count):
                parts += occ.copy(parts[:1])
                occ.rotate(parts[-1:], 0, 0, 0, 0, 0, 1, 2 * math.pi * index / count)
        bands = [(2, _ring(occ, *band)) for band in (rings or {}).values()]
        every, (within, *children) = occ.fragment([(2, ring)], bands + parts)
        groups = dict(zip(rings or {}, children, strict=False))
        groups["part"] = [piece for pieces in children[len(bands) :] for piece in pieces]
        groups["rest"] = [piece for piece in within if not any(piece in pieces for pieces in children)]
        occ.remove([piece for piece in every if piece not in within], recursive=True)
        occ.synchronize()
        for name, pieces in groups.items():
            gmsh.model.addPhysicalGroup(2, [piece[1] for piece in within if piece in pieces], name=name)
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 16)
        gmsh.option.setNumber("Mesh.LcIntegrationPrecision", 1e-3)
        wanted = functools.cache(lambda x, y: size_at(np.array([x, y]) * UNIT) / UNIT)  # gmsh asks again and again
        gmsh.model.mesh.setSizeCallback(lambda _dim, _tag, x, y, _z, bound: min(bound, wanted(x, y)))
        return generate(gmsh, 2, UNIT)


def _ring(occ: Any, inner: float, outer: float) -> int:
    disc = occ.addDisk(0, 0, 0, outer / UNIT, outer / UNIT)
    return occ.cut([(2, disc)], [(2, occ.addDisk(0, 0, 0, inner / UNIT, inner / UNIT))])[0][0][1] if inner else disc


def _sector(occ: Any, inner: float, outer: float, count: int, inset: float) -> int:
    """One of `count` equal sectors of a ring, centred on +x, its straight sides moved in by `inset`."""
    half = math.pi / count
    edge = 2 * outer * np.array([math.cos(half), math.sin(half)])
    corners = np.array([(0, 0), edge * [1, -1], (2 * outer, 0), edge]) + np.array([inset / math.sin(half), 0])
    wedge = occ.addPlaneSurface([_polygon_loop(occ, corners)])
    return occ.intersect([(2, _ring(occ, inner, outer))], [(2, wedge)])[0][0][1]


def _polygon_loop(occ: Any, corners: Array) -> int:
    points = [occ.addPoint(x, y, 0) for x, y in corners / UNIT]
    return occ.addCurveLoop([occ.addLine(a, b) for a, b in zip(points, points[1:] + points[:1], strict=True)])


def _offset_loop(occ: Any, coils: Coils) -> int:
    """The coil's outside: the window's sides moved out by the leg width, joined by arcs about its corners."""
    corners = coils.window / UNIT
    sides = np.roll(corners, -1, axis=0) - corners
    outward = sides[:, ::-1] * [1, -1] / np.linalg.norm(sides, axis=1, keepdims=True) * coils.leg_width / UNIT
    starts = [occ.addPoint(x, y, 0) for x, y in corners + outward]
    ends = [occ.addPoint(x, y, 0) for x, y in corners + sides + outward]
    curves = []
    for index, (x, y) in enumerate(corners):
        centre = occ.addPoint(x, y, 0)
        curves += [occ.addCircleArc(ends[index - 1], centre, starts[index]), occ.addLine(starts[index], ends[index])]
        occ.remove([(0, centre)])
    return occ.addCurveLoop(curves)


def _spaced(start: float, end: float, size: float) -> list[float]:
    return np.linspace(start, end, math.ceil((end - start) / size) + 1).tolist()


def _transforms(count: int, sides: tuple[int, ...]) -> Array:
    angles = 2 * np.pi * np.arange(count) / count
    turns = [[[c, -s, 0], [s, c, 0], [0, 0, 1]] for c, s in zip(np.cos(angles), np.sin(angles), strict=True)]
    return np.array([turn @ np.diag([1, y, z]) for turn in turns for z in sides for y in (1, -1)])
