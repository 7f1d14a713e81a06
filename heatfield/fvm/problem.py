"""A convection-diffusion problem. Values may depend on x, y, z and t; a source also on phi."""

from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Any, Literal

import numpy as np

from heatfield.arrays import Array
from heatfield.errors import InputError
from heatfield.fvm.grid import Grid
from heatfield.geometry.selectors import Where
from heatfield.inputs.arguments import quantity, varying, with_units
from heatfield.inputs.functions import Value

SchemeName = Literal["central", "upwind", "hybrid", "power-law", "exponential", "quick", "van-leer"]


@with_units()
class Side:
    """A condition on a side of the grid, or on a part of one. Give one of the four conditions.

    Where two overlap, the smaller wins. Values may vary with x, y, z and t. Since φ may be anything, its values are
    bare numbers.

    Args:
        where: "west", "east", "south", "north", "bottom" or "top"; a plane or a box in m; a list of those; or "*". By
            default the boundary's own name.
        value: The value of φ on the face (a Dirichlet condition).
        flux: The diffusive flux into the domain, per m² (a Neumann condition).
        convection: A film coefficient, and φ beyond the film (a Robin condition).
        outflow: True for a zero gradient across the face.

    Raises:
        InputError: A value has a unit. Other faults are raised by `solve`.

    Example:
        >>> import heatfield as hf
        >>> hf.fvm.Side({"x": "2 m"}, convection=(10, 20)).convection
        (10, 20)
    """

    where: Where | None = None
    value: Value | None = varying("", default=None)
    flux: Value | None = varying("", default=None)
    convection: tuple[Value, Value] | None = varying("", default=None)
    outflow: bool = False


@with_units()
class Zone:
    """A box with properties of its own.

    It has its share of any cell that it cuts, and later zones override earlier ones.

    Args:
        where: The box, as {"box": [low corner, high corner]}, in m.
        diffusivity: Γ, in place of the problem's.
        density: ρ, in place of the problem's.
        source: S, in place of the problem's.

    Raises:
        InputError: A property has a unit. Other faults are raised by `solve`.

    Example:
        >>> import heatfield as hf
        >>> hf.fvm.Zone({"box": [[0], ["20 mm"]]}, source=1e3).source
        1000.0
    """

    where: Mapping[str, Any]
    diffusivity: Value | None = varying("", default=None)
    density: Value | None = varying("", default=None)
    source: Value | None = varying("", default=None)


@with_units()
class TransportProblem:
    """Convection and diffusion, ∂(ρφ)/∂t + div(ρuφ − Γ grad φ) = S, for `heatfield.solve`.

    Nothing diffuses through faces without a boundary. Since φ may be anything, ρ, Γ and S are bare numbers.

    Args:
        grid: The `Grid`.
        diffusivity: Γ; for heat, the conductivity in W/(m K). It may vary with x, y and z.
        boundaries: Each `Side` by name.
        velocity: A component for each direction, in m/s. It may vary with x, y, z and t, or be an array on the faces
            normal to it.
        density: ρ; for heat, density times specific heat in J/(m³ K). It may vary with x, y and z.
        source: S; for heat, in W/m³. It may vary with x, y, z, t and phi.
        scheme: The convection scheme: "central", "upwind", "hybrid", "power-law", "exponential", "quick" or "van-leer".
        zones: Each `Zone` by name.
        probes: The points at which to read φ, by name, in m.

    Raises:
        InputError: A value has a unit of the wrong kind. Other faults are raised by `solve`.

    Example:
        >>> import heatfield as hf
        >>> sides = {"west": hf.fvm.Side(value=1), "east": hf.fvm.Side(value=0)}
        >>> grid = hf.fvm.Grid.regular([1], [5])
        >>> flow = hf.fvm.TransportProblem(grid, 0.1, sides, velocity=["10 cm/s"], scheme="exponential")
        >>> round(float(hf.solve(flow).fields.values()[2]), 4)  # 1 − (√e − 1)/(e − 1)
        0.6225
    """

    grid: Grid
    diffusivity: Value = varying("")
    boundaries: Mapping[str, Side]
    velocity: Sequence[Value | Array] = varying("m/s", default=())
    density: Value = varying("", default=1.0)
    source: Value = varying("", default=0.0)
    scheme: SchemeName = "hybrid"
    zones: Mapping[str, Zone] = field(default_factory=dict)
    probes: Mapping[str, Sequence[Any]] = quantity("m", default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.velocity, Sequence | np.ndarray) or isinstance(self.velocity, str):
            raise InputError(f"velocity must be a list, with a component for each direction: [{self.velocity!r}].")
