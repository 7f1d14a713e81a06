"""The mesh files that gmsh reads. This runs in a child process, which gmsh is free to crash."""

import re
from pathlib import Path

from heatfield.errors import InputError
from heatfield.geometry.gmsh_model import gmsh_model, mesh_parts, open_copy
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.readers.scripts import is_gmsh_mesh

MESHES = (".msh", ".med", ".unv", ".bdf", ".nas")


def read_gmsh(path: Path) -> Mesh:
    if path.suffix.lower() == ".msh":
        if not is_gmsh_mesh(path):  # gmsh would run it as a script
            raise InputError("It is not a gmsh mesh: it does not begin with $MeshFormat.")
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - 4096, 0))
            if not re.search(rb"\$End\w+\s*$", file.read(), re.I):
                raise InputError("The file is cut short: its last section does not end.")
    with gmsh_model() as gmsh:
        gmsh.option.setNumber("Mesh.MedImportGroupsOfNodes", 1)
        open_copy(gmsh, path)
        return mesh_parts(gmsh).build()
