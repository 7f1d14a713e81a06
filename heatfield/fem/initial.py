"""The temperature at the start, with exactly the heat that was asked for.

Where it jumps, at the edge of a region or within an expression, the nodes on the jump cannot have both values. They
take the temperature that holds the same heat.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.errors import InputError, collected_warnings, prefixed, warn
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.assembly.storage import Storage
from heatfield.fem.model import Model
from heatfield.fem.system import HeatSystem
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.portions import Portion
from heatfield.geometry.quadrature import rule, sobol_rule
from heatfield.inputs.functions import SPACE, Function, as_function
from heatfield.inputs.intervals import JUMP
from heatfield.inputs.subdivision import roughness
from heatfield.physics.constants import ZERO_CELSIUS
from heatfield.physics.materials import SHARP_MELTING
from heatfield.solvers.time.stepping import Transient
from heatfield.solvers.time.timeline import Timeline

INSET = 1e-5  # of the way to a cell's centre: where its own side of a jump is read
APART = 1e-3  # of the range of temperature: a difference that counts as a jump
MISFIT = 0.05  # likewise, by which a cell's nodes may misrepresent its inside
SAMPLES = 1_000_000  # in all the cells that a jump cuts


@dataclass(frozen=True)
class _Part:
    """Cells of one material and one initial temperature, but for the `insets`: pieces that boxes take of them."""

    storage: Storage
    temperature: Function
    cells: Array
    insets: list[tuple[Domain, Function]]


def initial_state(system: HeatSystem, time: Transient) -> Array:
    model = system.model
    general = as_function(time.initial, SPACE).within("time.initial", -ZERO_CELSIUS)
    field = _at(general, model.mesh.points)
    nodes = model.network.start(float(field.mean()))
    parts = list(_parts(model, general))
    if any(part.temperature is not general or part.insets for part in parts) or roughness(general, SPACE) == JUMP:
        field = _with_jumps(model.mesh, parts, field)
    return _on_one_side_of_melting(system, system.settled(np.concatenate([field, nodes])), time)


def _at(function: Function, points: Array) -> Array:
    return function(**dict(zip(SPACE, np.moveaxis(points, -1, 0), strict=True))) + np.zeros(points.shape[:-1])


def _parts(model: Model, general: Function) -> Iterator[_Part]:
    """Yield the parts of the mesh. The initial temperature of a region within another overrides the other's."""
    mesh = model.mesh
    regions = model.problem.regions
    portions = model.layout.regions
    names = sorted((n for n in regions if regions[n].initial is not None), key=lambda n: -model.volumes[n].measure)
    owner = np.full(mesh.cell_count, -1)
    functions = []
    for index, name in enumerate(names):
        touched = np.append(portions[name].whole, portions[name].cut)
        for other in names[:index]:
            is_within = (
                np.isin(touched, portions[other].whole).all()
                and not np.isin(portions[other].whole, portions[name].whole).all()
            )
            if not is_within and _overlap(mesh, portions[name], portions[other]):
                raise InputError(
                    f"regions.{other} and regions.{name} both give an initial temperature, and overlap. Keep them "
                    "apart, or keep one within the other by at least an element."
                )
        owner[portions[name].whole] = index
        with prefixed(f"regions.{name}"):
            functions.append(as_function(regions[name].initial or 0.0, SPACE).within("initial", -ZERO_CELSIUS))
    for storage, (_, filled) in zip(model.storage, model.materials.values(), strict=True):
        for index in np.unique(owner[filled]):
            cells = filled[owner[filled] == index]
            insets = []
            for name, function in zip(names, functions, strict=True):
                pieces = portions[name].pieces[np.isin(portions[name].pieces.owners, cells)]
                if pieces:
                    insets.append((Domain.of_portion(mesh, Portion(np.empty(0, np.int64), pieces)), function))
            yield _Part(storage, [*functions, general][index], cells, insets)


def _overlap(mesh: Mesh, first: Portion, second: Portion) -> bool:
    """Return whether two portions overlap. Where both cut a cell, they do if they have more than all of it."""
    if np.isin(first.whole, np.append(second.whole, second.cut)).any() or np.isin(first.cut, second.whole).any():
        return True
    both = np.intersect1d(first.cut, second.cut)
    none = np.empty(0, np.int64)
    if not len(both):
        return False
    shares = (Portion(none, each.pieces[np.isin(each.pieces.owners, both)]) for each in (first, second))
    return sum(Domain.of_portion(mesh, each).measure for each in shares) > 1.01 * Domain.of_cells(mesh, both).measure


def _with_jumps(mesh: Mesh, parts: list[_Part], field: Array) -> Array:
    lowest = np.full(len(field), np.inf)
    highest = np.full(len(field), -np.inf)
    misfits = []
    for part in parts:
        for block, cells in mesh.cell_blocks(part.cells):
            shape = block.shape
            corners = mesh.points[block.nodes]
            inset = shape.values(shape.nodes + INSET * (shape.corners.mean(axis=0) - shape.nodes))
            at_nodes, inside = (
                _at(part.temperature, table @ corners) for table in (inset, sobol_rule(shape, 32).values)
            )
            np.minimum.at(lowest, block.nodes, at_nodes)
            np.maximum.at(highest, block.nodes, at_nodes)
            misfits.append((np.abs(inside - at_nodes @ sobol_rule(shape, 32).values.T).max(axis=1), block, cells))
    span = max(highest.max() - lowest.min(), *(misfit.max() for misfit, _, _ in misfits))
    field = field.copy()
    is_cut = np.zeros(mesh.cell_count, bool)
    on_jump = highest - lowest > APART * span
    for misfit, block, cells in misfits:
        is_cut[cells] = misfit > MISFIT * span
        on_jump[block.nodes[is_cut[cells]]] = True
    for part in parts:
        for domain, _ in part.insets:
            on_jump[domain.nodes] = True
        nodes = mesh.cell_nodes(part.cells)
        at_nodes = _at(part.temperature, mesh.points[nodes])
        # A node on the body's edge may itself lie on the far side of a jump.
        field[nodes] = np.where(np.abs(at_nodes - lowest[nodes]) <= APART * span, at_nodes, lowest[nodes])
    return _conserving(mesh, parts, field, is_cut, np.flatnonzero(on_jump)) if on_jump.any() else field


def _conserving(mesh: Mesh, parts: list[_Part], field: Array, is_cut: Array, nodes: Array) -> Array:
    """Give each of the nodes the mean heat around it. Then move those of each body alike, until its heat is exact."""
    from scipy.optimize import brentq

    count = 2 ** int(np.clip(np.log2(SAMPLES / max(is_cut.sum(), 1)), 6, 14))
    wanted = np.zeros(mesh.bodies.max() + 1)
    heat = np.zeros(len(nodes))
    shares = []
    extremes = [field]
    for part in parts:
        terms = [(d, function, 1) for d, function in part.insets] + [(d, part.temperature, -1) for d, _ in part.insets]
        for cut, rule_for in ((False, rule), (True, functools.partial(sobol_rule, count=count))):
            cells = part.cells[is_cut[part.cells] == cut]
            if len(cells):
                terms.append((Domain.of_cells(mesh, cells, rule_for), part.temperature, 1))
        for domain, temperature, sign in terms:
            extremes.append(_at(temperature, domain.positions))
            point_heat = sign * domain.weights * part.storage.density(extremes[-1], domain.positions)
            wanted += np.bincount(mesh.bodies[domain.point_nodes], point_heat, len(wanted))
            around = domain.interpolation[:, nodes].power(2)
            heat += point_heat @ around
            shares.append((part.storage, sign * domain.weights @ around))
    coldest = joined(extremes).min()
    hottest = joined(extremes).max()
    low, high = np.full(len(nodes), coldest), np.full(len(nodes), hottest)
    for _ in range(60):
        field[nodes] = (low + high) / 2
        too_hot = sum(share * store.density(field[nodes], mesh.points[nodes]) for store, share in shares) > heat
        low, high = np.where(too_hot, low, field[nodes]), np.where(too_hot, field[nodes], high)

    def moved(share: float, body: int) -> Array:
        in_body = nodes[mesh.bodies[nodes] == body]
        target = hottest if share > 0 else coldest
        result = field.copy()
        result[in_body] += abs(share) * (target - field[in_body])
        return result

    def surplus(share: float, body: int) -> float:
        contents = (
            store.enthalpy_vector(moved(share, body)) for store in dict.fromkeys(part.storage for part in parts)
        )
        return float(sum(content[mesh.bodies == body].sum() for content in contents) - wanted[body])

    for body in np.unique(mesh.bodies[nodes]).tolist():
        if surplus(-1, body) * surplus(1, body) <= 0:
            field = moved(brentq(surplus, -1, 1, args=(body,), xtol=1e-15), body)
        else:
            warn("The mesh is too coarse to hold the heat of the initial temperature. Use smaller elements.")
    return field


def _on_one_side_of_melting(system: HeatSystem, start: Array, time: Transient) -> Array:
    """Make what starts exactly at its melting point liquid if the loads can only cool it. Otherwise it is solid."""
    for name, (material, cells) in system.model.materials.items():
        ends = material.melting_range
        if not ends or ends[1] - ends[0] > 2 * SHARP_MELTING:
            continue
        nodes = system.model.mesh.cell_nodes(cells)
        nodes = nodes[np.abs(start[nodes] - ends[0]) < 1e-3 * SHARP_MELTING]
        if len(nodes) < 0.5 * len(cells):
            continue  # an isotherm that passes through some nodes
        with collected_warnings():  # the run itself will give them
            low, high = system.bounds(start, Timeline(system.signals, time, start).samples)
        if high <= ends[1] and low < ends[0]:
            start[nodes] = ends[1]
        elif low < ends[0] - SHARP_MELTING:
            warn(
                f"regions.{name} starts at its melting point, and may be both heated and cooled. It is taken as "
                f"solid. Start it at {ends[0] + 0.001:g} °C for a liquid, or at {ends[0] - 0.001:g} °C for a solid."
            )
    return start
