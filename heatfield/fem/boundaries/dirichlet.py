"""Dirichlet boundaries, whose temperature is prescribed, and the heat that flows through each."""

import itertools
from collections.abc import Callable, Mapping

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, prefixed
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.problem import Boundary
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.normals import outward_normals
from heatfield.geometry.shapes import MOST_FACES
from heatfield.inputs.functions import SPACE, Function, as_function
from heatfield.physics.constants import ZERO_CELSIUS

CLASH = 1e-4  # of the range of the fixed temperatures


class DirichletConditions:
    """The boundaries of fixed temperature. Where two meet, the nodes between them take the mean of their values."""

    def __init__(self, mesh: Mesh, boundaries: Mapping[str, Boundary], faces: Mapping[str, Array]) -> None:
        self._mesh = mesh
        self._faces = faces
        self.functions: dict[str, Function] = {}
        for name, boundary in boundaries.items():
            if boundary.temperature is not None:
                with prefixed(f"boundaries.{name}"):
                    others = (boundary.heat_flux, boundary.power, boundary.convection)
                    radiates_alone = boundary.radiation and not boundary.radiation.enclosure
                    if any(other is not None for other in others) or radiates_alone or boundary.cavity:
                        raise InputError(
                            "A fixed temperature excludes heat_flux, power, convection and radiation, other than that "
                            "of an enclosure. Give those a boundary of their own, on the same faces."
                        )
                    temperature = as_function(boundary.temperature, (*SPACE, "t"))
                    self.functions[name] = temperature.within("temperature", -ZERO_CELSIUS)
        # A shell has one temperature through its thickness.
        distinct = {name: _with_one_side(mesh, faces[name]) for name in self.functions}
        for first, second in itertools.combinations(self.functions, 2):
            if shared := len(np.intersect1d(distinct[first], distinct[second])):
                raise InputError(f"boundaries.{first} and boundaries.{second} both fix {shared} face(s).")
        nodes_of = {name: mesh.face_nodes(faces[name]) for name in self.functions}
        self.nodes, self._claims = np.unique(joined(list(nodes_of.values())), return_counts=True)
        self._rows = {name: np.searchsorted(self.nodes, nodes) for name, nodes in nodes_of.items()}
        self._surfaces: dict[str, tuple[Domain, Array]] = {}

    def values(self, time: float) -> Array:
        total = np.zeros(len(self.nodes))
        for name, rows in self._rows.items():
            total[rows] += self._prescribed(name, time)
        return total / self._claims

    def _prescribed(self, name: str, time: float) -> Array:
        points = self._mesh.points[self.nodes[self._rows[name]]]
        return self.functions[name](t=time, **dict(zip(SPACE, points.T, strict=True)))

    def clashes(self, time: float) -> dict[str, Array]:
        """Return, by boundary, the nodes to which another gives a different temperature. The flux there is infinite."""
        means = self.values(time)
        clashing = {}
        for name, rows in self._rows.items():
            differs = np.abs(self._prescribed(name, time) - means[rows]) > CLASH * max(np.ptp(means), 1e-6)
            if np.any(differs):
                clashing[name] = self.nodes[rows[differs]]
        return clashing

    def heat_flows(self, reactions: Array, heat_flux: Callable[[], Array]) -> dict[str, float]:
        """Sum the reactions by boundary. At a shared node the flux through each side decides its part."""
        estimates = dict.fromkeys(self._rows, np.zeros(len(self.nodes)))
        if np.any(self._claims > 1):
            flux = heat_flux()
            estimates = {name: self._estimate(name, flux) for name in self._rows}
        remainder = (reactions - sum(estimates.values())) / self._claims
        return {name: float((estimates[name] + remainder)[rows].sum()) for name, rows in self._rows.items()}

    def _estimate(self, name: str, flux: Array) -> Array:
        if name not in self._surfaces:
            faces = self._faces[name]
            self._surfaces[name] = Domain.of_faces(self._mesh, faces), outward_normals(self._mesh, faces)
        domain, normals = self._surfaces[name]
        inward = -sum(domain.sample(flux[:, axis]) * normals[:, axis] for axis in range(3))
        return domain.load(inward)[self.nodes]


def _with_one_side(mesh: Mesh, faces: Array) -> Array:
    """Return the faces, with the second side of each shell replaced by its first."""
    is_second_side = mesh.is_shell[faces // MOST_FACES] & (faces % MOST_FACES == 1)
    return np.where(is_second_side, faces - 1, faces)
