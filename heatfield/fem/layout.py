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
    """Where everything acts. `held` are the nodes of fixed temperature.

    Loads and readings take the true `regions` and `boundaries`; `cells` are the whole ones that stand for a region.
    `mesh` is parted at its joints. The `exterior` has it as the air sees it, with the nodes that `origins` number.
    Of a part of a model, `volumes` and `areas` are those of the whole, over which total powers are spread.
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
    memo: dict[str, Any] = field(default_factory=dict)  # of the mesh that the problem gave
    held: Array | None = None
    volumes: dict[str, float] = field(default_factory=dict)
    areas: dict[str, float] = field(default_factory=dict)

    @functools.cached_property
    def cell_materials(self) -> Array:
        """For each cell, its index into `materials`."""
        return _owners(self.mesh, self.materials)


def _owners(mesh: Mesh, materials: dict[str, tuple[Material, Array]]) -> Array:
    indices = np.zeros(mesh.cell_count, np.int64)
    for index, (_, cells) in enumerate(materials.values()):
        indices[cells] = index
    return indices


def laid_out(problem: HeatProblem) -> Layout:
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
    regions, cells = region_portions(mesh, problem.regions), region_cells(mesh, problem.regions)
    materials = material_cells(mesh, problem.regions, cells)
    warn_of_cut_regions(problem, regions, cells)
    assembly = assembled(problem, cells, materials, _owners(mesh, materials))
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
