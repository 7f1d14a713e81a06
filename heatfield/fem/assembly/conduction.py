"""The term ∇·(k∇T), directly or by Kirchhoff's transform."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, suggest, warn
from heatfield.fem.assembly import kernels
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.assembly.sparsity import Pattern
from heatfield.geometry.mesh import Frame, Mesh
from heatfield.inputs.antiderivative import Antiderivative
from heatfield.inputs.functions import POSITIVE, SPACE, Function, as_function, slope
from heatfield.physics.materials import Material
from heatfield.solvers.linear.differences import multiply_differences

# The term ∇·(k∇T) in one material.

PROPERTY_VARIABLES = (*SPACE, "T")
_IDENTITY = np.eye(3)[None]
_GLOBAL = Frame("", np.eye(3), np.zeros(3), np.eye(3)[2])


class Conduction:
    """Where k depends on temperature alone, `potentials` holds ∫k dT for each principal value."""

    def __init__(self, domain: Domain, material: Material) -> None:
        self.domain = domain
        self.principal = principal_conductivities(domain.mesh, material)
        self._material = material
        variables = frozenset().union(*(function.variables for function in self.principal))
        self.linear = "T" not in variables
        self.potentials = [Antiderivative(function) for function in self.principal if variables == {"T"}]

    @functools.cached_property
    def _axes(self) -> Array | None:
        if len(self.principal) == 1:
            return None
        domain = self.domain
        is_turned = any(not np.array_equal(frame.axes, _GLOBAL.axes) for frame in domain.mesh.frames.values())
        if self._material.axes == "cartesian" and not is_turned:  # one tensor serves all, which is far quicker
            return _IDENTITY
        return axes_at(domain.mesh, self._material, domain.positions, domain.point_cells)

    def heat_flux(self, field: Array) -> Array:
        """−k∇T at the domain's points."""
        if self.potentials:
            flux, nodal, nodes = np.zeros(3), np.zeros_like(field), self.domain.nodes
            for potential, unit in zip(self.potentials, np.eye(len(self.potentials)), strict=True):
                nodal[nodes] = potential(field[nodes])[0]
                flux = flux - self._apply(unit[:, None], self.domain.gradient(nodal))
            return flux
        return -self._apply(
            self._values(None if self.linear else self.domain.sample(field)), self.domain.gradient(field)
        )

    def conductances(self, field: Array, vectors: Array) -> Array:
        """v·kv at the domain's points, with k at the temperatures of the `field`."""
        values = self._values(None if self.linear else self.domain.sample(field))
        return np.sum(vectors * self._apply(values, vectors), axis=1)

    def inflow(self, field: Array) -> Array:
        """The heat that conduction brings to each node."""
        return self.domain.divergence(self.heat_flux(field))

    def add_matrix(self, field: Array | None, pattern: Pattern, entries: Array) -> None:
        """Add −d(inflow)/dT. Only a conductivity that depends on temperature needs the `field`."""
        temperature = None if field is None else self.domain.sample(field)
        values, drifts = self._values(temperature), None
        if field is not None:
            drifts = self._apply(slope(self._values, temperature), self.domain.gradient(field))
        self._add_stiffness(values, drifts, pattern, entries)
        if self.linear:
            del self._axes  # large, and not needed again

    def unit_entries(self, pattern: Pattern) -> Iterator[Array]:
        """For each principal value, the matrix if that were 1 and the others 0."""
        for unit in np.eye(len(self.principal)):
            entries = pattern.zeros()
            self._add_stiffness(unit[:, None], None, pattern, entries)
            yield entries

    def _add_stiffness(self, values: Array, drifts: Array | None, pattern: Pattern, entries: Array) -> None:
        if self._axes is None:
            scale = values[0] if values.shape[1] > 1 else values[0, 0]
            drifts = None if drifts is None else drifts / values.T
            self.domain.add_stiffness(scale, _IDENTITY, drifts, pattern, entries)
        else:
            tensors = kernels.rotated(np.ascontiguousarray(self._axes), np.ascontiguousarray(values))
            self.domain.add_stiffness(1.0, tensors, drifts, pattern, entries)

    def _values(self, temperature: Array | None) -> Array:
        """(principal values, points), or with a single column where they are uniform."""
        values = [np.atleast_1d(self.domain.evaluate(function, T=temperature)) for function in self.principal]
        return np.array(np.broadcast_arrays(*values))

    def _apply(self, values: Array, vectors: Array) -> Array:
        if self._axes is None:
            return values.T * vectors
        axes = np.broadcast_to(self._axes, (len(vectors), 3, 3))
        return np.einsum("pji,pj->pi", axes, values.T * np.einsum("pji,pi->pj", axes, vectors))


def principal_conductivities(mesh: Mesh, material: Material) -> list[Function]:
    """One, or three."""
    given: Any = material.conductivity
    values = list(given) if isinstance(given, Sequence | np.ndarray) and not isinstance(given, str) else [given]
    if len(values) == 2 and not np.ptp(mesh.points[:, 2]) and material.axes == "cartesian":
        values.append(values[1])
    if len(values) not in (1, 3):
        raise InputError(f"The conductivity needs one value or three principal values, not {len(values)}.")
    return [as_function(value, PROPERTY_VARIABLES).within("conductivity", POSITIVE).held() for value in values]


def axes_at(mesh: Mesh, material: Material, positions: Array, cells: Array) -> Array:
    """The principal directions as rows, at positions in these cells. They follow each copy of a part."""
    if callable(material.axes):
        axes = np.asarray(material.axes(positions), float)
        if axes.shape != (len(positions), 3, 3) or not np.isfinite(axes).all():
            raise InputError(f"A material's axes must be a finite (n, 3, 3) array for n points, not {axes.shape}.")
        return axes
    frames, places = [*mesh.frames.values(), _GLOBAL], mesh.cell_frames[cells]
    if material.axes == "cartesian":
        return np.array([frame.axes for frame in frames])[places]
    if material.axes != "cylindrical":
        raise InputError(f"There are no axes '{material.axes}'. {suggest(material.axes, ['cartesian', 'cylindrical'])}")
    if mesh.axisymmetric:
        return _IDENTITY[:, [0, 2, 1]]
    for part in {frames[place].part for place in np.unique(places) if frames[place].is_from_file}:
        warn(
            f"The cylindrical axes in parts.{part} are about the z axis of its file, and not about each body's own. "
            "If those differ, draw the round bodies as parts."
        )
    axial = np.array([frame.direction for frame in frames])[places]
    tangential = np.cross(axial, positions - np.array([frame.point for frame in frames])[places])
    on_axis = ~tangential.any(axis=1)
    tangential[on_axis] = np.cross(axial[on_axis], np.eye(3)[np.abs(axial[on_axis]).argmin(axis=1)])
    tangential /= np.linalg.norm(tangential, axis=1, keepdims=True)
    return np.stack([np.cross(tangential, axial), tangential, axial], axis=1)


# Conduction whose k depends on temperature alone, by Kirchhoff's transform: k∇T = ∇θ, where θ = ∫k dT.
#
# It is θ that the elements interpolate. θ stays smooth where k jumps or soars, so a plane wall is exact on any mesh.


class Kirchhoff:
    """For each principal value, the matrix of unit conductivity acts on that value's θ."""

    def __init__(self, term: Conduction, pattern: Pattern) -> None:
        self._nodes, self._parts = term.domain.nodes, []
        for potential, unit in zip(term.potentials, term.unit_entries(pattern), strict=True):
            slots = np.flatnonzero(unit).astype(np.int32)
            starts = np.searchsorted(slots, pattern.starts).astype(np.int32)
            self._parts.append((potential, slots, Pattern(starts, pattern.columns[slots]).matrix(unit[slots])))

    def inflow(self, field: Array) -> Array:
        heat, nodal = np.zeros_like(field), np.zeros_like(field)
        for potential, _, matrix in self._parts:
            nodal[self._nodes] = potential(field[self._nodes])[0]
            heat -= multiply_differences(matrix, nodal)
        return heat

    def add_matrix(self, field: Array, pattern: Pattern, entries: Array) -> None:
        nodal = np.zeros_like(field)
        for potential, slots, matrix in self._parts:
            nodal[self._nodes] = potential(field[self._nodes])[1]
            entries[slots] += matrix.data * nodal[matrix.indices]
