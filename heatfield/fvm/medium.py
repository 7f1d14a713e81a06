"""The problem's properties on the grid: density, conductances, mass flows and sources."""

import itertools
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError, prefixed, warn
from heatfield.fvm.grid import Grid, part
from heatfield.fvm.problem import TransportProblem
from heatfield.geometry.selectors import as_box
from heatfield.physics.functions import POSITIVE, SPACE, Function, as_function, slope

SPACE_AND_TIME = (*SPACE, "t")
SOURCE_VARIABLES = (*SPACE_AND_TIME, "phi", "T")
_GAUSS = ((-(0.15**0.5), 5 / 18), (0.0, 8 / 18), (0.15**0.5, 5 / 18))  # offsets in widths, and weights


def in_box(places: dict[str, Array], where: Any, shape: tuple[int, ...], slack: float = 0.0) -> Array:
    inside = np.ones(shape, bool)
    for position, low, high in zip(places.values(), *as_box(where), strict=True):
        inside &= (position >= low - slack) & (position <= high + slack)
    return inside


class Medium:
    def __init__(self, problem: TransportProblem) -> None:
        self.grid, self._problem = problem.grid, problem
        self.zones = {}
        for name, zone in problem.zones.items():
            with prefixed(f"zones.{name}"):
                self.zones[name] = in_box(self.grid.places(), zone.where, self.grid.shape)
                if not self.zones[name].any():
                    raise InputError("No cell's centre lies in it.")
        self.density = self._by_zone(self._layers("density", SPACE, POSITIVE))
        self._diffusivity = self._by_zone(self._layers("diffusivity", SPACE, 0.0))
        self._sources = self._layers("source", SOURCE_VARIABLES, -np.inf)
        if len(problem.velocity) not in (0, self.grid.dimension):
            raise InputError(f"The velocity needs {self.grid.dimension} component(s), not {len(problem.velocity)}.")
        self._velocity = [u if np.ndim(u) else as_function(u, SPACE_AND_TIME) for u in problem.velocity]  # type: ignore[arg-type]
        moving = [u for u in self._velocity if isinstance(u, Function)]
        self.source_functions = [function for _, function in self._sources]
        self.functions = moving + self.source_functions
        self.flow_varies = any("t" in u.variables for u in moving)
        self.source_follows_value = any(not f.variables.isdisjoint(("phi", "T")) for _, f in self._sources)

    def _layers(self, key: str, variables: tuple[str, ...], low: float) -> list[tuple[Array | None, Function]]:
        given = [(None, getattr(self._problem, key))]
        given += [(self.zones[name], getattr(zone, key)) for name, zone in self._problem.zones.items()]  # type: ignore[misc]
        return [(cells, as_function(value, variables).within(key, low)) for cells, value in given if value is not None]

    def _by_zone(self, layers: list[tuple[Array | None, Function]], **known: Any) -> Array:
        result = layers[0][1](**self.grid.places(), **known)
        for cells, function in layers[1:]:
            result = np.where(cells, function(**self.grid.places(), **known), result)  # type: ignore[arg-type]
        return np.broadcast_to(result, self.grid.shape)

    def source(self, time: float, values: Array) -> Array:
        """S·V in each cell."""
        return self._by_zone(self._sources, t=time, phi=values, T=values) * self.grid.volumes

    def source_slope(self, time: float, values: Array) -> Array:
        if not self.source_follows_value:
            return np.zeros(self.grid.shape)
        return slope(lambda at: self.source(time, at), values, 1e-6 * (np.abs(values).max() or 1.0))

    def conductances(self, axis: int) -> Array:
        """D on every face: the half cells on its two sides in series, which is the harmonic mean of Γ."""
        with np.errstate(divide="ignore", over="ignore"):
            halves = np.pad(self.grid.widths(axis) / 2 / self._diffusivity, _margin(axis))
        return self.grid.areas(axis) / (halves[part(axis, 1, None)] + halves[part(axis, None, -1)])

    def flows(self, axis: int, time: float) -> Array:
        """F = ρuA on every face, positive along the axis."""
        grid, shape = self.grid, self.grid.face_shape(axis)
        velocity: Any = self._velocity[axis] if self._velocity else np.zeros(shape[: grid.dimension])
        if isinstance(velocity, Function):
            velocity = _face_means(grid, axis, velocity, time)
        elif np.shape(velocity) != shape[: grid.dimension] or not np.isfinite(velocity).all():
            raise InputError(f"The {SPACE[axis]} velocity must be a finite array of shape {shape[: grid.dimension]}.")
        else:
            velocity = np.reshape(velocity, shape)
        density = np.pad(self.density, _margin(axis), mode="edge")
        return (density[part(axis, 1, None)] + density[part(axis, None, -1)]) / 2 * velocity * grid.areas(axis)


def _margin(axis: int) -> list[tuple[int, int]]:
    return [(1, 1) if i == axis else (0, 0) for i in range(3)]


def _face_means(grid: Grid, axis: int, velocity: Function, time: float) -> Array:
    """Means over the faces, not centre values, so that a solenoidal field stays so on the grid."""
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
    largest = max(np.abs(flow).max() for flow in flows)
    if (imbalance := np.abs(net_outflow(flows)).max()) > 1e-6 * largest:
        warn(
            f"The velocity is not divergence-free: a cell's net mass outflow reaches {imbalance / largest:.1g} of the "
            "largest face flow. That acts as a source in proportion to φ, which may then leave its bounds."
        )
