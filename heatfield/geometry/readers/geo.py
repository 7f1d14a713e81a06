"""Mesh a .geo script in a confined child process, which gmsh is free to crash."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.confinement import confine
from heatfield.errors import InputError
from heatfield.geometry.gmsh_model import (
    extent,
    finished,
    generated_parts,
    gmsh_model,
    loose_surfaces,
    require_affordable,
)
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.meshing import Meshing, limit_region_sizes
from heatfield.geometry.parts import MeshParts
from heatfield.geometry.readers.scripts import require_harmless
from heatfield.isolation import isolated


def read_script(path: Path, meshing: Meshing, seconds: float) -> Mesh:
    require_harmless(path)
    with tempfile.TemporaryDirectory() as scratch:
        return finished(*isolated(_confined_mesh, Path(scratch), path, meshing, timeout=seconds))


def _confined_mesh(scratch: Path, path: Path, meshing: Meshing) -> tuple[MeshParts, float]:
    confine(scratch)
    with gmsh_model() as gmsh:
        _run_script(gmsh, path, scratch)
        scale = meshing.scale or gmsh.option.getNumber("Mesh.ScalingFactor")  # gmsh itself applies it only on saving
        dimension = gmsh.model.getDimension()
        if dimension < 2:
            raise InputError("The script defines no surface or volume.")
        groups = gmsh.model.getPhysicalGroups(dimension)
        wanted = {(dimension, abs(tag)) for group in groups for tag in gmsh.model.getEntitiesForPhysicalGroup(*group)}
        if wanted:  # as when gmsh saves a mesh, only what has a physical group counts
            gmsh.model.removeEntities([entity for entity in gmsh.model.getEntities(dimension) if entity not in wanted])
        if meshing.shells and dimension == 3 and (groups := gmsh.model.getPhysicalGroups(2) + groups):
            wanted = {
                (group[0], abs(tag)) for group in groups for tag in gmsh.model.getEntitiesForPhysicalGroup(*group)
            }
            gmsh.model.removeEntities([entity for entity in loose_surfaces(gmsh) if entity not in wanted])
        if meshing.region_sizes:
            limit_region_sizes(gmsh, meshing.region_sizes, scale)
            gmsh.model.mesh.clear()
        if size := meshing.size:
            gmsh.option.setNumber("Mesh.MeshSizeMax", size / scale)
            require_affordable(float(np.prod(np.sort(extent(gmsh))[-dimension:])) / 4, size / scale, dimension)
            gmsh.model.mesh.clear()
        return replace(generated_parts(gmsh, dimension), shells=meshing.shells), scale


def _run_script(gmsh: Any, path: Path, scratch: Path) -> None:
    """Through an Include, because gmsh can drop the last statement of a file that does not end in a newline."""
    if '"' in str(path.absolute()):
        raise InputError("gmsh cannot open a script whose path holds a double quote. Rename it.")
    wrapper = scratch / "wrapper.geo"
    wrapper.write_text(f'Include "{path.absolute().as_posix()}";\n', encoding="utf-8")
    gmsh.merge(str(wrapper))
