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

PROPERTY_VARIABLES = (*SPACE, "T")
_IDENTITY = np.eye(3)[None]
_GLOBAL_FRAME = Frame("", np.eye(3), np.zeros(3), np.eye(3)[2])


class Conduction:
    """The term ∇·(k∇T) in one material.

    `principal` holds one conductivity, or three principal values. Where they depend on temperature alone, `potentials`
    holds the Kirchhoff potential ∫k dT of each; otherwise it is empty.
    """

    def __init__(self, domain: Domain, material: Material) -> None:
        self.domain = domain
        self.principal = principal_conductivities(domain.mesh, material)
        self._material = material
        variables = frozenset().union(*(function.variables for function in self.principal))
        self.linear = "T" not in variables
        self.potentials = [Antiderivative(function) for function in self.principal] if variables == {"T"} else []

    @functools.cached_property
    def _axes(self) -> Array | None:
        """The principal directions as rows, with shape (points, 3, 3) or (1, 3, 3); or None if k is isotropic."""
        if len(self.principal) == 1:
            return None
        domain = self.domain
        is_turned = any(not np.array_equal(frame.axes, _GLOBAL_FRAME.axes) for frame in domain.mesh.frames.values())
        if self._material.axes == "cartesian" and not is_turned:  # one tensor serves all, which is far quicker
            return _IDENTITY
        return axes_at(domain.mesh, self._material, domain.positions, domain.point_cells)

    def heat_flux(self, field: Array) -> Array:
        """Return −k∇T at the domain's points, with shape (points, 3)."""
        if self.potentials:
            flux = np.zeros(3)
            nodal = np.zeros_like(field)
            nodes = self.domain.nodes
            for potential, unit in zip(self.potentials, np.eye(len(self.potentials)), strict=True):
                nodal[nodes] = potential(field[nodes])[0]
                flux = flux - self._apply(unit[:, None], self.domain.gradient(nodal))
            return flux
        values = self._values(None if self.linear else self.domain.sample(field))
        return -self._apply(values, self.domain.gradient(field))

    def conductances(self, field: Array, vectors: Array) -> Array:
        """Return v·kv for `vectors` of shape (points, 3), with k at the temperatures of the `field`."""
        values = self._values(None if self.linear else self.domain.sample(field))
        return np.sum(vectors * self._apply(values, vectors), axis=1)

    def inflow(self, field: Array) -> Array:
        """Return the heat that conduction brings to each node, in W."""
        return self.domain.divergence(self.heat_flux(field))

    def add_matrix(self, field: Array | None, pattern: Pattern, entries: Array) -> None:
        """Add −d(inflow)/dT. Only a conductivity that depends on temperature needs the `field`."""
        temperature = None if field is None else self.domain.sample(field)
        values = self._values(temperature)
        advection = None
        if field is not None:
            # The derivative of k(T)∇T has a part (dk/dT)∇T δT, which has the form of advection.
            advection = self._apply(slope(self._values, temperature), self.domain.gradient(field))
        self._add_stiffness(values, advection, pattern, entries)
        if self.linear:
            del self._axes  # large, and not needed again

    def unit_entries(self, pattern: Pattern) -> Iterator[Array]:
        """Yield, for each principal value, the entries of the stiffness matrix if that were 1 and the others 0."""
        for unit in np.eye(len(self.principal)):
            entries = pattern.zeros()
            self._add_stiffness(unit[:, None], None, pattern, entries)
            yield entries

    def _add_stiffness(self, values: Array, advection: Array | None, pattern: Pattern, entries: Array) -> None:
        if self._axes is None:
            scale = values[0] if values.shape[1] > 1 else values[0, 0]
            if advection is not None:
                advection = advection / values.T  # the kernel multiplies it by the scale again
            self.domain.add_stiffness(scale, _IDENTITY, advection, pattern, entries)
        else:
            tensors = kernels.rotated(np.ascontiguousarray(self._axes), np.ascontiguousarray(values))
            self.domain.add_stiffness(1.0, tensors, advection, pattern, entries)

    def _values(self, temperature: Array | None) -> Array:
        """Return the conductivities, with shape (principal values, points), or one column if they are uniform."""
        values = [np.atleast_1d(self.domain.evaluate(function, T=temperature)) for function in self.principal]
        return np.array(np.broadcast_arrays(*values))

    def _apply(self, values: Array, vectors: Array) -> Array:
        """Multiply `vectors`, of shape (points, 3), by the tensors that have these principal values."""
        if self._axes is None:
            return values.T * vectors
        axes = np.broadcast_to(self._axes, (len(vectors), 3, 3))
        along_axes = np.einsum("pji,pi->pj", axes, vectors)
        return np.einsum("pji,pj->pi", axes, values.T * along_axes)


def principal_conductivities(mesh: Mesh, material: Material) -> list[Function]:
    """Return the one conductivity of an isotropic material, or the three principal values of an anisotropic one."""
    given: Any = material.conductivity
    is_list = isinstance(given, Sequence | np.ndarray) and not isinstance(given, str)
    values = list(given) if is_list else [given]
    if len(values) == 2 and not np.ptp(mesh.points[:, 2]) and material.axes == "cartesian":
        values.append(values[1])
    if len(values) not in (1, 3):
        raise InputError(f"The conductivity needs one value or three principal values, not {len(values)}.")
    return [as_function(value, PROPERTY_VARIABLES).within("conductivity", POSITIVE).clamped() for value in values]


def axes_at(mesh: Mesh, material: Material, positions: Array, cells: Array) -> Array:
    """Return the principal directions as rows, with shape (points, 3, 3), at positions in these cells.

    The directions turn with each copy of a part.
    """
    if callable(material.axes):
        axes = np.asarray(material.axes(positions), float)
        if axes.shape != (len(positions), 3, 3) or not np.isfinite(axes).all():
            raise InputError(f"A material's axes must be a finite (n, 3, 3) array for n points, not {axes.shape}.")
        return axes
    frames = [*mesh.frames.values(), _GLOBAL_FRAME]
    frame_indices = mesh.cell_frames[cells]
    if material.axes == "cartesian":
        return np.array([frame.axes for frame in frames])[frame_indices]
    if material.axes != "cylindrical":
        raise InputError(f"There are no axes '{material.axes}'. {suggest(material.axes, ['cartesian', 'cylindrical'])}")
    if mesh.axisymmetric:
        return _IDENTITY[:, [0, 2, 1]]
    for part in {frames[index].part for index in np.unique(frame_indices) if frames[index].is_from_file}:
        warn(
            f"The cylindrical axes in parts.{part} are about the z axis of its file, and not about each body's own. "
            "If those differ, draw the round bodies as parts."
        )
    axial = np.array([frame.direction for frame in frames])[frame_indices]
    tangential = np.cross(axial, positions - np.array([frame.point for frame in frames])[frame_indices])
    on_axis = ~tangential.any(axis=1)
    tangential[on_axis] = np.cross(axial[on_axis], np.eye(3)[np.abs(axial[on_axis]).argmin(axis=1)])
    tangential /= np.linalg.norm(tangential, axis=1, keepdims=True)
    return np.stack([np.cross(tangential, axial), tangential, axial], axis=1)


class Kirchhoff:
    """Conduction whose k depends on temperature alone, by Kirchhoff's transform: k∇T = ∇θ, where θ = ∫k dT.

    The elements interpolate θ, which stays smooth where k jumps or rises steeply, so a plane wall is exact on any mesh.
    For each principal value, the stiffness matrix of unit conductivity acts on that value's θ.
    """

    def __init__(self, term: Conduction, pattern: Pattern) -> None:
        self._nodes = term.domain.nodes
        self._parts = []
        for potential, unit in zip(term.potentials, term.unit_entries(pattern), strict=True):
            slots = np.flatnonzero(unit).astype(np.int32)
            starts = np.searchsorted(slots, pattern.starts).astype(np.int32)
            matrix = Pattern(starts, pattern.columns[slots]).matrix(unit[slots])
            self._parts.append((potential, slots, matrix))

    def inflow(self, field: Array) -> Array:
        """Return the heat that conduction brings to each node, in W."""
        heat = np.zeros_like(field)
        nodal = np.zeros_like(field)
        for potential, _, matrix in self._parts:
            nodal[self._nodes] = potential(field[self._nodes])[0]
            heat -= multiply_differences(matrix, nodal)
        return heat

    def add_matrix(self, field: Array, pattern: Pattern, entries: Array) -> None:
        """Add −d(inflow)/dT, which is the unit matrix with each column scaled by k at its node."""
        nodal = np.zeros_like(field)
        for potential, slots, matrix in self._parts:
            nodal[self._nodes] = potential(field[self._nodes])[1]
            entries[slots] += matrix.data * nodal[matrix.indices]
