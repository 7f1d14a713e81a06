"""What `heatfield inspect` writes of a mesh: a picture of its groups, and a page on which a click gives a selector."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import warn
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.portions import uncut
from heatfield.results.datasets import mesh_grid, patches_of, region_marks
from heatfield.results.files.folder import staged, write_text
from heatfield.results.pictures.groups import groups_figure
from heatfield.results.report.html import Report, report_page
from heatfield.results.report.view_data import mesh_view_data
from heatfield.runtime.isolation import CrashError, isolated

PAGE = "mesh.html"
PICTURE = "groups.png"


def save_mesh_page(
    mesh: Mesh, parts: Mapping[str, Array], selectors: Mapping[str, str], report: Report, folder: Path
) -> list[Path]:
    """Write the page and the picture, and return their paths.

    `parts` are sets of cells that together cover the mesh. `selectors` has the text that selects each group of faces.
    """
    marks = region_marks(mesh, parts)
    groups = {name: mesh.faces[name] for name in sorted(selectors, key=lambda name: len(mesh.faces[name]))}
    grouped_faces = np.concatenate([np.empty(0, int), *groups.values()])
    other_faces = np.setdiff1d(mesh.exterior, grouped_faces)
    if len(other_faces):
        groups[""] = other_faces
    patches = []
    for name, faces in groups.items():
        portion = uncut(faces, mesh.dimension - 1)
        patches += patches_of(mesh, portion, marks, label=name or "in no group", text=selectors.get(name, ""))
    with staged(folder, replace_all=False) as staging:
        pictures = [PICTURE]
        try:
            isolated(_draw, mesh, staging / PICTURE)
        except CrashError as error:
            warn(f"The picture of the groups could not be drawn ({error}).")
            pictures = []
        view = mesh_view_data(mesh_grid(mesh, parts), list(parts), patches)
        write_text(staging / PAGE, report_page(report, [staging / name for name in pictures], view))
    return [folder / name for name in (PAGE, *pictures)]


def _draw(mesh: Mesh, path: Path) -> None:
    groups_figure(mesh).savefig(path)
