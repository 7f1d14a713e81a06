"""Heat that enters over a volume or a surface: sources, fluxes, convection and radiation."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.assembly.lumping import NodalDomain
from heatfield.fem.problem import Region
from heatfield.inputs.functions import SPACE, Function, Value, as_function, derived, slope
from heatfield.inputs.intervals import JUMP, SMOOTH
from heatfield.inputs.ramps import lesser_slope, ramped, slope_step, stopped_on_ramp
from heatfield.inputs.subdivision import roughness
from heatfield.lumped.network import radiant_difference
from heatfield.solvers.system import Signal

# It maps changes of the field and of the network's temperatures to the change of each load's density.
Coupling = Callable[[Array, Array], list[Array]]


@dataclass(frozen=True, eq=False)
class Load:
    """Heat that enters per volume or per area of a domain.

    Its density is `coefficient` itself or, for convection and radiation, `coefficient` times a difference from a far
    temperature. The far temperature is `ambient`, or that of the network's node number `node`. `name` is the load's
    column in the history, which the loads on one boundary share.

    In the methods, `field` holds the mesh's temperatures, `nodes` the network's, and `near` those at the domain's
    points.
    """

    name: str
    domain: Domain
    coefficient: Function
    ambient: Function | None = None
    node: int | None = None
    radiant: bool = False
    is_source: bool = False
    share: Any = 1.0  # a factor at each of the domain's points
    drivers: tuple[Function, ...] = ()  # what else a correlation reads, such as a speed

    def __post_init__(self) -> None:
        if roughness(self.coefficient, ("T",), if_opaque=SMOOTH) == JUMP:
            # There are more points than nodes, so they cannot all sit on the ramp that smooths the jump. The load
            # is lumped instead, and each node switches its own share.
            object.__setattr__(self, "domain", NodalDomain(self.domain, self.share))
            object.__setattr__(self, "share", 1.0)

    @functools.cached_property
    def _ramped(self) -> Function:
        return ramped(self.coefficient)

    def stop_on_ramps(self, time: float, values: Array, target: Array) -> None:
        """Shorten, in place, the step to `target` of each node that would cross a switch only to be sent back."""
        if not isinstance(self.domain, NodalDomain):
            return
        dofs = self.domain.nodes
        far = self.far(time, values[len(self.domain.mesh.points) :])
        heat = self.coefficient
        if far is not None:
            heat = derived(lambda film: film * np.sign(far - values[dofs]), heat)
        given = {"t": time, **dict(zip(SPACE, self.domain.positions.T, strict=True))}
        target[dofs] = stopped_on_ramp(heat, given, values[dofs], target[dofs])

    def across_switch(self, time: float, before: Array, after: Array) -> float:
        """Return the largest temperature difference within a cell where a node has switched between two states."""
        domain = self.domain
        if not isinstance(domain, NodalDomain):
            return 0.0
        old = domain.evaluate(self._ramped, t=time, T=domain.sample(before))
        new = domain.evaluate(self._ramped, t=time, T=domain.sample(after))
        switched = np.zeros(len(after))
        switched[domain.nodes] = np.abs(new - old) > 0.1 * np.maximum(np.abs(old), np.abs(new)).max()
        low, high = domain.extremes(after)
        return float(np.max(high - low, where=domain.extremes(switched)[1] > 0, initial=0.0))

    def signal(self, function: Function) -> Signal:
        """Describe one of the load's `functions` to the time integrator, with its term of the energy balance."""
        domain = self.domain
        places = {} if function.variables.isdisjoint(SPACE) else dict(zip(SPACE, domain.positions.T, strict=True))
        if self.exchanges:
            term = ""
        elif self.is_source:
            term = "generated"
        else:
            term = "entered"
        weights = domain.weights * self.share
        return Signal(function, places, weights if places else weights.sum(), term, self._temperature)

    def _temperature(self, values: Array) -> float:
        return float(values[self.domain.nodes].mean()) if "T" in self.coefficient.variables else 0.0

    @property
    def exchanges(self) -> bool:
        """Whether the load is convection or radiation, and so is driven by a temperature difference."""
        return self.ambient is not None or self.node is not None or self.radiant

    @property
    def functions(self) -> list[Function]:
        return [self.coefficient] + ([self.ambient] if self.ambient else [])

    @property
    def follows_temperature(self) -> bool:
        return self.exchanges or "T" in self.coefficient.variables

    @property
    def linear(self) -> bool:
        return not self.radiant and not self.drivers and "T" not in self.coefficient.variables

    def far(self, time: float, nodes: Array) -> Any:
        """Return the far temperature, or None if the load has none."""
        if self.node is not None:
            return nodes[self.node]
        return self.domain.evaluate(self.ambient, t=time) if self.ambient else None

    def density(self, time: float, near: Any, far: Any) -> Any:
        """Return the heat that enters at each point, in W/m² or W/m³."""
        if far is None:
            gain = 1.0
        elif self.radiant:
            gain = radiant_difference(far, near)
        else:
            gain = far - near
        return self.share * self.domain.evaluate(self._ramped, t=time, T=near, gain=gain) * gain

    def heat(self, time: float, field: Array, nodes: Array) -> Array:
        """Return the heat that enters each node of the mesh, in W."""
        if self.follows_temperature:
            return self.domain.load(self.density(time, self.domain.sample(field), self.far(time, nodes)))
        if self.coefficient.variables.isdisjoint(SPACE):
            return self.coefficient(t=time) * self._unit_load
        return self.domain.load(self.density(time, None, None))

    def slopes(self, time: float, field: Array, nodes: Array) -> tuple[Any, Any]:
        """Return the density's derivatives with respect to the local temperature and to the network node's."""
        near = self.domain.sample(field)
        far = self.far(time, nodes)
        if self.linear:
            coefficient = self.share * self.domain.evaluate(self.coefficient, t=time)
            return -coefficient, coefficient
        by_far = 0.0 if self.node is None else slope(lambda at: self.density(time, near, at), far)
        if isinstance(self.domain, NodalDomain):
            return lesser_slope(lambda at: self.density(time, at, far), near), by_far
        return slope(lambda at: self.density(time, at, far), near, self._slope_step), by_far

    @functools.cached_property
    def _slope_step(self) -> float:
        return slope_step(roughness(self.coefficient, ("T",)) == JUMP)

    @functools.cached_property
    def _unit_load(self) -> Array:
        return self.domain.load(1.0)


class Exchange(Protocol):
    """Loads that depend on the temperature elsewhere, as in an enclosure or a duct. `loads` say where they act."""

    loads: list[Load]

    def densities(self, time: float, field: Array, nodes: Array) -> tuple[list[Array], float]:
        """Return each load's density and, computed independently, the heat that comes from outside the model."""

    def linearised(self, time: float, field: Array, nodes: Array) -> tuple[list[tuple[Any, Any]], Coupling]:
        """Return each load's local `slopes`, and a function that gives the nonlocal part of the densities' change."""

    def ties(self) -> list[tuple[Array, bool]]:
        """Return the sets of DOFs that the exchange couples, each with whether heat can leave the model from it."""


def region_loads(name: str, region: Region, domain: Domain, volume: float) -> Iterator[Load]:
    for density in given_densities(region.power_density, region.power, volume):
        yield Load(f"{name}.power", domain, density, is_source=True)


def given_densities(density: Value | None, total: Value | None, measure: float) -> Iterator[Function]:
    """Yield the density that is given, and that of a `total` power spread over a volume or area `measure`."""
    if density is not None:
        yield as_function(density)
    if total is not None:
        if not measure > 0:
            raise InputError("A power cannot be spread over faces of no area.")
        yield derived(lambda watts: watts / measure, as_function(total, ("t", "T")))
