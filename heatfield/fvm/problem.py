"""A convection-diffusion problem. Values may depend on x, y, z and t; a source also on phi."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from heatfield.arrays import Array
from heatfield.fvm.grid import Grid
from heatfield.geometry.selectors import Where
from heatfield.inputs.functions import Value


@dataclass(frozen=True)
class Side:
    """A condition on a side or a part of one. Give one of the four.

    `flux` is diffusive, into the domain. `convection` is (h, ambient). `outflow` has no gradient. `where`
    defaults to the boundary's name: west, east, south, north, bottom or top. Where two overlap, the smaller wins.
    """

    where: Where | None = None
    value: Value | None = None
    flux: Value | None = None
    convection: tuple[Value, Value] | None = None
    outflow: bool = False


@dataclass(frozen=True)
class Zone:
    """A box, with its share of any cell that it cuts, and its own properties. Later zones override earlier ones."""

    where: Mapping[str, Any]
    diffusivity: Value | None = None
    density: Value | None = None
    source: Value | None = None


@dataclass(frozen=True)
class TransportProblem:
    """∂(ρφ)/∂t + div(ρuφ − Γ grad φ) = S. No flux diffuses through faces that no boundary claims.

    A component of `velocity` may be an array on the faces square to it: one longer than the cells along it.
    """

    grid: Grid
    diffusivity: Value
    boundaries: Mapping[str, Side]
    velocity: Sequence[Value | Array] = ()
    density: Value = 1.0
    source: Value = 0.0
    scheme: str = "hybrid"
    zones: Mapping[str, Zone] = field(default_factory=dict)
    probes: Mapping[str, Sequence[float]] = field(default_factory=dict)
