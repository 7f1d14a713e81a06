"""The efficiency factor F′ of the built-in absorber strip, beside the closed form."""

import math
from dataclasses import replace

from heatfield.analytic.absorbers import efficiency_factors
from heatfield.cases.conduction.shapes import Absorber
from heatfield.cases.conduction.spec import Spec
from heatfield.cases.schema.addressing import number_at
from heatfield.errors import InputError
from heatfield.results.display import Table
from heatfield.results.result import Result


def with_absorber_report(result: Result, spec: Spec) -> Result:
    """Only for a steady strip with the boundaries of the shipped case, each given as one number."""
    strip = spec.geometry
    if not isinstance(strip, Absorber) or spec.time or len(spec.regions) != 1:
        return result
    keys = [
        "sheet.heat_flux",
        "sheet.convection.h",
        "sheet.convection.ambient",
        "bore.convection.h",
        "bore.convection.ambient",
    ]
    try:
        absorbed, loss, ambient, film, fluid = (number_at(spec, f"boundaries.{key}") for key in keys)
        conductivity = number_at(spec, f"materials.{next(iter(spec.regions.values())).material}.conductivity")
    except InputError:
        return result
    if not (film and (ideal := strip.spacing * (absorbed - loss * (fluid - ambient)))):
        return result
    ours, resistance = -result.boundaries["bore"]["heat_flow"] / ideal, 1 / (math.pi * strip.inner_diameter * film)
    sheet = conductivity * strip.thickness
    exact = float(efficiency_factors(loss, strip.spacing, strip.outer_diameter, sheet, resistance)[1])
    row = "F′", ours, exact, f"{ours / exact - 1:+.3%}"
    return replace(
        result,
        outputs={**result.outputs, "F_prime": ours, "closed_form": {"F_prime": exact}},
        tables=[Table("Absorber", ["", "Finite elements", "Closed form", "Difference"], [row]), *result.tables],
    )
