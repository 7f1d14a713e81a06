"""Where each part of a HeatProblem acts on its mesh."""

import functools
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.fem.boundaries.symmetry import require_off_mirrors, with_mirrors
from heatfield.fem.joints.assembly import assembled
from heatfield.fem.joints.interface import Interface
from heatfield.fem.joints.register import Joint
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
    """The cells and faces on which the regions, boundaries and contacts of a problem act.

    Loads and readings use `regions` and `boundaries`, which may hold pieces of elements. Materials and contacts use
    `cells`, the whole cells that stand for each region.

    `mesh` has separate nodes on the two sides of each joint. `exterior` describes the mesh before that split, as the
    air sees it, and `origins` gives each node's number in that mesh. `dirichlet_dofs` lists the Dirichlet nodes.

    If this is one part of a partitioned model, `volumes` and `areas` are those of the whole model, over which total
    powers are spread.
    """

    mesh: Mesh
    cells: dict[str, Array]
    materials: dict[str, tuple[Material, Array]]
    regions: dict[str, Portion]
    boundaries: dict[str, Portion]
    interface: Interface
    exterior: Exterior
    joints: list[Joint] = field(default_factory=list)
    origins: Array | None = None
    memo: dict[str, Any] = field(default_factory=dict)  # the cache of the problem's original mesh
    dirichlet_dofs: Array | None = None
    volumes: dict[str, float] = field(default_factory=dict)
    areas: dict[str, float] = field(default_factory=dict)

    @functools.cached_property
    def cell_materials(self) -> Array:
        """Each cell's index into `materials`, with shape (cells,)."""
        return _material_indices(self.mesh, self.materials)


def _material_indices(mesh: Mesh, materials: dict[str, tuple[Material, Array]]) -> Array:
    indices = np.zeros(mesh.cell_count, np.int64)
    for index, (_, cells) in enumerate(materials.values()):
        indices[cells] = index
    return indices


def laid_out(problem: HeatProblem) -> Layout:
    """Resolve the problem's planes of symmetry, shells, regions, joints and boundaries on its mesh."""
    require_valid(problem.mesh)
    memo = problem.mesh.memo
    problem = with_shells(with_mirrors(problem))
    mesh = problem.mesh
    names = Counter([*problem.boundaries, *problem.contacts, *problem.network.links])
    if repeated := [name for name, count in names.items() if count > 1]:
        raise InputError(
            f"Boundaries, contacts and links each need a name of their own, but '{repeated[0]}' is shared."
        )
    if mesh.axisymmetric and (mesh.dimension != 2 or mesh.points[:, 0].min() < -1e-9 * mesh.size):
        raise InputError("An axisymmetric mesh must be 2D and lie at x ≥ 0: x is the radius and y the axis.")
    regions = region_portions(mesh, problem.regions)
    cells = region_cells(mesh, problem.regions)
    materials = material_cells(mesh, problem.regions, cells)
    warn_of_cut_regions(problem, regions, cells)
    assembly = assembled(problem, cells, materials, _material_indices(mesh, materials))
    widest_gap = max((joint.gap for joint in assembly.joints if joint.area), default=0.0)
    exterior = Exterior(mesh, assembly.cover, widest_gap)
    boundaries = boundary_portions(exterior, problem.boundaries, regions, assembly.mesh)
    require_off_mirrors(mesh, boundaries)
    return Layout(
        mesh=assembly.mesh,
        cells=cells,
        materials=materials,
        regions=regions,
        boundaries=boundaries,
        interface=assembly.interface,
        joints=assembly.joints,
        origins=assembly.origins,
        exterior=exterior,
        memo=memo,
    )
