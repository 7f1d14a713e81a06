"""The problem's properties on the grid: density, conductances, mass flows and sources."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from heatfield.arrays import Array, largest
from heatfield.errors import InputError, prefixed, warn
from heatfield.fvm.grid import Grid, along, end, part
from heatfield.fvm.problem import TransportProblem
from heatfield.fvm.subgrid import Subgrid
from heatfield.geometry.quadrature import sobol_rule
from heatfield.geometry.selectors import as_box
from heatfield.geometry.shapes import shape
from heatfield.inputs.functions import POSITIVE, SPACE, Function, as_function, slope
from heatfield.inputs.intervals import JUMP
from heatfield.inputs.ramps import HALF_WIDTH, UNKNOWN, ramped, slope_step, stopped_on_ramp
from heatfield.inputs.subdivision import roughness

SPACE_AND_TIME = (*SPACE, "t")
SOURCE_VARIABLES = (*SPACE_AND_TIME, "phi", "T")
SAMPLES = 200_000  # the points, in all cells together, at which a source's integral is checked
MISFIT = 0.05  # the relative error of that integral above which a run warns
_GAUSS = ((-(0.15**0.5), 5 / 18), (0.0, 8 / 18), (0.15**0.5, 5 / 18))  # three points: offset in cell widths, weight


class FlowRecord:
    """The extremes of the mass flows at all times so far.

    `on_sides` has the least and the greatest flow through each outer face, by axis and whether the side is the upper.
    `fastest` has each axis's largest flow, with its time.
    """

    def __init__(self) -> None:
        self.on_sides: dict[tuple[int, bool], tuple[Array, Array]] = {}
        self.fastest: dict[int, tuple[float, float]] = {}

    def add(self, axis: int, time: float, flows: Array) -> None:
        for upper in (False, True):
            on_side = flows[end(axis, upper)]
            least, most = self.on_sides.get((axis, upper), (on_side, on_side))
            self.on_sides[axis, upper] = np.minimum(least, on_side), np.maximum(most, on_side)
        self.fastest[axis] = max(self.fastest.get(axis, (0.0, 0.0)), (largest(flows), time))


class Medium:
    """The coefficients of a transport problem on its grid.

    A zone takes its true share of each cell. `zones` and `diffusivity` are arrays on the parts of the `subgrid`, and
    `density` is on the cells. `sources` pairs each source with its share of every cell.
    """

    def __init__(self, problem: TransportProblem) -> None:
        self.grid = problem.grid
        self._problem = problem
        boxes = {}
        for name, zone in problem.zones.items():
            with prefixed(f"zones.{name}"):
                if not isinstance(zone.where, Mapping):
                    raise InputError("A zone is one box: where = { box = [[x0, y0, z0], [x1, y1, z1]] }.")
                boxes[name] = as_box(zone.where)
        self.subgrid = Subgrid(self.grid, boxes.values())
        self.zones = {name: self.subgrid.inside(box) for name, box in boxes.items()}
        if empty := [name for name, parts in self.zones.items() if not parts.any()]:
            raise InputError(f"zones.{empty[0]}: It holds no part of the grid, which spans {self.grid.extent}.")
        self.density = self._cell_values(self._by_cell(self._layers("density", SPACE, POSITIVE)))
        self.diffusivity = np.zeros(self.subgrid.parts.shape)
        for parts, function in self._layers("diffusivity", SPACE, 0.0):
            self.diffusivity = np.where(parts, function(**self.subgrid.parts.places()), self.diffusivity)
        self.sources = self._by_cell(self._layers("source", SOURCE_VARIABLES, -np.inf))
        self._warn_of_sources_in_mixed_cells()
        self.scale_to(1.0)
        self.flow_record = FlowRecord()
        if len(problem.velocity) not in (0, self.grid.dimension):
            raise InputError(f"The velocity needs {self.grid.dimension} component(s), not {len(problem.velocity)}.")
        self._velocity = [
            component if np.ndim(component) else as_function(component, SPACE_AND_TIME)  # type: ignore[arg-type]
            for component in problem.velocity
        ]
        self.velocities = [component for component in self._velocity if isinstance(component, Function)]
        self.flow_varies = any("t" in component.variables for component in self.velocities)
        self.source_follows_value = any(not function.variables.isdisjoint(UNKNOWN) for _, function in self.sources)

    def _layers(self, key: str, variables: tuple[str, ...], low: float) -> list[tuple[Array, Function]]:
        """Return each value that is given for a property, with the parts in which no later zone overrides it."""
        given = [(np.ones((1, 1, 1), bool), getattr(self._problem, key))]
        given += [(self.zones[name], getattr(zone, key)) for name, zone in self._problem.zones.items()]
        layers = []
        free = np.ones((1, 1, 1), bool)
        for parts, value in reversed(given):
            if value is not None:
                layers.append((parts & free, as_function(value, variables).within(key, low)))
                free = free & ~parts
        return layers

    def _by_cell(self, layers: list[tuple[Array, Function]]) -> list[tuple[Array, Function]]:
        """Return the same layers, each with its share of every cell's volume in place of its parts."""
        if len(layers) == 1:
            return layers
        volumes = self.subgrid.parts.volumes
        whole = self.subgrid.summed(volumes)
        return [(self.subgrid.summed(parts * volumes) / whole, function) for parts, function in layers]

    def _cell_values(self, layers: list[tuple[Array, Function]], **known: Any) -> Array:
        """Return the mean of the layers in each cell, weighted by their shares of its volume."""
        places = self.grid.places()
        return np.broadcast_to(sum(share * function(**places, **known) for share, function in layers), self.grid.shape)

    def _warn_of_sources_in_mixed_cells(self) -> None:
        """Warn of a source in a cell of two materials. Conductances follow the zones, but it acts at the centre."""
        subgrid = self.subgrid
        heated = np.zeros(self.grid.shape, bool)
        for share, function in self.sources:
            if function.variables or function():
                heated |= share > 0
        for name, zone in self._problem.zones.items():
            if zone.diffusivity is None or not np.any(heated):
                continue
            parts = self.zones[name]
            cut = subgrid.summed(parts, add=np.logical_or) & subgrid.summed(~parts, add=np.logical_or)
            if np.any(cut & heated):
                pairs = zip(subgrid.parts.faces, self.grid.centres, strict=True)
                centres = np.ix_(*(np.searchsorted(faces, positions) - 1 for faces, positions in pairs))
                taken = self.grid.volumes[parts[centres]].sum()
                asked = subgrid.parts.volumes[parts].sum()
                warn(
                    f"zones.{name} changes the diffusivity within cells that hold a source, so φ there is rough. A "
                    f"source acts at its cell's centre, and the cells with their centres in the zone have a volume of "
                    f"{taken:.6g} m³ where {asked:.6g} m³ was asked for. Put faces on the zone's sides with grid.edges."
                )

    def warn_of_narrow_sources(self, times: Array, level: float) -> None:
        """Warn if a source's integral from the cells' centres differs from that from many points in each cell.

        `level` is the value of φ at which the source is evaluated.
        """
        grid = self.grid
        times = times[:: len(times) // 12 + 1]
        count = int(np.clip(SAMPLES // grid.volumes.size, 8, 2000))
        for share, function in self.sources:
            if function.variables.isdisjoint(SPACE):
                continue
            cell_shape = shape(("line", "quadrilateral", "hexahedron")[grid.dimension - 1], 1)
            offsets = sobol_rule(cell_shape, count).points - 0.5
            centres = {key: at[..., None] for key, at in grid.places().items()}
            samples = centres | {
                SPACE[i]: centres[SPACE[i]] + grid.widths(i)[..., None] * offsets[:, i] for i in range(grid.dimension)
            }
            integrals = np.zeros(3)
            for time in times if "t" in function.variables else times[:1]:
                known = {"t": time, "phi": level, "T": level}
                with np.errstate(all="ignore"):
                    at_centres = np.nan_to_num(function.formula({**centres, **known}))
                    at_samples = np.nan_to_num(function.formula({**samples, **known}))
                integrands = at_centres, at_samples, np.abs(at_samples)
                integrals += [np.sum(share * grid.volumes * np.mean(values, axis=-1)) for values in integrands]
            coarse, fine, magnitude = integrals
            if abs(coarse - fine) > MISFIT * max(magnitude, abs(coarse)):
                percentage = 100 * coarse / fine if fine else np.inf
                warn(
                    f"{function.label} has a feature that is too narrow for the cells. "
                    f"They take in {percentage:.3g} % of its integral. Use more cells or a zone."
                )

    def scale_to(self, unit: float) -> None:
        """Set the width of the ramps that smooth a source's jumps. `unit` is to φ what a kelvin is to a temperature."""
        self._value_scale = unit
        self._ramped = [(share, ramped(function, HALF_WIDTH * unit)) for share, function in self.sources]
        self._jumps = any(roughness(function, UNKNOWN) == JUMP for _, function in self.sources)

    def stopped_on_ramps(self, time: float, values: Array, target: Array) -> Array:
        """Return `target`, with the step shortened in each cell that would cross a switch only to be sent back."""
        if not self._jumps:
            return target
        source = Function(
            lambda given: self._cell_values(self.sources, t=time, phi=given["T"], T=given["T"]), frozenset("T"), ""
        )
        return stopped_on_ramp(source, {}, values, target, HALF_WIDTH * self._value_scale)

    def source(self, time: float, values: Array) -> Array:
        """Return the source integrated over each cell, S·V."""
        return self._cell_values(self._ramped, t=time, phi=values, T=values) * self.grid.volumes

    def source_slope(self, time: float, values: Array) -> Array:
        """Return the derivative of `source` with respect to φ in each cell."""
        if not self.source_follows_value:
            return np.zeros(self.grid.shape)
        step = slope_step(has_ramps=True) * self._value_scale if self._jumps else 1e-6 * (np.abs(values).max() or 1.0)
        return slope(lambda at: self.source(time, at), values, step)

    def conductances(self, axis: int) -> Array:
        """Return the diffusive conductance D = ΓA/Δx of every face normal to the axis.

        The parts between two cells' centres add in series, and the strips across a face add in parallel.
        """
        subgrid = self.subgrid
        faces = self.subgrid.parts.faces[axis]
        middles = np.clip(self.grid.centres[axis][subgrid.cells[axis]], faces[:-1], faces[1:])

        def resistances(widths: Array) -> Array:
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                by_part = np.where(along(axis, widths) > 0, along(axis, widths) / self.diffusivity, 0.0)
            return np.pad(subgrid.summed(by_part, [axis]), _margin(axis))

        before = resistances(faces[1:] - middles)
        after = resistances(middles - faces[:-1])
        strips = subgrid.parts.areas(axis) / (before[part(axis, None, -1)] + after[part(axis, 1, None)])
        return subgrid.summed(strips, {0, 1, 2} - {axis})

    def flows(self, axis: int, time: float) -> Array:
        """Return the mass flow F = ρuA through every face normal to the axis, positive along it."""
        grid = self.grid
        shape = self.grid.face_shape(axis)
        velocity: Any = self._velocity[axis] if self._velocity else np.zeros(shape[: grid.dimension])
        if isinstance(velocity, Function):
            velocity = _face_means(grid, axis, velocity, time)
        elif np.shape(velocity) != shape[: grid.dimension] or not np.isfinite(velocity).all():
            raise InputError(f"The {SPACE[axis]} velocity must be a finite array of shape {shape[: grid.dimension]}.")
        else:
            velocity = np.reshape(velocity, shape)
        density = np.pad(self.density, _margin(axis), mode="edge")
        face_density = (density[part(axis, 1, None)] + density[part(axis, None, -1)]) / 2
        flows = face_density * velocity * grid.areas(axis)
        self.flow_record.add(axis, time, flows)
        return flows


def _margin(axis: int) -> list[tuple[int, int]]:
    return [(1, 1) if i == axis else (0, 0) for i in range(3)]


def _face_means(grid: Grid, axis: int, velocity: Function, time: float) -> Array:
    """Return a velocity's mean over each face. Unlike centre values, means keep a solenoidal field solenoidal."""
    across = [i for i in range(grid.dimension) if i != axis and SPACE[i] in velocity.variables]
    total: Any = 0.0
    for samples in itertools.product(_GAUSS, repeat=len(across)):
        places = grid.places(axis)
        for i, (offset, _) in zip(across, samples, strict=True):
            places[SPACE[i]] = places[SPACE[i]] + offset * grid.widths(i)
        total = total + np.prod([weight for _, weight in samples]) * velocity(t=time, **places)
    return total


def net_outflow(flows: list[Array]) -> Array:
    return np.sum([np.diff(flow, axis=axis) for axis, flow in enumerate(flows)], axis=0)


def warn_if_divergent(flows: list[Array]) -> None:
    fastest = max(map(largest, flows))
    imbalance = largest(net_outflow(flows))
    if imbalance > 1e-6 * fastest:
        warn(
            f"The velocity is not divergence-free: a cell's net mass outflow reaches {imbalance / fastest:.1g} of the "
            "largest face flow. That acts as a source in proportion to φ, which may then leave its bounds."
        )
