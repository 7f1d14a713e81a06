"""Read any supported mesh or CAD file."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from heatfield.errors import InputError, prefixed, warn
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.meshing import Meshing, size_pairs
from heatfield.geometry.order import with_order
from heatfield.geometry.parts import MeshParts
from heatfield.geometry.readers.cad.files import CAD
from heatfield.geometry.readers.cad.strategy import read_cad
from heatfield.geometry.readers.decks.abaqus import read_abaqus
from heatfield.geometry.readers.decks.ansys import read_ansys
from heatfield.geometry.readers.decks.nastran import read_nastran
from heatfield.geometry.readers.decks.unv import read_unv
from heatfield.geometry.readers.geo import read_script
from heatfield.geometry.readers.ignored import report_losses, report_repeats
from heatfield.geometry.readers.meshes.exodus import read_exodus
from heatfield.geometry.readers.meshes.fluent import lists_faces, read_fluent
from heatfield.geometry.readers.meshes.gmsh_files import read_med, read_msh
from heatfield.geometry.readers.meshes.handedness import right_handed
from heatfield.geometry.readers.meshes.meshio_files import FORMATS, read_meshio
from heatfield.geometry.readers.meshes.vtk_files import read_vtk
from heatfield.geometry.readers.stl.reader import read_stl
from heatfield.geometry.selectors import Where
from heatfield.geometry.welding import welded
from heatfield.inputs.arguments import in_unit
from heatfield.inputs.units import convert
from heatfield.runtime.isolation import CrashError, isolated
from heatfield.runtime.size_guards import limit, variable

Reader = Callable[[Path], MeshParts]

_READERS: dict[str, Reader] = {
    **dict.fromkeys(FORMATS, read_meshio),
    ".msh": read_msh,
    ".med": read_med,
    ".unv": read_unv,
    **dict.fromkeys([".bdf", ".nas", ".dat", ".fem", ".blk"], read_nastran),
    ".inp": read_abaqus,
    ".cdb": read_ansys,
    **dict.fromkeys([".e", ".ex2", ".exo", ".exii", ".g", ".gen"], read_exodus),
    **dict.fromkeys([".vtu", ".vtk"], read_vtk),
}
_IN_A_CHILD = (read_msh, read_med, read_vtk, read_meshio)  # their libraries may crash or hang
_MIXED_ORIENTATION = (read_nastran, read_vtk, read_meshio)  # their formats allow left-handed cells
_REPEATING_CELLS = (read_msh, read_meshio)  # their formats list a cell again for each of its groups
_MESHERS = {".stl": read_stl, ".geo": read_script, **dict.fromkeys(CAD, read_cad)}
SUFFIXES = (*_READERS, *_MESHERS)
MESHED_HERE = tuple(_MESHERS)  # the suffixes of files that hold a geometry, and no mesh yet


def read_mesh(
    file: str | Path,
    *,
    unit: str | None = None,
    size: float | str | None = None,
    order: int | None = 2,
    axisymmetric: bool | None = None,
    merge: bool = False,
    shells: bool = False,
    sizes: Mapping[str | int, float | str] | Sequence[tuple[Where, float]] = (),
    patient: bool = False,
) -> Mesh:
    """Read a mesh file, or mesh a CAD, STL or .geo file. The manual's pages on meshes and CAD list the formats.

    Args:
        file: The path of the file. Its suffix tells the format.
        unit: The unit of the file's coordinates, as "mm". By default it is what the file states, or else metres.
        size: The largest element, in m, for a file that has to be meshed.
        order: 1 or 2 for linear or quadratic elements; None keeps the file's.
        axisymmetric: Turn a plane mesh about its y axis.
        merge: Join nodes that coincide.
        shells: Keep surface elements that lie on no solid, as shells. Their `Region` gives them a thickness.
        sizes: The largest element in some groups, in m, by name; or pairs of a selector and a size.
        patient: Wait five minutes, and not half a minute, for the bodies of a CAD file to be glued. Bodies that are
            meshed apart number their faces differently.

    Returns:
        A `Mesh` in metres, with the file's groups as its regions and faces.

    Raises:
        InputError: The file is missing, damaged or of an unknown kind, or it cannot be meshed.

    Example:
        >>> import heatfield as hf
        >>> from pathlib import Path
        >>> _ = Path("cube.geo").write_text('SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 20, 20, 20};')
        >>> round(float(hf.read_mesh("cube.geo", unit="mm", size="10 mm").points.max()), 6)
        0.02
    """
    path = Path(file)
    with prefixed(path):
        scale = None if unit is None else float(convert(1.0, unit, "m"))
        meshing = Meshing(scale, in_unit("size", size, "m"), size_pairs(sizes), shells, is_patient=patient)
        mesh = _flattened(_read(path, meshing))
    if not 1e-4 < mesh.size < 20:
        direction = "large" if mesh.size > 1 else "small"
        warn(
            f"{path.name} is {mesh.size:.3g} m across. "
            f'If that is 1000 times too {direction}, state the unit of its coordinates, as in mesh.unit = "mm".'
        )
    if merge:
        mesh = welded(mesh)
    if axisymmetric is not None:
        mesh = replace(mesh, axisymmetric=axisymmetric)
    if order is not None:
        mesh = with_order(mesh, order)
    return mesh


def _read(path: Path, meshing: Meshing) -> Mesh:
    """Return the mesh of a file, in metres, from the reader or the mesher for its format."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"heatfield reads only these kinds of file: {' '.join(SUFFIXES)}")
    if not path.is_file():
        raise InputError("There is no such file.")
    if not path.stat().st_size:
        raise InputError("The file is empty.")
    seconds = limit("meshing_seconds")
    try:
        if suffix in _MESHERS:
            return _MESHERS[suffix](path, meshing, seconds)
        reader = _choose_reader(path)
        parts = isolated(reader, path, timeout=seconds) if reader in _IN_A_CHILD else reader(path)
    except CrashError as error:
        raise InputError(
            f"The library that reads and meshes this file failed: {error}. The file may be damaged; "
            f"if it only needs more time, set the environment variable {variable('meshing_seconds')}."
        ) from None
    if meshing.region_sizes:
        warn(f"A region's size has no effect, because {path.name} is a mesh already.")
    if meshing.size is not None:
        warn(f"mesh.size has no effect, because {path.name} is a mesh already.")
    if reader in _MIXED_ORIENTATION:
        parts = right_handed(parts)
    parts.shells = meshing.shells
    mesh = parts.build()
    report_losses(parts, mesh)
    if reader not in _REPEATING_CELLS:
        report_repeats(parts, mesh)
    scale = meshing.scale
    if scale and parts.unit and not np.isclose(scale, parts.unit, atol=0):
        warn(f"{path.name} states a unit of {parts.unit:g} m, but mesh.unit overrides it with {scale:g} m.")
    return replace(mesh, points=mesh.points * (scale or parts.unit or 1.0))


def _choose_reader(path: Path) -> Reader:
    """Choose a reader by the suffix, and by the content where several programs use the same suffix."""
    suffix = path.suffix.lower()
    if suffix == ".msh":
        with path.open("rb") as file:
            start = file.read(4096)
        if re.match(rb"\s*\(\s*\d", start):
            return read_fluent if lists_faces(path) else read_meshio
        if start.lstrip().startswith(b"*"):  # as CalculiX's preprocessor writes it
            return read_abaqus
    if suffix in (".dat", ".inp") and re.search(rb"(?im)^nblock\s*,", path.read_bytes()):
        return read_ansys
    return _READERS[suffix]


def _flattened(mesh: Mesh) -> Mesh:
    """Move a 2D mesh into the plane z = 0. A 3D mesh is returned as it is."""
    if mesh.dimension == 3:
        return mesh
    flat_axes = np.flatnonzero(np.ptp(mesh.points, axis=0) <= 1e-7 * mesh.size)
    if not len(flat_axes):
        raise InputError(
            "It holds only surface elements, and they do not lie in a coordinate plane. "
            "If they are shells, give their region a thickness, or in Python read it with shells=True. "
            "If not, mesh the volume; in gmsh, give it a Physical Volume so that its elements are saved."
        )
    normal_axis = flat_axes[-1]
    plane_axes = [axis for axis in range(3) if axis != normal_axis]
    if normal_axis != 2:
        plane = "".join("xyz"[axis] for axis in plane_axes)
        warn(f"The 2D mesh lies in the {plane} plane; those two axes become x and y.")
    return replace(mesh, points=np.pad(mesh.points[:, plane_axes], ((0, 0), (0, 1))))
