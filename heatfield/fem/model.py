"""A HeatProblem laid onto its mesh: the terms of the equation, each with the cells or faces it acts on."""

import functools

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, prefixed
from heatfield.fem.claims import boundary_faces, material_cells, region_cells
from heatfield.fem.conduction import Conduction
from heatfield.fem.domain import Domain
from heatfield.fem.fixed import FixedTemperatures
from heatfield.fem.flux import NodalFlux
from heatfield.fem.loads import Load, boundary_loads, region_loads
from heatfield.fem.problem import HeatProblem
from heatfield.fem.storage import Storage
from heatfield.geometry.quality import require_valid
from heatfield.lumped.equations import NetworkSystem


class Model:
    def __init__(self, problem: HeatProblem, transient: bool) -> None:
        self.problem, self.transient = problem, transient
        self.mesh = mesh = problem.mesh
        require_valid(mesh)
        if mesh.axisymmetric and (mesh.dimension != 2 or mesh.points[:, 0].min() < -1e-9 * mesh.size):
            raise InputError("An axisymmetric mesh must be 2D and lie at x ≥ 0: x is the radius and y the axis.")
        self.cells = region_cells(mesh, problem.regions)
        self.materials = material_cells(mesh, problem.regions, self.cells)
        self.faces = boundary_faces(mesh, problem.boundaries, self._free_faces)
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

    @functools.cached_property
    def _free_faces(self) -> Array:
        # Finding the outer faces is slow, so only a problem that needs them pays.
        needed = any(boundary.where == "*" for boundary in self.problem.boundaries.values())
        return self.mesh.exterior if needed else np.empty(0, np.int64)
