"""A set of cells or faces to integrate over.

Quantities at its quadrature points are flat arrays, or single numbers, whatever shapes it mixes.
"""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import get_num_threads
from scipy.sparse import csr_array

from heatfield.arrays import Array, joined
from heatfield.fem import kernels
from heatfield.fem.sparsity import Pattern
from heatfield.geometry.linking import uses_by_node
from heatfield.geometry.mapping import straight_tetrahedra, stretches
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.quadrature import Rule, gradient_rule, rule
from heatfield.geometry.shapes import MOST_FACES, Shape
from heatfield.physics.functions import SPACE, Function


@dataclass(frozen=True)
class _Patch:
    """Cells or faces of one shape, and the cells that they are or belong to. Only tetrahedra count as `straight`."""

    block: Block
    owners: Array
    straight: bool
    rule: Rule
    span: slice


class Domain:
    """`weights` integrate over the whole body: they include symmetry and, in a body of revolution, 2πr.

    `straight_rule` is for tetrahedra with straight edges, by default the same as for the others.
    """

    def __init__(
        self,
        mesh: Mesh,
        blocks: Iterable[tuple[Block, Array]],
        rule_for: Callable[[Shape], Rule] = rule,
        straight_rule: Callable[[Shape], Rule] | None = None,
    ) -> None:
        self.mesh = mesh
        self._patches: list[_Patch] = []
        self._maps: dict[Function, Array] = {}  # of functions of position alone
        weights: list[Array] = []
        for block, owners, straight in _by_straightness(mesh, blocks):
            table, dimension = (
                (straight_rule if straight and straight_rule else rule_for)(block.shape),
                block.shape.dimension,
            )
            gradients = table.gradients[:1] if straight else table.gradients
            stretch = stretches(mesh.points, block.nodes, gradients, dimension, dimension < mesh.dimension)
            first = sum(map(len, weights))
            weights.append((np.abs(stretch) * mesh.copies[owners, None] * table.weights).ravel())
            self._patches.append(_Patch(block, owners, straight, table, slice(first, first + len(weights[-1]))))
        self.weights = joined(weights, float)
        if mesh.axisymmetric:
            self.weights *= 2 * np.pi * self.positions[:, 0]

    @classmethod
    def of_cells(cls, mesh: Mesh, cells: Array, rule_for: Callable[[Shape], Rule] = rule) -> "Domain":
        return cls(mesh, mesh.cell_blocks(cells), rule_for)

    @classmethod
    def of_faces(cls, mesh: Mesh, faces: Array, rule_for: Callable[[Shape], Rule] = rule) -> "Domain":
        return cls(mesh, ((block, numbers // MOST_FACES) for block, numbers in mesh.face_blocks(faces)), rule_for)

    @functools.cached_property
    def measure(self) -> float:
        """Volume or area."""
        return float(self.weights.sum())

    @functools.cached_property
    def positions(self) -> Array:
        return np.column_stack([self.sample(column) for column in self.mesh.points.T])

    @functools.cached_property
    def nodes(self) -> Array:
        return self.mesh.distinct_nodes((patch.block, patch.owners) for patch in self._patches)

    @property
    def point_nodes(self) -> Array:
        """For each point, one node of the cell or face that holds it."""
        return np.repeat(joined([patch.block.nodes[:, 0] for patch in self._patches]), self.point_counts)

    @property
    def point_counts(self) -> Array:
        """For each cell or face, how many points it has."""
        return joined([np.full(len(patch.block), len(patch.rule.weights)) for patch in self._patches])

    @property
    def interpolation(self) -> csr_array:
        """The matrix that `sample` applies."""
        rows = [np.repeat(p.block.nodes, len(p.rule.weights), axis=0) for p in self._patches]
        entries = joined([np.tile(p.rule.values, (len(p.block), 1)).ravel() for p in self._patches], float)
        starts = np.append(0, np.cumsum(joined([np.full(len(nodes), nodes.shape[1]) for nodes in rows])))
        columns = joined([nodes.ravel() for nodes in rows])
        return csr_array((entries, columns, starts), shape=(len(self.weights), len(self.mesh.points)))

    def evaluate(self, function: Function, **known: Any) -> Any:
        if function.variables.isdisjoint(SPACE):
            return function(**known)
        if function not in self._maps:
            values = function(**known, **dict(zip(SPACE, self.positions.T, strict=True)))
            if not function.variables <= set(SPACE):
                return values
            self._maps[function] = values
        return self._maps[function]

    def sample(self, field: Array) -> Array:
        """Interpolate nodal values."""
        return joined([(field[p.block.nodes] @ p.rule.values.T).ravel() for p in self._patches], float)

    def gradient(self, field: Array) -> Array:
        mesh, flat = self.mesh, self.mesh.dimension == 2
        return joined(
            [kernels.field_gradients(mesh.points, p.block.nodes, p.rule.gradients, flat, field) for p in self._patches]
        )

    def load(self, density: Any, by_cell: bool = False) -> Array:
        """∫ f N_a, for every node of the mesh; or `by_cell`, ∫ f over all the cells at the node."""
        result = np.zeros(len(self.mesh.points))
        for patch, weights in self._weighted(density):
            table = np.ones_like(patch.rule.values) if by_cell else patch.rule.values
            kernels.add_nodal(patch.block.nodes, weights @ table, result)
        return result

    def divergence(self, vectors: Array) -> Array:
        """∫ ∇N_a·v."""
        mesh, result = self.mesh, np.zeros(len(self.mesh.points))
        for patch, weights in self._weighted(1.0):
            geometry = (mesh.points, patch.block.nodes, patch.rule.gradients, mesh.dimension == 2)
            kernels.add_divergence(*geometry, weights, vectors[patch.span], result, get_num_threads())
        return result

    def for_gradients(self) -> "Domain":
        """The same cells, with only as many points as a product of two gradients needs."""
        return Domain(self.mesh, ((patch.block, patch.owners) for patch in self._patches), rule, gradient_rule)

    def add_mass(self, coefficient: Any, pattern: Pattern, entries: Array) -> None:
        """∫ c N_a N_b."""
        for patch, weights in self._weighted(coefficient):
            products = np.einsum("qa,qb->abq", patch.rule.values, patch.rule.values)
            if patch.straight and np.ndim(coefficient) == 0:
                weights, products = weights[:, :1], (products @ patch.rule.weights / patch.rule.weights[0])[..., None]
            _add_tabulated(patch.block, weights, products, pattern, entries)

    def add_stiffness(self, scale: Any, tensors: Array, drifts: Array | None, pattern: Pattern, entries: Array) -> None:
        """∫ scale ∇N_a·(K ∇N_b + d N_b). `tensors` is (1, 3, 3) where K is uniform, else one per point."""
        mesh = self.mesh
        uniform = np.ndim(scale) == 0 and len(tensors) == 1 and drifts is None
        for patch, weights in self._weighted(scale):
            nodes, table = patch.block.nodes, patch.rule
            if uniform and patch.straight:
                means = np.einsum("q,qaj,qbm->abjm", 6 * table.weights, table.gradients, table.gradients)
                paired = (means + means.swapaxes(2, 3) * (1 - np.eye(3)))[:, :, *np.tril_indices(3)]
                factors = kernels.metrics(mesh.points, nodes, weights.sum(axis=1), tensors[0])
                _add_tabulated(patch.block, factors, paired, pattern, entries)
            else:
                local = tensors if len(tensors) == 1 else tensors[patch.span]
                drift = np.zeros((1, 3)) if drifts is None else drifts[patch.span]
                geometry = (mesh.points, nodes, table.values, table.gradients, mesh.dimension == 2)
                target = (pattern.starts, pattern.columns, entries, get_num_threads())
                kernels.add_stiffness(*geometry, weights, local, drift, *target)

    def _weighted(self, coefficient: Any) -> Iterator[tuple[_Patch, Array]]:
        weights = self.weights * coefficient
        for patch in self._patches:
            yield patch, weights[patch.span].reshape(len(patch.block), -1)


def _add_tabulated(block: Block, factors: Array, tables: Array, pattern: Pattern, entries: Array) -> None:
    uses = uses_by_node(block.nodes.ravel(), len(pattern.starts) - 1)
    local = map(np.ascontiguousarray, (factors, tables))
    kernels.add_tabulated(block.nodes, *uses, *local, pattern.starts, pattern.columns, entries, get_num_threads())


def _by_straightness(mesh: Mesh, blocks: Iterable[tuple[Block, Array]]) -> Iterator[tuple[Block, Array, bool]]:
    for block, owners in blocks:
        straight = straight_tetrahedra(mesh.points, block)
        for kind in (True, False):
            if (chosen := straight == kind).all():
                yield block, owners, kind
            elif chosen.any():
                yield Block(block.shape, block.nodes[chosen]), owners[chosen], kind
