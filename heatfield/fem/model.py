"""A HeatProblem laid onto its mesh: the terms of the equation, each with the cells or faces it acts on."""

from collections.abc import Iterator, Mapping

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import prefixed
from heatfield.fem.assembly.conduction import Conduction
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.assembly.loads import Exchange, Load, region_loads
from heatfield.fem.assembly.storage import Storage
from heatfield.fem.boundaries.cavities import warn_of_cooled_voids, with_cavity_air
from heatfield.fem.boundaries.conditions import Conditions
from heatfield.fem.boundaries.dirichlet import DirichletConditions
from heatfield.fem.boundaries.symmetry import without_symmetry
from heatfield.fem.flux import NodalFlux
from heatfield.fem.layout import Layout, laid_out
from heatfield.fem.problem import HeatProblem
from heatfield.lumped.equations import NetworkSystem
from heatfield.lumped.thermostats import Relays


class Model:
    """`film_factors` multiply the correlations of the boundaries that they name."""

    def __init__(
        self,
        problem: HeatProblem,
        transient: bool,
        layout: Layout | None = None,
        *,
        relays: Relays | None = None,
        film_factors: Mapping[str, float] | None = None,
    ) -> None:
        if layout is None:
            layout = laid_out(problem)
            warn_of_cooled_voids(problem, layout)
        problem = without_symmetry(problem)
        problem, air = with_cavity_air(problem, layout)
        self.problem = problem
        self.transient = transient
        mesh = self.mesh = layout.mesh
        self.layout = layout
        self.cells = layout.cells
        self.materials = layout.materials
        self.joints = layout.joints
        self.interface = layout.interface
        self.faces = {name: portion.whole for name, portion in layout.boundaries.items()}
        self.volumes = {name: Domain.of_portion(mesh, portion) for name, portion in layout.regions.items() if portion}
        self.surfaces = {
            name: Domain.of_portion(mesh, portion) for name, portion in layout.boundaries.items() if portion
        }
        self.network = NetworkSystem(problem.network)
        self.dirichlet = DirichletConditions(mesh, problem.boundaries, self.faces)
        # A rank's part of a mesh may have Dirichlet nodes without the faces that make them so.
        self.dirichlet_dofs = self.dirichlet.nodes if layout.dirichlet_dofs is None else layout.dirichlet_dofs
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
        conditions = Conditions(problem=problem, layout=layout, air=air, relays=relays, film_factors=film_factors or {})
        for name, domain in self.surfaces.items():
            with prefixed(f"boundaries.{name}"):
                conditions.add(name, domain)
        self.loads += conditions.loads
        self.ducts = conditions.ducts
        self.enclosures = conditions.enclosures()
        self.exchanges: list[Exchange] = [*self.ducts, *self.enclosures]
        self.all_loads = self.loads + [load for exchange in self.exchanges for load in exchange.loads]

    def contact_flows(self, field: Array) -> dict[str, float]:
        """Return the heat flow through each contact that has a resistance."""
        flows = {name: 0.0 for name, contact in self.problem.contacts.items() if contact.kind in ("contact", "air")}
        for joint, flow in zip(self.joints, self.interface.heat_flows(field, len(self.joints)).tolist(), strict=True):
            if joint.contact in flows:
                flows[joint.contact] += flow
        return flows

    def densities(self, time: float, field: Array, nodes: Array) -> Iterator[tuple[Load, Array]]:
        """Yield each load, with the heat per area or volume at its points."""
        for load in self.loads:
            yield load, load.density(time, load.domain.sample(field), load.far(time, nodes))
        for exchange in self.exchanges:
            yield from zip(exchange.loads, exchange.densities(time, field, nodes)[0], strict=True)
