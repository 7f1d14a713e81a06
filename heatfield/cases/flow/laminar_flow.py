"""A laminar flow that is stated in Python. The sections of a flow case check it, so the two share their keys."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heatfield.cases.flow.spec import Spec
from heatfield.cases.schema.fields import FORMAT, validate
from heatfield.errors import collected_warnings, prefixed
from heatfield.fem.problem import Boundary, Convection, Region
from heatfield.fvm.grid import Grid
from heatfield.inputs.functions import Function, as_function
from heatfield.physics.materials import Material

Keys = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class LaminarFlow:
    """Laminar flow on a Cartesian grid, with the heat in the fluid and in solids, for `solve`.

    Each argument is the table of the same name in a flow case, as a dictionary with the same keys and units. A value
    that may vary can also be a Python function or `tabulated(...)`.

    Args:
        grid: An `fvm.Grid`, or keys such as "size", "fineness" and "axisymmetric". Without "cells" or "edges", the
            cells are chosen to resolve the flow.
        fluid: "air" or "water", or keys such as "name", "temperature", "density" and "viscosity".
        boundaries: By name, a `Boundary` for a still wall, or keys such as "velocity", "flow", "pressure" and "fan".
            A side that no boundary names is a still, insulated wall.
        regions: By name, a `Region` or its keys. One that has a material is a solid, and may take a "speed".
        probes: The points at which to read the temperature, velocity and pressure, by name, in m.
        gravity: Its direction, as [0, -1] or "-z". Without it there is no buoyancy.
        materials: By name, a `Material` or its keys, for regions to refer to.
        parts: By name, the keys of a box or a cylinder, for regions to select.

    Raises:
        InputError: A key is unknown, missing or out of range. Other faults are raised by `solve`.

    Example:
        >>> import heatfield as hf
        >>> grid = hf.fvm.Grid.regular(["40 mm", "2 mm"], [10, 8])
        >>> ends = {"west": {"velocity": ["0.1 m/s", 0], "temperature": 20}, "east": {"pressure": 0}}
        >>> channel = hf.LaminarFlow(grid, "air", ends | {"south": hf.Boundary(temperature=40)})
        >>> round(hf.solve(channel).outputs["streams"]["east"]["bulk"])  # the air leaves as warm as the wall
        40
    """

    grid: Grid | Keys
    fluid: str | Keys
    boundaries: Mapping[str, Boundary | Keys] = field(default_factory=dict)
    regions: Mapping[str, Region | Keys] = field(default_factory=dict)
    probes: Mapping[str, Sequence[float | str]] = field(default_factory=dict)
    gravity: Sequence[float] | str | None = None
    materials: Mapping[str, Material | Keys] = field(default_factory=dict)
    parts: Mapping[str, Keys] = field(default_factory=dict)

    def __post_init__(self) -> None:
        with collected_warnings():  # `solve` gives them, so that its result keeps them
            flow_spec(self)


def flow_spec(flow: LaminarFlow) -> Spec:
    """Return the checked flow case that says the same as `flow`."""
    tables = _given_arguments(flow)
    if isinstance(flow.fluid, str):
        tables["fluid"] = {"name": flow.fluid}
    tables = _as_case_value(tables)
    # A case file names its materials, whereas a Region may hold one.
    regions = tables["regions"] if isinstance(flow.regions, Mapping) else {}
    for name, region in regions.items():
        if isinstance(region, dict) and isinstance(region.get("material"), dict):
            material_name = f"of_{name}"
            tables["materials"][material_name] = region["material"]
            region["material"] = material_name
    return validate(Spec, {"format": FORMAT, "kind": "flow", **tables})


def _as_case_value(value: Any) -> Any:
    """Return a copy in the types that a case holds: dictionaries, lists, numbers, texts and Functions."""
    if isinstance(value, Grid | Boundary | Convection | Region | Material):
        value = _given_arguments(value)
    if isinstance(value, Mapping):
        table = {}
        for key, item in value.items():
            with prefixed(key):
                table[key] = _as_case_value(item)
        return table
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_as_case_value(item) for item in value]
    if callable(value) and not isinstance(value, Function):
        return as_function(value)
    return value


def _given_arguments(instance: Any) -> dict[str, Any]:
    """Return the fields of a dataclass that differ from their plain defaults."""
    given = {}
    for parameter in dataclasses.fields(instance):
        value = getattr(instance, parameter.name)
        is_default = isinstance(value, str | int | float | None) and value == parameter.default
        if not is_default:
            given[parameter.name] = value
    return given
