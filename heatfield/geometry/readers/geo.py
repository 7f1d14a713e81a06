"""Mesh a .geo script. This runs in a child process, which gmsh is free to crash."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.errors import InputError
from heatfield.geometry.gmsh_model import extent, generate, gmsh_model, require_affordable
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.readers.scripts import require_harmless


def mesh_script(path: Path, scale: float | None, size: float | None) -> Mesh:
    require_harmless(path)
    scale = scale or 1.0
    with gmsh_model() as gmsh:
        _run_script(gmsh, path)
        dimension = gmsh.model.getDimension()
        if dimension < 2:
            raise InputError("The script defines no surface or volume.")
        groups = gmsh.model.getPhysicalGroups(dimension)
        wanted = {(dimension, abs(tag)) for group in groups for tag in gmsh.model.getEntitiesForPhysicalGroup(*group)}
        if wanted:  # as when gmsh saves a mesh, only what has a physical group counts
            gmsh.model.removeEntities([entity for entity in gmsh.model.getEntities(dimension) if entity not in wanted])
        if size:
            gmsh.option.setNumber("Mesh.MeshSizeMax", size / scale)
            require_affordable(float(np.prod(np.sort(extent(gmsh))[-dimension:])) / 4, size / scale, dimension)
            gmsh.model.mesh.clear()
        return generate(gmsh, dimension, scale)


def _run_script(gmsh: Any, path: Path) -> None:
    """Through an Include, because gmsh can drop the last statement of a file that does not end in a newline."""
    if '"' in str(path.absolute()):
        raise InputError("gmsh cannot open a script whose path holds a double quote. Rename it.")
    with tempfile.TemporaryDirectory() as folder:
        wrapper = Path(folder, "wrapper.geo")
        wrapper.write_text(f'Include "{path.absolute().as_posix()}";\n', encoding="utf-8")
        gmsh.merge(str(wrapper))
