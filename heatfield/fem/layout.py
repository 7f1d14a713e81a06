"""Where each part of a HeatProblem acts on its mesh."""

import functools
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.fem.contact import Interface, with_contacts
from heatfield.fem.problem import HeatProblem
from heatfield.fem.selection import (
    boundary_portions,
    material_cells,
    region_cells,
    region_portions,
    warn_of_cut_regions,
)
from heatfield.fem.shells import with_shells
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.portions import Portion
from heatfield.geometry.quality import require_valid
from heatfield.geometry.surfaces.exterior import Exterior
from heatfield.physics.materials import Material


@dataclass(frozen=True)
class Layout:
    """Where everything acts. `held` are the nodes of fixed temperature.

    Loads and readings take the true `regions` and `boundaries`; `cells` are the whole ones that stand for a region.
    Of a part of a model, `volumes` and `areas` are those of the whole, over which total powers are spread.
    """

    mesh: Mesh
    cells: dict[str, Array]
    materials: dict[str, tuple[Material, Array]]
    regions: dict[str, Portion]
    boundaries: dict[str, Portion]
    contacts: dict[str, Interface]
    exterior: Exterior
    memo: dict[str, Any] = field(default_factory=dict)  # of the mesh that the problem gave
    held: Array | None = None
    volumes: dict[str, float] = field(default_factory=dict)
    areas: dict[str, float] = field(default_factory=dict)

    @functools.cached_property
    def cell_materials(self) -> Array:
        """For each cell, its index into `materials`."""
        indices = np.zeros(self.mesh.cell_count, np.int64)
        for index, (_, cells) in enumerate(self.materials.values()):
            indices[cells] = index
        return indices


def laid_out(problem: HeatProblem) -> Layout:
    require_valid(problem.mesh)
    memo, problem = problem.mesh.memo, with_shells(problem)
    mesh = problem.mesh
    names = Counter([*problem.boundaries, *problem.contacts, *problem.network.links])
    if repeated := [name for name, count in names.items() if count > 1]:
        raise InputError(
            f"Boundaries, contacts and links each need a name of their own, but '{repeated[0]}' is shared."
        )
    if mesh.axisymmetric and (mesh.dimension != 2 or mesh.points[:, 0].min() < -1e-9 * mesh.size):
        raise InputError("An axisymmetric mesh must be 2D and lie at x ≥ 0: x is the radius and y the axis.")
    regions, cells = region_portions(mesh, problem.regions), region_cells(mesh, problem.regions)
    materials = material_cells(mesh, problem.regions, cells)
    warn_of_cut_regions(problem, regions, cells)
    mesh, contacts, covered = with_contacts(mesh, problem.contacts, cells)
    exterior = Exterior(mesh, covered)
    return Layout(
        mesh=mesh,
        cells=cells,
        materials=materials,
        regions=regions,
        boundaries=boundary_portions(exterior, problem.boundaries, regions),
        contacts=contacts,
        exterior=exterior,
        memo=memo,
    )
