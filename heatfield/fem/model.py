"""A HeatProblem laid onto its mesh: the terms of the equation, each with the cells or faces it acts on."""

from collections import Counter

import numpy as np

from heatfield.arrays import joined
from heatfield.errors import InputError, prefixed
from heatfield.fem.claims import boundary_faces, material_cells, region_cells
from heatfield.fem.conduction import Conduction
from heatfield.fem.contact import with_contacts
from heatfield.fem.domain import Domain
from heatfield.fem.fixed import FixedTemperatures
from heatfield.fem.flux import NodalFlux
from heatfield.fem.loads import Load, boundary_loads, region_loads
from heatfield.fem.problem import HeatProblem
from heatfield.fem.storage import Storage
from heatfield.geometry.quality import require_valid
from heatfield.geometry.touching import warn_if_touching
from heatfield.lumped.equations import NetworkSystem


class Model:
    def __init__(self, problem: HeatProblem, transient: bool) -> None:
        self.problem, self.transient = problem, transient
        mesh = problem.mesh
        require_valid(mesh)
        names = Counter([*problem.boundaries, *problem.contacts, *problem.network.links])
        if repeated := [name for name, count in names.items() if count > 1]:
            raise InputError(
                f"Boundaries, contacts and links each need a name of their own, but '{repeated[0]}' is shared."
            )
        if mesh.axisymmetric and (mesh.dimension != 2 or mesh.points[:, 0].min() < -1e-9 * mesh.size):
            raise InputError("An axisymmetric mesh must be 2D and lie at x ≥ 0: x is the radius and y the axis.")
        self.cells = region_cells(mesh, problem.regions)
        self.materials = material_cells(mesh, problem.regions, self.cells)
        self.mesh, self.contacts = with_contacts(mesh, problem.contacts, self.cells)
        mesh, covered = self.mesh, joined([contact.faces for contact in self.contacts.values()])
        warn_if_touching(mesh, covered)
        self.faces = boundary_faces(mesh, problem.boundaries, lambda: np.setdiff1d(mesh.exterior, covered))
        self.volumes = {name: Domain.of_cells(mesh, cells) for name, cells in self.cells.items()}
        self.surfaces = {name: Domain.of_faces(mesh, faces) for name, faces in self.faces.items()}
        self.network = NetworkSystem(problem.network)
        self.fixed = FixedTemperatures(mesh, problem.boundaries, self.faces)
        self.heat_flux = NodalFlux(mesh, self.materials.values())

        self.conduction: list[Conduction] = []
        self.storage: list[Storage] = []
        for name, (material, cells) in self.materials.items():
            domain = self.volumes[name] if len(cells) == len(self.cells[name]) else Domain.of_cells(mesh, cells)
            with prefixed(f"regions.{name}"):
                self.conduction.append(Conduction(domain, material))
                if transient:
                    self.storage.append(Storage(domain, material))
        self.loads: list[Load] = []
        for name, region in problem.regions.items():
            with prefixed(f"regions.{name}"):
                self.loads += region_loads(name, region, self.volumes[name])
        for name, boundary in problem.boundaries.items():
            with prefixed(f"boundaries.{name}"):
                self.loads += boundary_loads(name, boundary, self.surfaces[name], problem.network)
