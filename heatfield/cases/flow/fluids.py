"""The constant properties of a flow's fluid, and a warning where constant ones will not do."""

import numpy as np

from heatfield.cases.flow.spec import FluidSection
from heatfield.cases.schema.fields import given_keys
from heatfield.errors import InputError, warn
from heatfield.fvm.flow.problem import Fluid
from heatfield.physics import fluids

# The ratios by which a property in the fluid may differ from the one taken. h then errs by some 5 to 10 %.
TOLERATED_RATIOS = {"viscosity": 1.35, "expansion": 1.6}
DIFFERENCE_STEP = 1.0  # K, of the central difference that gives water's expansion from its density


def fluid_of(section: FluidSection, default_temperature: float, *, buoyant: bool) -> tuple[Fluid, float]:
    """Return the fluid, and the temperature at which a named fluid's properties are taken."""
    properties = {key: value for key, value in given_keys(section).items() if key not in ("name", "temperature")}
    temperature = default_temperature if section.temperature is None else section.temperature
    if section.name:
        properties = _properties(section.name, temperature) | properties
    elif section.temperature is not None:
        raise InputError("temperature says where to take a name's properties, so it needs a name.")
    needed = ["density", "viscosity", "conductivity", "specific_heat"]
    if buoyant:
        needed.append("expansion")
    if missing := [key for key in needed if key not in properties]:
        raise InputError(f'Give name = "air" or "water", or else also: {", ".join(missing)}.')
    return Fluid(**properties), temperature


def _properties(name: str, temperature: float) -> dict[str, float]:
    state = fluids.air(temperature) if name == "air" else fluids.water(temperature)
    around = np.clip(temperature + np.array([-DIFFERENCE_STEP, DIFFERENCE_STEP]), *fluids.RANGES[name])
    expansion = state.expansion or -np.diff(np.log(fluids.water(around).density))[0] / np.ptp(around)
    return {
        "density": float(state.density),
        "conductivity": float(state.conductivity),
        "specific_heat": float(state.specific_heat),
        "viscosity": float(state.kinematic_viscosity * state.density),
        "expansion": float(expansion),
    }


def warn_if_properties_vary(
    section: FluidSection, property_temperature: float, *, lowest: float, highest: float, buoyant: bool
) -> None:
    """Warn if a named fluid's properties, between its lowest and highest temperature, are far from those taken."""
    name = section.name
    if not name:
        return
    if lowest < fluids.RANGES[name][0] or highest > fluids.RANGES[name][1]:
        fate = "freeze or boil" if name == "water" else "leave the range of its properties"
        warn(f"The {name} reaches {lowest:.4g} to {highest:.4g} °C, so it would {fate}. The figures mean little.")
        return
    taken = _properties(name, property_temperature)
    extremes = [_properties(name, lowest), _properties(name, highest)]
    has_buoyancy = buoyant and highest - lowest > 1e-3
    faults = []
    for key, ratio in TOLERATED_RATIOS.items():
        if getattr(section, key) is not None or (key == "expansion" and not has_buoyancy):
            continue
        least, most = sorted(properties[key] for properties in extremes)
        keeps_sign = least * most > 0
        if not (keeps_sign and all(1 / ratio < taken[key] / value < ratio for value in (least, most))):
            faults.append(f"its {key} runs from {least:.2g} to {most:.2g}, and is taken as {taken[key]:.2g}")
    if faults:
        warn(
            f"The {name} is at {lowest:.4g} to {highest:.4g} °C, "
            f"but has the properties of {property_temperature:.4g} °C: {'; '.join(faults)}. "
            "Try fluid.temperature at both ends, to see how much that matters."
        )
