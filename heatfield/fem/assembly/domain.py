"""A set of cells or faces to integrate over.

Values at its quadrature points are flat arrays of shape (points,), or single numbers, whatever cell shapes it mixes.
"""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from heatfield.arrays import Array, joined
from heatfield.fem.assembly import kernels
from heatfield.fem.assembly.sparsity import Pattern
from heatfield.geometry.connectivity import uses_by_node
from heatfield.geometry.mapping import jacobian_determinants, straight_tetrahedra
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.pieces import Pieces, interpolation, quadrature
from heatfield.geometry.portions import Portion
from heatfield.geometry.quadrature import Rule, gradient_rule, rule
from heatfield.geometry.shapes import MOST_FACES, Shape
from heatfield.inputs.functions import SPACE, Function
from heatfield.solvers.time.monitors import picking


@dataclass(frozen=True)
class _Patch:
    """Cells or faces of one shape.

    `owners` are the cells that they are, or belong to. `straight` is true only of tetrahedra with straight edges.
    `span` is the patch's slice of the domain's points.
    """

    block: Block
    owners: Array
    straight: bool
    rule: Rule
    span: slice

    @property
    def flat(self) -> bool:
        return self.block.shape.dimension < 3


@dataclass(frozen=True)
class _Cut:
    """The quadrature points on pieces of cells or faces.

    `at_points` and `at_corners` interpolate nodal values at those points and at the pieces' corners. `counts` has each
    piece's number of points, and `cells` the cell that it lies in or on.
    """

    at_points: csr_array
    at_corners: csr_array
    counts: Array
    span: slice
    cells: Array


class Domain:
    """The quadrature points and weights of some cells or faces, and the integrals over them.

    `weights` integrate over the whole body: they include symmetric copies and, in a body of revolution, 2πr.
    `straight_rule` is the rule for tetrahedra with straight edges, by default the same as for other cells.

    The points on `pieces` come last, and serve loads and readings. Gradients, which only materials need, are taken on
    whole cells alone.
    """

    portion: Portion | None = None  # if it was made from one

    def __init__(
        self,
        mesh: Mesh,
        blocks: Iterable[tuple[Block, Array]],
        rule_for: Callable[[Shape], Rule] = rule,
        straight_rule: Callable[[Shape], Rule] | None = None,
        pieces: Pieces | None = None,
    ) -> None:
        self.mesh = mesh
        self._patches: list[_Patch] = []
        self._spatial_values: dict[Function, Array] = {}  # a cache for the functions of position alone
        weights: list[Array] = []
        for block, owners, straight in _by_straightness(mesh, blocks):
            table = straight_rule(block.shape) if straight and straight_rule else rule_for(block.shape)
            dimension = block.shape.dimension
            gradients = table.gradients[:1] if straight else table.gradients
            stretch = jacobian_determinants(mesh.points, block.nodes, gradients, dimension, dimension < mesh.dimension)
            first = sum(map(len, weights))
            scales = mesh.copies[owners] * mesh.breadths(block.shape, owners)
            weights.append((np.abs(stretch) * scales[:, None] * table.weights).ravel())
            self._patches.append(_Patch(block, owners, straight, table, slice(first, first + len(weights[-1]))))
        self._cut: _Cut | None = None
        if pieces:
            positions, shares = quadrature(mesh, pieces)
            at_points = interpolation(mesh, pieces.dimension, pieces.owners, positions)
            at_corners = interpolation(mesh, pieces.dimension, pieces.owners, pieces.corners)
            counts = np.full(len(pieces), shares.shape[1])
            cells = pieces.owners if pieces.dimension == mesh.dimension else pieces.owners // MOST_FACES
            self._cut = _Cut(at_points, at_corners, counts, slice(sum(map(len, weights)), None), cells)
            weights.append(shares.ravel())
        self.weights = joined(weights, float)
        if mesh.axisymmetric:
            self.weights *= 2 * np.pi * self.positions[:, 0]

    @property
    def cells(self) -> Array:
        """The cell that each point lies in or on."""
        if not self._cut:
            return self.point_cells
        return np.append(self.point_cells, np.repeat(self._cut.cells, self._cut.counts))

    @classmethod
    def of_cells(cls, mesh: Mesh, cells: Array, rule_for: Callable[[Shape], Rule] = rule) -> "Domain":
        return cls(mesh, mesh.cell_blocks(cells), rule_for)

    @classmethod
    def of_faces(cls, mesh: Mesh, faces: Array, rule_for: Callable[[Shape], Rule] = rule) -> "Domain":
        return cls(mesh, _owned_faces(mesh, faces), rule_for)

    @classmethod
    def of_portion(cls, mesh: Mesh, portion: Portion) -> "Domain":
        of_cells = portion.pieces.dimension == mesh.dimension
        blocks = mesh.cell_blocks(portion.whole) if of_cells else _owned_faces(mesh, portion.whole)
        domain = cls(mesh, blocks, pieces=portion.pieces)
        domain.portion = portion
        return domain

    @functools.cached_property
    def measure(self) -> float:
        """The domain's volume or area."""
        return float(self.weights.sum())

    @functools.cached_property
    def positions(self) -> Array:
        """The coordinates of the points, with shape (points, 3)."""
        return np.column_stack([self.sample(column) for column in self.mesh.points.T])

    @functools.cached_property
    def nodes(self) -> Array:
        """The nodes that values on the domain depend on. Those of a cut cell or face may lie outside the domain."""
        return np.union1d(self._whole_nodes, self._cut.at_points.indices) if self._cut else self._whole_nodes

    @functools.cached_property
    def _whole_nodes(self) -> Array:
        return self.mesh.distinct_nodes((patch.block, patch.owners) for patch in self._patches)

    @functools.cached_property
    def vertices(self) -> csr_array:
        """The matrix that reads a field where its extremes may lie: at whole elements' nodes, and on the pieces."""
        whole = picking(self._whole_nodes, len(self.mesh.points))
        return csr_array(vstack([whole, self._cut.at_corners, self._cut.at_points])) if self._cut else whole

    @property
    def point_nodes(self) -> Array:
        """One node of the cell or face that holds each point."""
        nodes = [np.repeat(patch.block.nodes[:, 0], len(patch.rule.weights)) for patch in self._patches]
        if self._cut:
            nodes.append(self._cut.at_points.indices[self._cut.at_points.indptr[:-1]])
        return joined(nodes)

    @property
    def point_counts(self) -> Array:
        """The number of points in each cell, face or piece."""
        counts = [np.full(len(patch.block), len(patch.rule.weights)) for patch in self._patches]
        return joined([*counts, self._cut.counts] if self._cut else counts)

    @property
    def point_cells(self) -> Array:
        """The cell that holds each point, leaving out the points on pieces."""
        return joined([np.repeat(patch.owners, len(patch.rule.weights)) for patch in self._patches])

    @property
    def point_faces(self) -> Array:
        """The face that holds each point. The domain must have been made from a portion of faces."""
        assert self.portion is not None
        faces = [numbers for _, numbers in self.mesh.face_blocks(self.portion.whole)]
        return np.repeat(joined([*faces, self.portion.pieces.owners]), self.point_counts)

    @property
    def interpolation(self) -> csr_array:
        """The matrix that `sample` applies, with shape (points, nodes)."""
        rows = [np.repeat(patch.block.nodes, len(patch.rule.weights), axis=0) for patch in self._patches]
        entries = joined([np.tile(patch.rule.values, (len(patch.block), 1)).ravel() for patch in self._patches], float)
        starts = np.append(0, np.cumsum(joined([np.full(len(nodes), nodes.shape[1]) for nodes in rows])))
        columns = joined([nodes.ravel() for nodes in rows])
        whole = csr_array((entries, columns, starts), shape=(len(starts) - 1, len(self.mesh.points)))
        return csr_array(vstack([whole, self._cut.at_points])) if self._cut else whole

    def evaluate(self, function: Function, **known: Any) -> Any:
        """Return a function's values at the points. `known` gives its variables other than x, y and z."""
        if function.variables.isdisjoint(SPACE):
            return function(**known)
        if function not in self._spatial_values:
            values = function(**known, **dict(zip(SPACE, self.positions.T, strict=True)))
            if not function.variables <= set(SPACE):
                return values
            self._spatial_values[function] = values
        return self._spatial_values[function]

    def sample(self, field: Array) -> Array:
        """Interpolate nodal values at the points."""
        values = [(field[patch.block.nodes] @ patch.rule.values.T).ravel() for patch in self._patches]
        if self._cut:
            values.append(self._cut.at_points @ field[: len(self.mesh.points)])
        return joined(values, float)

    def gradient(self, field: Array) -> Array:
        """Return the gradient of nodal values at the points of whole cells, with shape (points, 3)."""
        result = np.empty((sum(patch.span.stop - patch.span.start for patch in self._patches), 3))
        for patch in self._patches:
            geometry = (self.mesh.points, patch.block.nodes, patch.rule.gradients, patch.flat, patch.straight)
            kernels.field_gradients(len(patch.block), *geometry, field, result[patch.span])
        return result

    def load(self, density: Any, by_cell: bool = False) -> Array:
        """Return the load vector ∫ f N_a of a density f, with an entry for every node of the mesh.

        With `by_cell`, a node's entry is instead ∫ f over all the whole cells that meet there.
        """
        result = np.zeros(len(self.mesh.points))
        for patch, weights in self._weighted(density):
            table = np.ones_like(patch.rule.values) if by_cell else patch.rule.values
            kernels.add_nodal(patch.block.nodes, weights @ table, result)
        if self._cut and not by_cell:
            result += (self.weights * density)[self._cut.span] @ self._cut.at_points
        return result

    def divergence(self, vectors: Array) -> Array:
        """Return ∫ ∇N_a·v for every node of the mesh, where `vectors` holds v with shape (points, 3)."""
        mesh = self.mesh
        result = np.zeros(len(self.mesh.points))
        for patch, weights in self._weighted(1.0):
            geometry = (mesh.points, patch.block.nodes, patch.rule.gradients, patch.flat)
            kernels.add_divergence(len(result), *geometry, weights, vectors[patch.span], result)
        return result

    def for_gradients(self) -> "Domain":
        """Return the same cells, with only as many points as a product of two gradients needs."""
        return Domain(self.mesh, ((patch.block, patch.owners) for patch in self._patches), rule, gradient_rule)

    def resampled(self, rule_for: Callable[[Shape], Rule]) -> "Domain":
        """Return the same whole cells or faces, with another quadrature rule."""
        return Domain(self.mesh, ((patch.block, patch.owners) for patch in self._patches), rule_for)

    def add_mass(self, coefficient: Any, pattern: Pattern, entries: Array) -> None:
        """Add the mass matrix ∫ c N_a N_b to `entries`."""
        for patch, weights in self._weighted(coefficient):
            products = np.einsum("qa,qb->abq", patch.rule.values, patch.rule.values)
            if patch.straight and np.ndim(coefficient) == 0:
                # The Jacobian is constant in each cell, so the sum over the points is done once for all cells.
                weights = weights[:, :1]
                products = (products @ patch.rule.weights / patch.rule.weights[0])[..., None]
            _add_tabulated(patch.block, weights, products, pattern, entries)
        if self._cut:
            values = self._cut.at_points
            weights = (self.weights * coefficient)[self._cut.span]
            if weights.any():
                pattern.add(csr_array(values.T @ values.multiply(weights[:, None])), entries)

    def add_stiffness(
        self, scale: Any, tensors: Array, advection: Array | None, pattern: Pattern, entries: Array
    ) -> None:
        """Add the stiffness matrix ∫ scale ∇N_a·(K ∇N_b + d N_b) to `entries`.

        `tensors` holds K, with shape (points, 3, 3), or (1, 3, 3) if it is uniform. `advection` holds d, with shape
        (points, 3).
        """
        mesh = self.mesh
        uniform = np.ndim(scale) == 0 and len(tensors) == 1 and advection is None
        for patch, weights in self._weighted(scale):
            nodes = patch.block.nodes
            table = patch.rule
            if uniform and patch.straight:
                # Each local matrix combines six reference matrices, one for each entry of a symmetric metric.
                means = np.einsum("q,qaj,qbm->abjm", 6 * table.weights, table.gradients, table.gradients)
                paired = (means + means.swapaxes(2, 3) * (1 - np.eye(3)))[:, :, *np.tril_indices(3)]
                factors = np.empty((len(nodes), 6))
                kernels.metrics(len(nodes), mesh.points, nodes, weights.sum(axis=1), tensors[0], factors)
                _add_tabulated(patch.block, factors, paired, pattern, entries)
            else:
                local = tensors if len(tensors) == 1 else tensors[patch.span]
                local_advection = np.zeros((1, 3)) if advection is None else advection[patch.span]
                geometry = (mesh.points, nodes, table.values, table.gradients, patch.flat)
                target = (pattern.starts, pattern.columns, entries)
                kernels.add_stiffness(len(mesh.points), *geometry, weights, local, local_advection, *target)

    def _weighted(self, coefficient: Any) -> Iterator[tuple[_Patch, Array]]:
        """Yield each patch with its weights times the coefficient, in shape (cells, points of a cell)."""
        weights = self.weights * coefficient
        for patch in self._patches:
            yield patch, weights[patch.span].reshape(len(patch.block), -1)


def _owned_faces(mesh: Mesh, faces: Array) -> Iterator[tuple[Block, Array]]:
    return ((block, numbers // MOST_FACES) for block, numbers in mesh.face_blocks(faces))


def _add_tabulated(block: Block, factors: Array, tables: Array, pattern: Pattern, entries: Array) -> None:
    uses = uses_by_node(block.nodes.ravel(), len(pattern.starts) - 1)
    size = len(pattern.starts) - 1
    factors = np.ascontiguousarray(factors)
    tables = np.ascontiguousarray(tables)
    kernels.add_tabulated(size, block.nodes, *uses, factors, tables, pattern.starts, pattern.columns, entries)


def _by_straightness(mesh: Mesh, blocks: Iterable[tuple[Block, Array]]) -> Iterator[tuple[Block, Array, bool]]:
    """Split each block into its straight tetrahedra and its other cells."""
    for block, owners in blocks:
        straight = straight_tetrahedra(mesh.points, block)
        for is_straight in (True, False):
            chosen = straight == is_straight
            if chosen.all():
                yield block, owners, is_straight
            elif chosen.any():
                yield Block(block.shape, block.nodes[chosen]), owners[chosen], is_straight
