"""The constant properties of a flow's fluid, and a warning where constant ones will not do."""

import numpy as np

from heatfield.cases.flow.spec import FluidSection
from heatfield.errors import InputError, warn
from heatfield.fvm.flow.problem import Fluid
from heatfield.physics import fluids

# The ratios by which a property in the fluid may differ from the one taken. h then errs by some 5 to 10 %.
FAIR = {"viscosity": 1.35, "expansion": 1.6}
STEP = 1.0  # K, over which water's expansion is read from its density


def fluid_of(section: FluidSection, usual: float, *, buoyant: bool) -> tuple[Fluid, float]:
    """And the temperature at which a name's properties are taken."""
    given = {key: value for key, value in section if value is not None and key not in ("name", "temperature")}
    temperature = usual if section.temperature is None else section.temperature
    if section.name:
        given = _properties(section.name, temperature) | given
    elif section.temperature is not None:
        raise InputError("temperature says where to take a name's properties, so it needs a name.")
    needed = ["density", "viscosity", "conductivity", "specific_heat"] + ["expansion"] * buoyant
    if missing := [key for key in needed if key not in given]:
        raise InputError(f'Give name = "air" or "water", or else also: {", ".join(missing)}.')
    return Fluid(**given), temperature


def _properties(name: str, temperature: float) -> dict[str, float]:
    state = fluids.air(temperature) if name == "air" else fluids.water(temperature)
    around = np.clip(temperature + np.array([-STEP, STEP]), *fluids.RANGES[name])
    expansion = state.expansion or -np.diff(np.log(fluids.water(around).density))[0] / np.ptp(around)
    found = {key: getattr(state, key) for key in ("density", "conductivity", "specific_heat")}
    found |= {"viscosity": state.kinematic_viscosity * state.density, "expansion": expansion}
    return {key: float(value) for key, value in found.items()}


def warn_if_properties_vary(
    section: FluidSection, taken_at: float, *, lowest: float, highest: float, buoyant: bool
) -> None:
    if not (name := section.name):
        return
    if lowest < fluids.RANGES[name][0] or highest > fluids.RANGES[name][1]:
        fate = "freeze or boil" if name == "water" else "leave the range of its properties"
        warn(f"The {name} reaches {lowest:.4g} to {highest:.4g} °C, so it would {fate}. The figures mean little.")
        return
    taken, *ends = (_properties(name, each) for each in (taken_at, lowest, highest))
    faults = []
    for key, fair in FAIR.items():
        least, most = sorted(end[key] for end in ends)
        matters = getattr(section, key) is None and (key != "expansion" or (buoyant and highest - lowest > 1e-3))
        if matters and not (least * most > 0 and all(1 / fair < taken[key] / each < fair for each in (least, most))):
            faults.append(f"its {key} runs from {least:.2g} to {most:.2g}, and is taken as {taken[key]:.2g}")
    if faults:
        warn(
            f"The {name} is at {lowest:.4g} to {highest:.4g} °C, but has the properties of {taken_at:.4g} °C: "
            f"{'; '.join(faults)}. Try fluid.temperature at both ends, to see how much that matters."
        )
