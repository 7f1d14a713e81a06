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
    """Add F′ if the case is a steady strip with the boundaries of the shipped case, each given as one number."""
    strip = spec.geometry
    if not isinstance(strip, Absorber) or spec.time or len(spec.regions) != 1:
        return result
    (region,) = spec.regions.values()
    try:
        absorbed = number_at(spec, "boundaries.sheet.heat_flux")
        loss_coefficient = number_at(spec, "boundaries.sheet.convection.h")
        ambient = number_at(spec, "boundaries.sheet.convection.ambient")
        bore_h = number_at(spec, "boundaries.bore.convection.h")
        fluid_temperature = number_at(spec, "boundaries.bore.convection.ambient")
        conductivity = number_at(spec, f"materials.{region.material}.conductivity")
    except InputError:
        return result
    # F′ is the gain over the one that a sheet at the fluid's temperature would have.
    ideal_gain = strip.spacing * (absorbed - loss_coefficient * (fluid_temperature - ambient))
    if not bore_h or not ideal_gain:
        return result
    solved = -result.boundaries["bore"]["heat_flow"] / ideal_gain
    bore_resistance = 1 / (math.pi * strip.inner_diameter * bore_h)
    sheet_conductance = conductivity * strip.thickness
    factors = efficiency_factors(
        loss_coefficient, strip.spacing, strip.outer_diameter, sheet_conductance, bore_resistance
    )
    exact = float(factors[1])
    row = "F′", solved, exact, f"{solved / exact - 1:+.3%}"
    return replace(
        result,
        outputs={**result.outputs, "F_prime": solved, "closed_form": {"F_prime": exact}},
        tables=[Table("Absorber", ["", "Finite elements", "Closed form", "Difference"], [row]), *result.tables],
    )
