"""Built-in parts: fins, rods, discs, a heat sink and an absorber. Each has the one region "body".

Lengths are in metres. gmsh meshes a cross-section of unit size, which is scaled and extruded along z.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, suggest
from heatfield.geometry.builders.extrusion import extrude, require_layers
from heatfield.geometry.gmsh_model import generate, gmsh_model, require_affordable, uses_gmsh
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.selectors import faces_where
from heatfield.inputs.arguments import in_unit

CUSP = 1e-4  # a sharp tip is left this share of the base's thickness, because no element fills a cusp
# Each profile is a quadratic Bézier curve from tip to base, in shares of the height and the thickness.
_PROFILES = {
    "rectangular": ((0, 1), (0.5, 1), (1, 1)),
    "convex": ((0, CUSP), (0, 0.5), (1, 1)),
    "triangular": ((0, CUSP), (0.5, (1 + CUSP) / 2), (1, 1)),
    "concave": ((0, CUSP), (0.5, CUSP), (1, 1)),
}

Length = float | str
PointTest = Callable[[Array], Array]  # from (n, 3) points to (n,) truth values
FaceTests = Mapping[str, PointTest]


@uses_gmsh
def fin_mesh(profile: str, height: Length, thickness: Length, length: Length, size: Length | None = None) -> Mesh:
    """Mesh a straight fin. Its base is at x = 0, y = 0 is its mid-plane, and z runs along its length.

    Args:
        profile: "rectangular", "triangular", or the parabolic "convex" or "concave".
        height: The distance from the base to the tip, in m.
        thickness: The thickness at the base, in m.
        length: The length along the base, in m.
        size: The size of the elements, in m. By default it suits the shape.

    Returns:
        A quadratic `Mesh` with the region "body", and the faces "base", "tip", "sides" (the two broad ones) and "ends".

    Raises:
        InputError: A dimension is not positive or cannot be built, or the mesh would be too large.

    Example:
        >>> import heatfield as hf
        >>> sorted(hf.fin_mesh("triangular", height="50 mm", thickness="2 mm", length="20 mm").faces)
        ['base', 'ends', 'sides', 'tip']
    """
    height, thickness, length, size = _metres(height=height, thickness=thickness, length=length, size=size)
    if profile not in _PROFILES:
        raise InputError(f"There is no profile '{profile}'. {suggest(profile, _PROFILES)}")
    cells_along = math.ceil(height / size) if size else 24
    size_across = size or height / 12
    cells_across = 2 * math.ceil(thickness / size_across / 2)
    require_affordable(cells_along * cells_across, 1.0, 2)
    with gmsh_model() as gmsh:
        occ = gmsh.model.occ
        upper = [occ.addPoint(x, y / 2, 0) for x, y in _PROFILES[profile]]
        lower = [occ.addPoint(x, -y / 2, 0) for x, y in _PROFILES[profile]]
        sides = [occ.addBezier(upper), occ.addBezier(lower)]
        base = occ.addLine(upper[2], lower[2])
        tip = occ.addLine(lower[0], upper[0])
        surface = occ.addPlaneSurface([occ.addCurveLoop([sides[0], base, -sides[1], tip])])
        occ.synchronize()
        # Towards a sharp tip the elements shrink with the thickness.
        shrinkage = {"rectangular": 1, "concave": 40}.get(profile, 5)
        for curve in sides:
            gmsh.model.mesh.setTransfiniteCurve(curve, cells_along + 1, coef=shrinkage ** (1 / cells_along))
        for curve in (base, tip):
            gmsh.model.mesh.setTransfiniteCurve(curve, cells_across + 1)
        gmsh.model.mesh.setTransfiniteSurface(surface)
        plan = generate(gmsh, 2)
    plan = replace(plan, points=(plan.points - [1, 0, 0]) * [-height, thickness, 1])
    tests = {"base": _on_plane(0, 0.0, height), "tip": _on_plane(0, height, height), "ends": _on_ends(length)}
    return _extruded(plan, length, size or max(length, height) / 4, tests, "sides")


def rod_mesh(diameter: Length, length: Length, size: Length | None = None) -> Mesh:
    """Mesh a round rod or pin that stands on z = 0.

    Args:
        diameter: Its diameter, in m.
        length: Its length along z, in m.
        size: The size of the elements, in m. By default it suits the shape.

    Returns:
        A quadratic `Mesh` with the region "body", and the faces "base", "tip" and "sides".

    Raises:
        InputError: A dimension is not positive or cannot be built, or the mesh would be too large.

    Example:
        >>> import heatfield as hf
        >>> float(hf.rod_mesh("10 mm", "0.2 m").points[:, 2].max())
        0.2
    """
    diameter, length, size = _metres(diameter=diameter, length=length, size=size)
    plan = _ring(0.0, diameter / 2, min(size or math.inf, diameter / 3))
    tests = {"base": _on_plane(2, 0.0, length), "tip": _on_plane(2, length, length)}
    return _extruded(plan, length, size or length / 20, tests, "sides")


def disc_mesh(radius: Length, thickness: Length, inner_radius: Length = 0.0, size: Length | None = None) -> Mesh:
    """Mesh a disc or an annular fin about the z axis, with its underside on z = 0.

    Args:
        radius: Its outer radius, in m.
        thickness: Its thickness, in m.
        inner_radius: The radius of the bore, in m, or zero for none.
        size: The size of the elements, in m. By default it suits the shape.

    Returns:
        A quadratic `Mesh` with the region "body", and the faces "bottom", "top", "sides" (both of those), "rim", and
        "base" (the bore).

    Raises:
        InputError: A dimension is not positive or cannot be built, or the mesh would be too large.

    Example:
        >>> import heatfield as hf
        >>> "base" in hf.disc_mesh("40 mm", "2 mm", inner_radius="10 mm").faces
        True
    """
    radius, thickness, inner_radius, size = _metres(
        radius=radius, thickness=thickness, inner_radius=inner_radius, size=size
    )
    if inner_radius >= radius:
        raise InputError(f"inner_radius ({inner_radius:g} m) must be less than radius ({radius:g} m).")
    size = size or max((radius - inner_radius) / 6, radius / 30)
    tests = {
        "bottom": _on_plane(2, 0.0, thickness),
        "top": _on_plane(2, thickness, thickness),
        "sides": _on_ends(thickness),
        "rim": lambda points: np.hypot(points[:, 0], points[:, 1]) > radius * (1 - 1e-7),
    }
    return _extruded(_ring(inner_radius, radius, size), thickness, size, tests, "base")


@uses_gmsh
def heat_sink_mesh(
    width: Length,
    length: Length,
    base_thickness: Length,
    fins: int,
    fin_height: Length,
    fin_thickness: Length,
    size: Length | None = None,
) -> Mesh:
    """Mesh a plate-fin heat sink. Its underside is y = 0, the fins rise along y, x runs across them and z along.

    Args:
        width: Its width across the fins, in m.
        length: Its length along the fins, in m.
        base_thickness: The thickness of the base, in m.
        fins: The number of fins, at least two.
        fin_height: The height of the fins above the base, in m.
        fin_thickness: The thickness of each fin, in m.
        size: The size of the elements, in m. By default it suits the shape.

    Returns:
        A quadratic `Mesh` with the region "body", and the faces "base" (the underside), "ends", and "fins" (all the
        rest).

    Raises:
        InputError: A dimension is not positive or cannot be built, or the mesh would be too large.

    Example:
        >>> import heatfield as hf
        >>> sink = hf.heat_sink_mesh("40 mm", "30 mm", "4 mm", fins=4, fin_height="20 mm", fin_thickness="2 mm")
        >>> sorted(sink.faces)
        ['base', 'ends', 'fins']
    """
    width, length, base_thickness = _metres(width=width, length=length, base_thickness=base_thickness)
    fin_height, fin_thickness, size = _metres(fin_height=fin_height, fin_thickness=fin_thickness, size=size)
    if fins < 2 or fins * fin_thickness >= width:
        raise InputError(f"{fins} fins of fin_thickness {fin_thickness:g} m do not fit in width {width:g} m with gaps.")
    size = size or min(fin_height / 6, width / fins / 1.5)
    require_affordable(width * base_thickness + fins * fin_height * max(fin_thickness, size), size, 2)
    with gmsh_model() as gmsh:
        occ = gmsh.model.occ
        fin_surfaces = [
            (2, occ.addRectangle(left, 0, 0, fin_thickness / width, (base_thickness + fin_height) / width))
            for left in np.linspace(0, 1 - fin_thickness / width, fins)
        ]
        base = occ.addRectangle(0, 0, 0, 1, base_thickness / width)
        occ.fuse([(2, base)], fin_surfaces)
        plan = _mesh_plan(gmsh, size / width, width)
    tests = {"base": _on_plane(1, 0.0, width), "ends": _on_ends(length)}
    return _extruded(plan, length, 2 * size, tests, "fins")


@uses_gmsh
def absorber_mesh(
    spacing: float, thickness: float, outer_diameter: float, inner_diameter: float, size: float | None = None
) -> Mesh:
    """Mesh the 2D cross-section of a solar absorber: a tube at the origin, in a sheet along x.

    Its faces are "sheet" (the sheet's upper side), "crown" (the tube's upper side) and "bore".
    """
    if not (inner_diameter < outer_diameter < spacing and thickness < outer_diameter / 2):
        raise InputError("inner_diameter, outer_diameter and spacing must rise in that order, and the sheet be thin.")
    size = size or max(min(thickness, (outer_diameter - inner_diameter) / 2), spacing / 2000)
    require_affordable(spacing * max(thickness, size) + outer_diameter**2 - inner_diameter**2, size, 2)
    with gmsh_model() as gmsh:
        occ = gmsh.model.occ
        outer_radius = outer_diameter / spacing / 2
        inner_radius = inner_diameter / spacing / 2
        tube = occ.addDisk(0, 0, 0, outer_radius, outer_radius)
        bore = occ.addDisk(0, 0, 0, inner_radius, inner_radius)
        sheet = occ.addRectangle(-0.5, -thickness / spacing / 2, 0, 1, thickness / spacing)
        metal, _ = occ.fuse([(2, sheet)], [(2, tube)])
        occ.cut(metal, [(2, bore)])
        mesh = _mesh_plan(gmsh, size / spacing, spacing)

    def on_circle(diameter: float, points: Array) -> Array:
        return np.abs(np.hypot(points[:, 0], points[:, 1]) - diameter / 2) < 1e-7 * spacing

    tests: FaceTests = {
        "sheet": _on_plane(1, thickness / 2, spacing),
        "crown": lambda points: on_circle(outer_diameter, points) & (points[:, 1] > 0),
        "bore": lambda points: on_circle(inner_diameter, points),
    }
    faces = {name: faces_where(mesh, mesh.exterior, test) for name, test in tests.items()}
    return Mesh(mesh.points, mesh.blocks, {"body": np.arange(mesh.cell_count)}, faces)


@uses_gmsh
def _ring(inner: float, outer: float, size: float) -> Mesh:
    """Return the plane mesh of a ring between two radii, or of a disc if the inner one is zero."""
    require_affordable(math.pi * (outer**2 - inner**2), size, 2)
    with gmsh_model() as gmsh:
        occ = gmsh.model.occ
        disc = occ.addDisk(0, 0, 0, 1, 1)
        if inner:
            bore = occ.addDisk(0, 0, 0, inner / outer, inner / outer)
            occ.cut([(2, disc)], [(2, bore)])
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 24 if inner else 16)
        return _mesh_plan(gmsh, size / outer, outer)


def _metres(**lengths: Length | None) -> Iterator[Any]:
    """Yield each length in metres, after checking that it is positive. None stays None."""
    for name, given in lengths.items():
        length = in_unit(name, given, "m")
        may_be_zero = name in ("inner_radius", "size")
        if length is not None and not (0 < length < math.inf or (length == 0 and may_be_zero)):
            raise InputError(f"{name} must be positive, not {given!r}.")
        yield length


def _mesh_plan(gmsh: Any, size: float, scale: float) -> Mesh:
    """Mesh the model's surfaces with elements of `size` in its units, and multiply the coordinates by `scale`."""
    gmsh.model.occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    return generate(gmsh, 2, scale)


def _on_plane(axis: int, position: float, scale: float) -> PointTest:
    """Return a test for points at `position` along an axis, with a tolerance that is relative to `scale`."""
    return lambda points: np.abs(points[:, axis] - position) < 1e-9 * scale


def _on_ends(length: float) -> PointTest:
    """Return a test for points at z = 0 or at z = `length`."""
    return lambda points: np.abs(points[:, 2] - length / 2) > length * (0.5 - 1e-9)


def _extruded(plan: Mesh, length: float, size: float, tests: FaceTests, remainder: str) -> Mesh:
    """Extrude a plan, and name its faces by the tests. Those that pass no test get the name `remainder`."""
    layers = max(require_layers(plan, length / size), 2)  # with one, a side face would pass for an end
    mesh = extrude(plan, np.linspace(0, length, layers + 1), [{"body": np.arange(plan.cell_count)}] * layers)
    faces = {name: faces_where(mesh, mesh.exterior, test) for name, test in tests.items()}
    faces[remainder] = np.setdiff1d(mesh.exterior, np.concatenate(list(faces.values())))
    return replace(mesh, faces={name: members for name, members in faces.items() if len(members)})
