"""Cut a model into parts of equally many cells, for the ranks of a communicator."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.fem.assembly.prolongation import linear_prolongation
from heatfield.fem.assembly.terms import Terms
from heatfield.fem.joints.interface import Interface
from heatfield.fem.layout import Layout
from heatfield.fem.model import Model
from heatfield.fem.problem import HeatProblem
from heatfield.geometry.mesh import Block, Mesh
from heatfield.geometry.portions import Portion
from heatfield.geometry.shapes import MOST_FACES
from heatfield.geometry.surfaces.exterior import Exterior
from heatfield.solvers.parallel.communicator import Communicator
from heatfield.solvers.parallel.distributed import DistributedTerms

FEWEST_COARSE = 100  # unknowns for each rank, below which a coarse level of our own gains nothing


def distributed_terms(model: Model, communicator: Communicator) -> DistributedTerms:
    mesh = model.mesh
    if mesh.cell_count < communicator.size:
        raise InputError(f"The mesh has {mesh.cell_count} element(s), too few for {communicator.size} ranks.")
    centres = np.concatenate([mesh.points[block.nodes[:, :2]].mean(axis=1) for block in mesh.blocks])
    cells = list(_bisected(centres, np.arange(mesh.cell_count), communicator.size))
    nodes = [mesh.cell_nodes(numbers) for numbers in cells]
    # A joint's points go with a node on their first side, and bring the nodes of the other side along.
    home = np.empty(len(mesh.points), np.int32)
    first = model.interface.first
    for rank, numbers in enumerate(nodes):
        home[numbers] = rank
    homes = home[first.indices[first.indptr[:-1]]]
    interfaces = [model.interface.at(np.flatnonzero(homes == rank)) for rank in range(communicator.size)]
    nodes = [np.union1d(numbers, part.jump.indices) for numbers, part in zip(nodes, interfaces, strict=True)]
    makers = (functools.partial(_terms, *_part(model, *share)) for share in zip(cells, nodes, interfaces, strict=True))
    terms = DistributedTerms(communicator, len(mesh.points), nodes, makers)
    for prolongation in linear_prolongation(mesh, model.dirichlet_dofs):
        if prolongation.shape[1] >= FEWEST_COARSE * communicator.size:
            terms.set_coarse_level(prolongation)
    return terms


def _bisected(centres: Array, cells: Array, parts: int) -> Iterator[Array]:
    """Yield the cells of each part, by recursive coordinate bisection: halve across the longest extent."""
    if parts == 1:
        yield np.sort(cells)
        return
    points = centres[cells]
    count = len(cells) * (parts // 2) // parts
    order = cells[np.argpartition(points[:, np.ptp(points, axis=0).argmax()], count)]
    yield from _bisected(centres, order[:count], parts // 2)
    yield from _bisected(centres, order[count:], parts - parts // 2)


def _part(model: Model, cells: Array, nodes: Array, interface: Interface) -> tuple[HeatProblem, bool, Layout]:
    whole = model.mesh
    new_cell = np.full(whole.cell_count, -1)
    new_node = np.full(len(whole.points), -1)
    new_cell[cells] = np.arange(len(cells))
    new_node[nodes] = np.arange(len(nodes))

    def kept(numbers: Array) -> Array:
        return numbers[numbers >= 0]

    def share_of(portion: Portion, renumbered: Callable[[Array], Array]) -> Portion:
        pieces = replace(portion.pieces, owners=renumbered(portion.pieces.owners))
        return Portion(kept(renumbered(portion.whole)), pieces[pieces.owners >= 0])

    def new_faces(faces: Array) -> Array:
        return new_cell[faces // MOST_FACES] * MOST_FACES + faces % MOST_FACES

    blocks = tuple(Block(block.shape, new_node[block.nodes]) for block, _ in whole.cell_blocks(cells))
    regions = {name: kept(new_cell[whole.regions.get(name, [])]) for name in (*whole.symmetry, *whole.frames)}
    mesh = Mesh(
        whole.points[nodes],
        blocks,
        regions,
        symmetry=whole.symmetry,
        axisymmetric=whole.axisymmetric,
        frames=whole.frames,
    )
    materials = {name: (material, kept(new_cell[numbers])) for name, (material, numbers) in model.materials.items()}
    layout = Layout(
        mesh=mesh,
        cells={name: kept(new_cell[numbers]) for name, numbers in model.cells.items()},
        materials={name: pair for name, pair in materials.items() if len(pair[1])},
        regions={name: share_of(portion, new_cell.take) for name, portion in model.layout.regions.items()},
        boundaries={name: share_of(portion, new_faces) for name, portion in model.layout.boundaries.items()},
        interface=interface.among(nodes),
        exterior=Exterior(mesh),
        dirichlet_dofs=kept(new_node[model.dirichlet_dofs]),
        volumes={name: domain.measure for name, domain in model.volumes.items()},
        areas={name: domain.measure for name, domain in model.surfaces.items()},
    )
    return replace(model.problem, mesh=mesh), model.transient, layout


def _terms(problem: HeatProblem, transient: bool, layout: Layout) -> Terms:
    return Terms(Model(problem, transient, layout))
