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

SKETCH_CELLS = 8  # along each axis of a `sketch_grid`
SAME = 1e-7  # lines that are closer than this share of the grid's length are one line
INLET_WIDENING = 4  # how many times as wide a cell may be at an inlet as at a wall
SAMPLES = 2000  # the points in each interval at which the wanted cell width is evaluated

SizeTarget = tuple[float, float, float]  # the two ends of a range along an axis, and the cell width wanted in it


@dataclass(frozen=True, kw_only=True)
class Resolution:
    """The default resolution of a graded grid.

    `along`, `across` and `in_layer` are the numbers of cells along the box, across a passage and in a boundary layer.
    Cells widen by `growth` times their distance from a finer place. The whole grid has from `fewest` to `most` cells.
    """

    along: int
    across: int
    in_layer: int
    growth: float
    fewest: int
    most: int


RESOLUTIONS = {  # by the grid's dimension
    2: Resolution(along=48, across=24, in_layer=8, growth=0.1, fewest=2500, most=150_000),
    3: Resolution(along=20, across=10, in_layer=4, growth=0.25, fewest=40_000, most=600_000),
}


def lines_of(boundaries: Mapping[str, Boundary], regions: Mapping[str, Region], dimension: int) -> list[Array]:
    """Return, for each axis, the positions at which a region or a boundary begins or ends."""
    boxes = [box for boundary in boundaries.values() if boundary.where is not None for box in boxes_in(boundary.where)]
    for region in regions.values():
        for filled, holes in region.shapes:
            boxes += [*filled, *holes]
    bounds = [joined([box[:, axis] for box in boxes], float) for axis in range(dimension)]
    return [np.unique(positions[np.isfinite(positions)]) for positions in bounds]


def _breakpoints(faces: Array, lines: Array) -> Array:
    """Return the two ends of the grid along an axis, and the distinct lines between them."""
    slack = SAME * np.ptp(faces)
    inner = lines[(lines > faces[0] + slack) & (lines < faces[-1] - slack)]
    return np.concatenate([faces[:1], inner[np.diff(inner, prepend=-np.inf) > slack], faces[-1:]])


def fitted(grid: Grid, lines: Sequence[Array]) -> Grid:
    """Return much the same grid, with its faces moved to meet the lines. Between two lines is at least one cell."""
    edges = []
    for faces, axis_lines in zip(grid.faces, lines, strict=False):
        ends = _breakpoints(faces, axis_lines)
        numbers = np.arange(len(faces))
        at = np.interp(ends, faces, numbers)
        pieces = [faces[:1]]
        for (low, high), end in zip(itertools.pairwise(at), ends[1:], strict=True):
            inner = np.linspace(low, high, max(round(high - low), 1) + 1)[1:-1]
            pieces += [np.interp(inner, numbers, faces), np.array([end])]
        edges.append(np.concatenate(pieces))
    return Grid(edges)


def sketch_grid(grid: Grid, lines: Sequence[Array]) -> Grid:
    """Return a grid of a few cells over the same box, on which a problem can be examined cheaply."""
    edges = [np.linspace(faces[0], faces[-1], SKETCH_CELLS + 1) for faces in grid.faces[: grid.dimension]]
    return fitted(Grid(edges), lines)


def graded(problem: FlowProblem, layer: float, interval: float, fineness: float) -> Grid:
    """Return a grid over the box that the problem's grid spans, graded towards its walls and inlets.

    `layer` is the thickness of a boundary layer. `interval` is the shortest time between two outputs, which limits how
    far heat and momentum penetrate. `fineness` multiplies the number of cells along each axis.
    """
    dimension = problem.grid.dimension
    resolution = RESOLUTIONS[problem.grid.dimension]
    lines = lines_of(problem.boundaries, problem.regions, dimension)
    ends = [_breakpoints(faces, axis_lines) for faces, axis_lines in zip(problem.grid.faces, lines, strict=False)]
    outline = Layout(problem, Grid(ends))
    layer = min(layer, _penetration_depth(min(problem.fluid.kinematic_viscosity, problem.fluid.diffusivity), interval))
    counted = []
    for axis in range(dimension):
        targets = [
            *_fluid_targets(outline, axis, layer, resolution),
            *_solid_targets(outline, axis, interval, resolution),
        ]
        counted.append(list(_cumulative_counts(ends[axis], targets, resolution)))
    wanted = math.prod(sum(counts[-1] for _, counts in pieces) for pieces in counted)
    fineness *= float(np.clip(wanted, resolution.fewest, resolution.most) / wanted) ** (1 / dimension)
    edges = []
    for pieces in counted:
        faces = []
        for positions, counts in pieces:
            cells = max(2, math.ceil(fineness * counts[-1] - 0.1))
            faces.append(np.interp(np.linspace(0, counts[-1], cells + 1), counts, positions))
        edges.append(np.unique(np.concatenate(faces)))
    return Grid(edges)


def _fluid_targets(outline: Layout, axis: int, layer: float, resolution: Resolution) -> Iterator[SizeTarget]:
    """Yield the cell widths that the fluid needs along an axis: overall, at inlets and walls, and in passages."""
    lattice = outline.lattice
    at_wall = layer / resolution.in_layer
    positions = lattice.faces[axis]
    is_wall = np.zeros(lattice.size, bool)
    is_wall[outline.wetted[axis]] = True
    yield positions[0], positions[-1], np.ptp(positions) / resolution.along
    for rim in outline.rims:
        if rim.axis != axis:
            continue
        if rim.is_wall:
            is_wall[rim.faces[rim.is_wet]] = True
        if rim.passes and not rim.boundary.pressure:
            inlet = positions[0 if rim.inward > 0 else -1]
            yield inlet, inlet, INLET_WIDENING * at_wall
    for position in positions[2:-2]:
        yield position, position, INLET_WIDENING * at_wall

    def grid_lines(mask: Array) -> Array:
        return np.moveaxis(mask.reshape(lattice.shape), axis, -1).reshape(-1, len(positions))

    # On each distinct line of cells along the axis, every run of fluid that ends at a wall is a passage.
    lines = np.stack([grid_lines(is_wall), grid_lines(outline.is_fluid)], axis=1)
    for has_wall, has_fluid in np.unique(lines, axis=0):
        for low, high in np.flatnonzero(np.diff(has_fluid, prepend=False)).reshape(-1, 2):
            walls = [index for index in (low, high) if has_wall[index]]
            if not walls:
                continue
            # With a wall at one end only, it may be half of a passage.
            passage = (positions[high] - positions[low]) * (2 if len(walls) == 1 else 1)
            width = passage / resolution.across
            for index in walls:
                yield positions[index], positions[index], min(at_wall, width / 2)
            yield positions[low], positions[high], width


def _penetration_depth(diffusivity: float, interval: float) -> float:
    return 2 * math.sqrt(diffusivity * interval)


def _solid_targets(outline: Layout, axis: int, interval: float, resolution: Resolution) -> Iterator[SizeTarget]:
    """Yield the cell widths that resolve the thermal penetration depth at the faces of each solid."""
    for name, solid in outline.solids.items():
        if solid.heat_capacity and solid.conductivity:
            width = _penetration_depth(solid.conductivity[axis] / solid.heat_capacity, interval) / resolution.in_layer
            layers = np.unravel_index(outline.members[name], outline.lattice.shape)[axis]
            yield from (
                (position, position, width) for position in outline.lattice.faces[axis][np.union1d(layers, layers + 1)]
            )


def _cumulative_counts(ends: Array, targets: list[SizeTarget], resolution: Resolution) -> Iterator[tuple[Array, Array]]:
    """Yield, for each interval between the `ends`, positions along it and the fractional count of cells up to each."""
    lows, highs, widths = np.array(list(set(targets))).T[..., None]
    for low, high in itertools.pairwise(ends):
        positions = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, SAMPLES))) / 2
        positions[-1] = high
        middles = (positions[1:] + positions[:-1]) / 2
        distances = np.maximum(np.maximum(lows - middles, middles - highs), 0)
        sizes = np.min(widths + resolution.growth * distances, axis=0)
        yield positions, np.append(0, np.cumsum(np.diff(positions) / sizes))
