"""Heat flux at the nodes, for pictures and field files."""

import functools
from collections.abc import Iterable

import numpy as np

from heatfield.arrays import Array
from heatfield.fem.assembly.conduction import Conduction
from heatfield.fem.assembly.domain import Domain
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.quadrature import Rule, rule
from heatfield.geometry.shapes import Shape
from heatfield.physics.materials import Material


@functools.cache
def _at_nodes(shape: Shape) -> Rule:
    # The points lie just inside: a pyramid has no gradient at its apex, and the axis of revolution has no weight.
    """Return a quadrature rule whose points are the nodes, each weighted by the whole reference cell."""
    points = shape.nodes + 1e-9 * (shape.corners.mean(axis=0) - shape.nodes)
    return Rule(points, np.full(len(points), rule(shape).weights.sum()), shape.values(points), shape.gradients(points))


class NodalFlux:
    """The heat flux −k∇T at the nodes, in W/m², averaged by volume over the cells that meet at each.

    A cell contributes its flux at the node. Where the principal axes turn, as in a coil of wire, it contributes its
    mean flux, because the high conductivity along the wire would magnify the error of a single point's gradient.
    """

    def __init__(self, mesh: Mesh, materials: Iterable[tuple[Material, Array]]) -> None:
        self._mesh = mesh
        self._materials = list(materials)

    @functools.cached_property
    def _terms(self) -> list[tuple[Conduction, bool]]:
        """Each material's conduction term, and whether its cells contribute their mean flux."""
        terms = []
        for material, cells in self._materials:
            by_cell = callable(material.axes)
            if by_cell:
                domain = Domain.of_cells(self._mesh, cells, rule).for_gradients()
            else:
                domain = Domain.of_cells(self._mesh, cells, _at_nodes)
            terms.append((Conduction(domain, material), by_cell))
        return terms

    @functools.cached_property
    def _volumes(self) -> Array:
        return np.sum([term.domain.load(1.0, by_cell) for term, by_cell in self._terms], axis=0)

    def __call__(self, field: Array) -> Array:
        """Return the flux, with shape (nodes, 3), for the nodal temperatures `field`."""
        total = np.zeros((len(field), 3))
        for term, by_cell in self._terms:
            total += np.column_stack([term.domain.load(component, by_cell) for component in term.heat_flux(field).T])
        return total / self._volumes[:, None]

    def by_cell(self, field: Array) -> Array:
        """Return each cell's mean flux, with shape (cells, 3).

        The flux jumps where two materials meet, so a single value at a node there is true of neither.
        """
        means = np.zeros((self._mesh.cell_count, 3))
        for term, _ in self._terms:
            counts = term.domain.point_counts
            firsts = np.cumsum(counts) - counts
            means[term.domain.point_cells[firsts]] = np.add.reduceat(term.heat_flux(field), firsts) / counts[:, None]
        return means
