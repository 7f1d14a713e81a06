"""The grid of a flow: lines on the faces of its boxes, and cells that are graded towards its walls."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heatfield.arrays import Array, joined
from heatfield.fvm.flow.discretisation.layout import Layout
from heatfield.fvm.flow.problem import Boundary, FlowProblem, Region
from heatfield.fvm.grid import Grid
from heatfield.fvm.sides import boxes_in

# Grids whose lines fall on the faces of boxes.

SKETCH_CELLS = 8
SAME = 1e-7  # of the grid's length: lines that are closer are one


def lines_of(boundaries: Mapping[str, Boundary], regions: Mapping[str, Region], dimension: int) -> list[Array]:
    """For each axis, where a region or a boundary begins or ends."""
    boxes = [box for each in boundaries.values() if each.where is not None for box in boxes_in(each.where)]
    boxes += [box for region in regions.values() for shape in region.shapes for own in shape for box in own]
    found = [joined([box[:, axis] for box in boxes], float) for axis in range(dimension)]
    return [np.unique(each[np.isfinite(each)]) for each in found]


def stretches(faces: Array, lines: Array) -> Array:
    """The ends of the grid, and the lines between them."""
    slack = SAME * np.ptp(faces)
    inner = lines[(lines > faces[0] + slack) & (lines < faces[-1] - slack)]
    return np.concatenate([faces[:1], inner[np.diff(inner, prepend=-np.inf) > slack], faces[-1:]])


def fitted(grid: Grid, lines: Sequence[Array]) -> Grid:
    """Much the same cells, moved a little to meet the lines. Between two lines there is at least one."""
    edges = []
    for faces, own in zip(grid.faces, lines, strict=False):
        ends, numbers = stretches(faces, own), np.arange(len(faces))
        at = np.interp(ends, faces, numbers)
        pieces = [faces[:1]]
        for (low, high), end in zip(itertools.pairwise(at), ends[1:], strict=True):
            inner = np.linspace(low, high, max(round(high - low), 1) + 1)[1:-1]
            pieces += [np.interp(inner, numbers, faces), np.array([end])]
        edges.append(np.concatenate(pieces))
    return Grid(edges)


def sketch_grid(grid: Grid, lines: Sequence[Array]) -> Grid:
    """A few cells over the same box, to look at a problem with."""
    return fitted(Grid([np.linspace(own[0], own[-1], SKETCH_CELLS + 1) for own in grid.faces[: grid.dimension]]), lines)


# Choose a flow's cells where only the size of its box is given.

Wish = tuple[float, float, float]  # from where to where cells are to be how wide
AT_AN_INLET = 4  # times as wide as at a wall
SAMPLES = 2000


@dataclass(frozen=True, kw_only=True)
class Rules:
    """Cells along the box, across a passage and in a boundary layer; their growth; and their number in all."""

    along: int
    across: int
    in_layer: int
    growth: float
    fewest: int
    most: int


RULES = {
    2: Rules(along=48, across=24, in_layer=8, growth=0.1, fewest=2500, most=150_000),
    3: Rules(along=20, across=10, in_layer=4, growth=0.25, fewest=40_000, most=600_000),
}


def graded(problem: FlowProblem, layer: float, spell: float, fineness: float) -> Grid:
    """For the box that the problem's grid spans. `layer` is the thickness of a boundary layer.

    `spell` is the briefest time between two outputs, in which heat and momentum soak in only so far.
    """
    dimension, rules = problem.grid.dimension, RULES[problem.grid.dimension]
    lines = lines_of(problem.boundaries, problem.regions, dimension)
    ends = [stretches(faces, own) for faces, own in zip(problem.grid.faces, lines, strict=False)]
    outline = Layout(problem, Grid(ends))
    layer = min(layer, _skin(min(problem.fluid.kinematic_viscosity, problem.fluid.diffusivity), spell))
    counted = []
    for axis in range(dimension):
        wishes = [*_wishes(outline, axis, layer, rules), *_in_solids(outline, axis, spell, rules)]
        counted.append(list(_counts(ends[axis], wishes, rules)))
    wanted = math.prod(sum(counts[-1] for _, counts in own) for own in counted)
    fineness *= float(np.clip(wanted, rules.fewest, rules.most) / wanted) ** (1 / dimension)
    edges = []
    for own in counted:
        shares = (np.linspace(0, counts[-1], max(2, math.ceil(fineness * counts[-1] - 0.1)) + 1) for _, counts in own)
        edges.append(np.unique(np.concatenate([np.interp(at, c, x) for at, (x, c) in zip(shares, own, strict=True)])))
    return Grid(edges)


def _wishes(outline: Layout, axis: int, layer: float, rules: Rules) -> Iterator[Wish]:
    lattice, at_wall = outline.lattice, layer / rules.in_layer
    places, is_wall = lattice.faces[axis], np.zeros(lattice.size, bool)
    is_wall[outline.wetted[axis]] = True
    yield places[0], places[-1], np.ptp(places) / rules.along
    for rim in outline.rims:
        is_wall[rim.faces[rim.is_wet]] |= rim.axis == axis and rim.is_wall
        if rim.axis == axis and rim.passes and not rim.boundary.pressure:
            yield places[0 if rim.inward > 0 else -1], places[0 if rim.inward > 0 else -1], AT_AN_INLET * at_wall
    for place in places[2:-2]:
        yield place, place, AT_AN_INLET * at_wall
    walls, wet = (
        np.moveaxis(each.reshape(lattice.shape), axis, -1).reshape(-1, len(places))
        for each in (is_wall, outline.is_fluid)
    )
    for line_of_walls, line in np.unique(np.stack([walls, wet], axis=1), axis=0):
        for low, high in np.flatnonzero(np.diff(line, prepend=False)).reshape(-1, 2):
            bounds = [index for index in (low, high) if line_of_walls[index]]
            # With a wall at one end only, it may be half of a passage.
            width = (places[high] - places[low]) * (3 - len(bounds)) / rules.across
            yield from ((places[index], places[index], min(at_wall, width / 2)) for index in bounds)
            yield from [(places[low], places[high], width)] * bool(bounds)


def _skin(diffusivity: float, spell: float) -> float:
    return 2 * math.sqrt(diffusivity * spell)


def _in_solids(outline: Layout, axis: int, spell: float, rules: Rules) -> Iterator[Wish]:
    for name, solid in outline.solids.items():
        if solid.heat_capacity and solid.conductivity:
            width = _skin(solid.conductivity[axis] / solid.heat_capacity, spell) / rules.in_layer
            layers = np.unravel_index(outline.members[name], outline.lattice.shape)[axis]
            yield from ((place, place, width) for place in outline.lattice.faces[axis][np.union1d(layers, layers + 1)])


def _counts(ends: Array, wishes: list[Wish], rules: Rules) -> Iterator[tuple[Array, Array]]:
    """For each stretch, places along it, and the number of cells up to each."""
    lows, highs, widths = np.array(list(set(wishes))).T[..., None]
    for low, high in itertools.pairwise(ends):
        places = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, SAMPLES))) / 2
        places[-1], middles = high, (places[1:] + places[:-1]) / 2
        sizes = np.min(widths + rules.growth * np.maximum(np.maximum(lows - middles, middles - highs), 0), axis=0)
        yield places, np.append(0, np.cumsum(np.diff(places) / sizes))
