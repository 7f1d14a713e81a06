"""A HeatProblem laid onto its mesh: the terms of the equation, each with the cells or faces it acts on."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, prefixed
from heatfield.fem.conduction import Conduction
from heatfield.fem.contact import Interface, with_contacts
from heatfield.fem.domain import Domain
from heatfield.fem.fixed import FixedTemperatures
from heatfield.fem.flux import NodalFlux
from heatfield.fem.loads import Load, boundary_loads, region_loads
from heatfield.fem.problem import HeatProblem
from heatfield.fem.selection import (
    boundary_portions,
    material_cells,
    region_cells,
    region_portions,
    warn_of_cut_regions,
)
from heatfield.fem.storage import Storage
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.portions import Portion
from heatfield.geometry.quality import require_valid
from heatfield.lumped.equations import NetworkSystem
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
    held: Array | None = None
    volumes: dict[str, float] = field(default_factory=dict)
    areas: dict[str, float] = field(default_factory=dict)


def _laid_out(problem: HeatProblem) -> Layout:
    mesh = problem.mesh
    require_valid(mesh)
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
    return Layout(
        mesh=mesh,
        cells=cells,
        materials=materials,
        regions=regions,
        boundaries=boundary_portions(mesh, problem.boundaries, covered),
        contacts=contacts,
    )


class Model:
    def __init__(self, problem: HeatProblem, transient: bool, layout: Layout | None = None) -> None:
        self.problem, self.transient, layout = problem, transient, layout or _laid_out(problem)
        mesh = self.mesh = layout.mesh
        self.layout, self.cells, self.materials, self.contacts = layout, layout.cells, layout.materials, layout.contacts
        self.faces = {name: portion.whole for name, portion in layout.boundaries.items()}
        self.volumes = {name: Domain.of_portion(mesh, own) for name, own in layout.regions.items() if own}
        self.surfaces = {name: Domain.of_portion(mesh, own) for name, own in layout.boundaries.items() if own}
        self.network = NetworkSystem(problem.network)
        self.fixed = FixedTemperatures(mesh, problem.boundaries, self.faces)
        self.held = self.fixed.nodes if layout.held is None else layout.held
        self.heat_flux = NodalFlux(mesh, self.materials.values())

        self.conduction: list[Conduction] = []
        self.storage: list[Storage] = []
        for name, (material, cells) in self.materials.items():
            fills_region = not layout.regions[name].pieces and np.array_equal(cells, layout.regions[name].whole)
            domain = self.volumes[name] if fills_region else Domain.of_cells(mesh, cells)
            with prefixed(f"regions.{name}"):
                self.conduction.append(Conduction(domain.for_gradients(), material))
                if transient:
                    self.storage.append(Storage(domain, material))
        self.loads: list[Load] = []
        for name, domain in self.volumes.items():
            with prefixed(f"regions.{name}"):
                self.loads += region_loads(
                    name, problem.regions[name], domain, layout.volumes.get(name, domain.measure)
                )
        for name, domain in self.surfaces.items():
            with prefixed(f"boundaries.{name}"):
                area = layout.areas.get(name, domain.measure)
                self.loads += boundary_loads(name, problem.boundaries[name], domain, area, problem.network)
