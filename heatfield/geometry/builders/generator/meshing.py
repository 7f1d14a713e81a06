"""Mesh a generator. gmsh meshes the plans (plane sections) of stator and rotor, which are then extruded in layers."""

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
LEAST_SPACING = 2e-3  # the least room left beside a coil or a magnet, as a share of its leg width or its width
ROTOR_COARSENING = 2.0  # steel is nearly isothermal

Outline = Callable[[Any], int]  # it draws a surface with gmsh's OpenCASCADE kernel, and returns the tag


def default_size(machine: Machine) -> float:
    return machine.coils.leg_width / 3.5


def generator_mesh(machine: Machine, size: float | None = None, symmetry: bool = True) -> Mesh:
    """Return a mesh of quadratic tetrahedra, with the faces that `faces.py` names.

    Its regions are winding, resin, magnets and discs, and rotor_resin if the magnets are cast. With `symmetry` it holds
    half a coil pitch of the stator and half a pole of the rotor; for a double rotor, only what lies above z = 0.
    """
    size = size or default_size(machine)
    machine.warn_if_squeezed()
    stator = machine.stator
    meshed_volume = math.pi * (stator.outer_radius**2 - stator.inner_radius**2) * stator.thickness
    if symmetry:
        meshed_volume /= 4 * machine.coils.count
    require_affordable(meshed_volume, size, 3)
    stator_mesh = _stator_mesh(machine, size, symmetry)
    rotor_meshes = _rotor_meshes(machine, ROTOR_COARSENING * size, symmetry)
    mesh = side_by_side([stator_mesh, *rotor_meshes])
    copies = {}
    if symmetry:
        z_signs = (1, -1) if machine.rotor.topology == "double" else (1,)
        stator_copies = _symmetry_transforms(machine.coils.count, z_signs)
        rotor_copies = _symmetry_transforms(machine.magnets.count, z_signs)
        copies = {name: stator_copies if name in ("winding", "resin") else rotor_copies for name in mesh.regions}
    return replace(mesh, faces=named_faces(mesh, machine), symmetry=copies)


def _stator_mesh(machine: Machine, size: float, symmetry: bool) -> Mesh:
    stator = machine.stator
    coils = machine.coils
    spacing = LEAST_SPACING * coils.leg_width

    def coil(occ: Any) -> int:
        ring = occ.addPlaneSurface([_offset_loop(occ, coils), _polygon_loop(occ, coils.window)])
        # Touching coils are shaved, so that a strip of resin, never a cusp, parts them from all else.
        room = _sector(occ, stator.inner_radius + spacing, stator.outer_radius - spacing, coils.count, spacing)
        return _intersection(occ, ring, room)

    def size_at(point: Array) -> float:
        # These distances are in leg widths.
        from_window = float(np.hypot(*coils.from_window(point[None])[0])) / coils.leg_width
        beyond_coil = max(from_window - 1, 0.0)
        from_corner = float(np.hypot(*(point - coils.window).T).min()) / coils.leg_width
        # The wire turns sharply round the window's corners, and elements there must follow it.
        return size * min(0.3 + 1.5 * from_corner + 4 * beyond_coil, 1 + beyond_coil, 3)

    plan = _plan((stator.inner_radius, stator.outer_radius), coil, coils.count, symmetry=symmetry, size_at=size_at)
    plan = with_boundary_layer(plan, "part", 0.45 * size)
    heights = _levels(0.0, coils.thickness / 2, 1.25 * size)
    layers = [{"winding": plan.regions["part"], "resin": plan.regions["rest"]}] * (len(heights) - 1)
    has_skin = stator.thickness - coils.thickness > 1e-4 * stator.thickness
    if has_skin:
        skin_heights = _levels(coils.thickness / 2, stator.thickness / 2, 0.4 * size)[1:]
        heights += skin_heights
        layers += [{"resin": np.arange(plan.cell_count)}] * len(skin_heights)
    if not symmetry or machine.rotor.topology != "double":  # the lower half is needed too
        heights = [-z for z in reversed(heights[1:])] + heights
        layers = layers[::-1] + layers
    return extrude(plan, heights, layers)


def _rotor_meshes(machine: Machine, size: float, symmetry: bool) -> list[Mesh]:
    """Return a mesh for each disc that is modelled, with its magnets and resin."""
    rotor = machine.rotor
    plan = _rotor_plan(machine, size, symmetry)
    margin = plan.regions.get("margin", np.empty(0, int))
    steel = np.setdiff1d(np.arange(plan.cell_count), margin)
    magnet_layer = {"magnets": plan.regions["part"]}
    if rotor.cast:
        magnet_layer["rotor_resin"] = np.union1d(plan.regions["rest"], margin)
    disc_layer = {"discs": steel}
    if rotor.covered_radius > rotor.radius:
        disc_layer["rotor_resin"] = margin

    magnet_heights = _levels(machine.magnet_face, machine.disc_face, size)
    disc_heights = _levels(machine.disc_face, machine.disc_face + rotor.thickness, size)[1:]
    heights = np.array(magnet_heights + disc_heights)
    layers = [magnet_layer] * (len(magnet_heights) - 1) + [disc_layer] * len(disc_heights)
    meshes = [extrude(plan, heights, layers)]
    if rotor.topology == "double" and not symmetry:
        meshes.append(extrude(plan, -heights, layers))
    if rotor.topology == "single-with-disc":
        depths = np.array(_levels(machine.magnet_face, machine.magnet_face + rotor.thickness, size))
        meshes.append(extrude(plan, -depths, [{"discs": steel}] * (len(depths) - 1)))
    return meshes


def _rotor_plan(machine: Machine, size: float, symmetry: bool) -> Mesh:
    """Return the rotor's plan, in which the magnets are the region "part".

    A cast rotor may also have a "margin" of resin beyond the steel, and an "island" of bare steel inside the resin.
    """
    rotor = machine.rotor
    magnets = machine.magnets
    half_width = magnets.width / 2
    near = magnets.inner_radius
    far = near + magnets.length
    if magnets.corner_radius > rotor.radius - 0.02 * magnets.length:
        # Corners at the rim would leave slivers, so the end follows the rim and the magnet keeps its volume.
        corner_x = math.sqrt(rotor.radius**2 - half_width**2)
        mean_end_x = (corner_x + rotor.radius**2 / half_width * math.asin(half_width / rotor.radius)) / 2
        near = mean_end_x - magnets.length
        far = 2 * rotor.radius
    # The magnet must stop at a margin of resin. Without a margin, the plan's own rim cuts it off.
    has_margin = rotor.covered_radius > rotor.radius
    room_radius = rotor.radius if has_margin else 3 * rotor.radius

    def magnet(occ: Any) -> int:
        block = occ.addRectangle(near / UNIT, -half_width / UNIT, 0, (far - near) / UNIT, magnets.width / UNIT)
        room = _sector(occ, 0.0, room_radius, magnets.count, LEAST_SPACING * magnets.width)
        return _intersection(occ, block, room)

    rings = {}
    if has_margin:
        rings["margin"] = (rotor.radius, rotor.covered_radius)
    if rotor.cast and rotor.bore_radius < machine.casting_radius:
        rings["island"] = (rotor.bore_radius, machine.casting_radius)
    radii = (rotor.bore_radius, rotor.covered_radius)
    return _plan(radii, magnet, magnets.count, symmetry=symmetry, size_at=lambda _: size, rings=rings)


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
    """Mesh a ring with `count` copies of `outline` set into it, or with `symmetry` half a pitch of that.

    The copies are the region "part". Each of the narrower `rings` is a region of its name, and what remains is "rest".
    `size_at` gives the element size at a point (2,).
    """
    rings = rings or {}
    with gmsh_model() as gmsh:
        occ = gmsh.model.occ
        parts = [(2, outline(occ))]
        if symmetry:
            domain = _sector(occ, *radii, 2 * count, 0.0)
            occ.rotate([(2, domain)], 0, 0, 0, 0, 0, 1, math.pi / (2 * count))
        else:
            domain = _ring(occ, *radii)
            for index in range(1, count):
                parts += occ.copy(parts[:1])
                occ.rotate(parts[-1:], 0, 0, 0, 0, 0, 1, 2 * math.pi * index / count)
        bands = [(2, _ring(occ, inner, outer)) for inner, outer in rings.values()]

        # gmsh returns all the pieces, and then the pieces of each input in turn.
        all_pieces, pieces_by_input = occ.fragment([(2, domain)], bands + parts)
        in_domain, *in_tools = pieces_by_input
        groups = dict(zip(rings, in_tools[: len(bands)], strict=True))
        groups["part"] = [piece for pieces in in_tools[len(bands) :] for piece in pieces]
        groups["rest"] = [piece for piece in in_domain if not any(piece in pieces for pieces in in_tools)]
        occ.remove([piece for piece in all_pieces if piece not in in_domain], recursive=True)
        occ.synchronize()
        for name, pieces in groups.items():
            gmsh.model.addPhysicalGroup(2, [piece[1] for piece in in_domain if piece in pieces], name=name)

        @functools.cache  # gmsh asks for the same points again and again
        def gmsh_size_at(x: float, y: float) -> float:
            return size_at(np.array([x, y]) * UNIT) / UNIT

        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 16)
        gmsh.option.setNumber("Mesh.LcIntegrationPrecision", 1e-3)
        gmsh.model.mesh.setSizeCallback(lambda _dim, _tag, x, y, _z, bound: min(bound, gmsh_size_at(x, y)))
        return generate(gmsh, 2, UNIT)


def _ring(occ: Any, inner: float, outer: float) -> int:
    """Draw a ring between two radii, or a disc if the inner one is zero, and return its tag."""
    disc = occ.addDisk(0, 0, 0, outer / UNIT, outer / UNIT)
    if not inner:
        return disc
    bore = occ.addDisk(0, 0, 0, inner / UNIT, inner / UNIT)
    surfaces, _ = occ.cut([(2, disc)], [(2, bore)])
    _, tag = surfaces[0]
    return tag


def _sector(occ: Any, inner: float, outer: float, count: int, inset: float) -> int:
    """Draw one of `count` equal sectors of a ring, centred on +x, with its straight sides moved in by `inset`."""
    half_angle = math.pi / count
    edge = 2 * outer * np.array([math.cos(half_angle), math.sin(half_angle)])
    apex = np.array([inset / math.sin(half_angle), 0])
    corners = np.array([(0, 0), edge * [1, -1], (2 * outer, 0), edge]) + apex
    wedge = occ.addPlaneSurface([_polygon_loop(occ, corners)])
    return _intersection(occ, _ring(occ, inner, outer), wedge)


def _intersection(occ: Any, first: int, second: int) -> int:
    """Replace two surfaces by the one in which they overlap, and return its tag."""
    surfaces, _ = occ.intersect([(2, first)], [(2, second)])
    _, tag = surfaces[0]
    return tag


def _polygon_loop(occ: Any, corners: Array) -> int:
    points = [occ.addPoint(x, y, 0) for x, y in corners / UNIT]
    lines = [occ.addLine(start, end) for start, end in zip(points, points[1:] + points[:1], strict=True)]
    return occ.addCurveLoop(lines)


def _offset_loop(occ: Any, coils: Coils) -> int:
    """Draw a coil's outer outline: the window's sides moved out by the leg width, joined by arcs about its corners."""
    corners = coils.window / UNIT
    sides = np.roll(corners, -1, axis=0) - corners
    normals = sides[:, ::-1] * [1, -1] / np.linalg.norm(sides, axis=1, keepdims=True)
    outward = normals * coils.leg_width / UNIT
    starts = [occ.addPoint(x, y, 0) for x, y in corners + outward]
    ends = [occ.addPoint(x, y, 0) for x, y in corners + sides + outward]
    curves = []
    for index, (x, y) in enumerate(corners):
        centre = occ.addPoint(x, y, 0)
        curves.append(occ.addCircleArc(ends[index - 1], centre, starts[index]))
        curves.append(occ.addLine(starts[index], ends[index]))
        occ.remove([(0, centre)])
    return occ.addCurveLoop(curves)


def _levels(start: float, end: float, size: float) -> list[float]:
    """Return evenly spaced heights from `start` to `end`, at most `size` apart."""
    return np.linspace(start, end, math.ceil((end - start) / size) + 1).tolist()


def _symmetry_transforms(count: int, z_signs: tuple[int, ...]) -> Array:
    """Return the (copies, 3, 3) rotations and reflections that make a whole ring out of half a pitch."""
    angles = 2 * np.pi * np.arange(count) / count
    transforms = []
    for cos, sin in zip(np.cos(angles), np.sin(angles), strict=True):
        rotation = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
        for z_sign in z_signs:
            for y_sign in (1, -1):
                transforms.append(rotation @ np.diag([1, y_sign, z_sign]))
    return np.array(transforms)
