"""Read any supported mesh or CAD file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from heatfield.errors import InputError, prefixed, warn
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.order import with_order
from heatfield.geometry.readers import gmsh_files
from heatfield.geometry.readers.abaqus import read_abaqus
from heatfield.geometry.readers.cad import read_cad
from heatfield.geometry.readers.cad_files import CAD
from heatfield.geometry.readers.exodus import read_exodus
from heatfield.geometry.readers.geo import read_script
from heatfield.geometry.readers.vtk_files import read_vtk
from heatfield.geometry.welding import welded
from heatfield.isolation import CrashError, isolated
from heatfield.limits import limit, variable
from heatfield.physics.units import convert

_EXODUS = (".e", ".ex2", ".exo", ".exii", ".g", ".gen")
_VTK = (".vtu", ".vtk")
SUFFIXES = (*gmsh_files.MESHES, ".inp", *_EXODUS, *_VTK, ".geo", *CAD)


def read_mesh(
    file: str | Path,
    *,
    unit: str | None = None,
    size: float | None = None,
    order: int | None = 2,
    axisymmetric: bool | None = None,
    merge: bool = False,
) -> Mesh:
    """Read a mesh, or mesh a .geo or CAD file with elements of at most `size` metres.

    `unit` is that of the file's coordinates: by default metres, or what a STEP or IGES file states. An `order`
    of None keeps the file's. `merge` joins nodes that coincide.
    """
    path = Path(file)
    with prefixed(path):
        mesh = _flattened(_read(path, None if unit is None else float(convert(1.0, unit, "m")), size))
    if not 1e-4 < mesh.size < 20:
        warn(
            f"{path.name} is {mesh.size:.3g} m across. If that is 1000 times too "
            f'{"large" if mesh.size > 1 else "small"}, state the unit of its coordinates, as in mesh.unit = "mm".'
        )
    mesh = welded(mesh) if merge else mesh
    mesh = mesh if axisymmetric is None else replace(mesh, axisymmetric=axisymmetric)
    return mesh if order is None else with_order(mesh, order)


def _read(path: Path, scale: float | None, size: float | None) -> Mesh:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"heatfield reads only these kinds of file: {' '.join(SUFFIXES)}")
    if not path.is_file() or not path.stat().st_size:
        raise InputError("The file is empty." if path.is_file() else "There is no such file.")
    seconds = limit("meshing_seconds")
    try:
        if suffix in CAD:
            return read_cad(path, scale, size, seconds)
        if suffix == ".geo":
            return read_script(path, scale or 1.0, size, seconds)
        if suffix in (".inp", *_EXODUS):
            mesh = read_abaqus(path) if suffix == ".inp" else read_exodus(path)
        else:
            mesh = isolated(read_vtk if suffix in _VTK else gmsh_files.read_gmsh, path, timeout=seconds)
    except CrashError as error:
        raise InputError(
            f"The library that reads and meshes this file failed: {error}. The file may be damaged; "
            f"if it only needs more time, set the environment variable {variable('meshing_seconds')}."
        ) from None
    if size is not None:
        warn(f"mesh.size has no effect, because {path.name} is a mesh already.")
    return replace(mesh, points=mesh.points * (scale or 1.0))


def _flattened(mesh: Mesh) -> Mesh:
    """A 2D mesh, moved into the plane z = 0."""
    if mesh.dimension == 3:
        return mesh
    flat = np.flatnonzero(np.ptp(mesh.points, axis=0) <= 1e-7 * mesh.size)
    if not len(flat):
        raise InputError(
            "It holds only surface elements, and they do not lie in a coordinate plane. Mesh the volume; "
            "in gmsh, give it a Physical Volume so that its elements are saved."
        )
    kept = [axis for axis in range(3) if axis != flat[-1]]
    if flat[-1] != 2:
        warn(f"The 2D mesh lies in the {'xyz'[kept[0]]}{'xyz'[kept[1]]} plane; those two axes become x and y.")
    return replace(mesh, points=np.pad(mesh.points[:, kept], ((0, 0), (0, 1))))
