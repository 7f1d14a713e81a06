"""Turn an OpenAFPM design into a commented generator case."""

import json
import math
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.cases.case import Case, load
from heatfield.errors import InputError, prefixed
from heatfield.geometry.builders.generator.machine import Coils
from heatfield.inputs.tables.rows import read_text

SKIN = 0.5  # mm of resin over the coils, as in both measured machines
_COIL_TYPES = {1: "Rectangular", 2: "Keyhole", 3: "Triangular"}


def case_from_openafpm(path: Path) -> str:
    with prefixed(path):
        try:
            design = json.loads(read_text(path))
        except (ValueError, RecursionError) as error:
            raise InputError(f"It is not valid JSON: {error}.") from None
        if not isinstance(design, dict) or not isinstance(design.get("magnafpm"), dict):
            raise InputError('It is not an OpenAFPM design: it has no group "magnafpm".')
        user = design.get("user")
        text = _case_text(design["magnafpm"], user if isinstance(user, dict) else {})
        Case(tomllib.loads(text), str(path))
    return text


def _case_text(design: dict[str, Any], user: dict[str, Any]) -> str:
    def number(key: str, group: dict[str, Any] = design, least: float = 1e-6) -> float:
        value = group.get(key)
        if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value < 1e6:
            raise InputError(f"{key} must be a positive number, not {value!r}.")
        return value

    if (topology := design.get("RotorTopology", "Double")) != "Double":
        raise InputError(
            f'RotorTopology is {topology!r}. heatfield models only "Double": magnets on both sides of the stator.'
        )
    if (coil_type := number("CoilType")) not in _COIL_TYPES:
        raise InputError(f"CoilType {coil_type} is unknown; 1 is rectangular, 2 keyhole and 3 triangular.")
    thickness, poles, turns = number("StatorThickness"), round(number("NumberMagnet")), number("TurnsPerCoil")
    widths = number("CoilHoleWidthAtInnerRadius", least=0), number("CoilHoleWidthAtOuterRadius")
    count, radius, length = (
        3 * round(number("NumberOfCoilsPerPhase")),
        number("RotorDiskInnerRadius"),
        number("MagnetLength"),
    )
    coils, leg_note = Coils(max(count, 3), thickness - 2 * SKIN, number("CoilLegWidth"), radius, length, *widths), ""
    if coils.clearance < 0:
        leg_note = f"# assumed: narrowed from {coils.leg_width:g} mm, at which neighbours overlap; the copper is kept"
        coils = replace(coils, leg_width=math.floor(100 * (coils.leg_width + coils.clearance / 2)) / 100)
    copper = number("NumberOfWiresInHand") * math.pi / 4 * number("WireDiameter") ** 2
    fill = turns * copper / max(coils.leg_width * coils.thickness, 1e-9)
    if not 0 < fill < 0.9:
        raise InputError(
            f"The wire would fill {fill:.0%} of a coil's leg. Check TurnsPerCoil, WireDiameter and CoilLegWidth."
        )
    outermost = float(np.linalg.norm(coils.window, axis=1).max()) + coils.leg_width
    bore = number("RotorDiskCentralHoleDiameter", user, 0) / 2 if "RotorDiskCentralHoleDiameter" in user else 0
    grade = str(design.get("MagnetMaterial", "N40"))
    fitted = load("generator-600w")
    resin = {key: fitted.number(f"materials.cast-resin.{key}") for key in ("conductivity", "density", "specific_heat")}
    return f"""\
# A generator designed with OpenAFPM. Check every line marked "assumed"; the design does not state those.
format = 1
kind = "generator"

[stator]
inner_radius = "{max(radius - coils.leg_width - 1, 1):.5g} mm"  # assumed: 1 mm of resin inside the coils
outer_radius = "{outermost + 20:.4g} mm"  # assumed: a mounting ring of 20 mm
thickness = "{thickness:g} mm"
resin = "cast-resin"

[materials.cast-resin]  # assumed: the values fitted to two vinyl ester stators
conductivity = {resin["conductivity"]:g}
density = {resin["density"]:g}
specific_heat = {resin["specific_heat"]:g}

[coils]  # {_COIL_TYPES[int(coil_type)]}; assumed: the hole is a trapezoid as long as the magnet
count = {count}  # assumed: a phase's coils are in series
thickness = "{coils.thickness:g} mm"  # assumed: {SKIN} mm of resin on each face
leg_width = "{coils.leg_width:g} mm"  {leg_note}
window_radius = "{radius:g} mm"
window_length = "{length:g} mm"
window_inner_width = "{widths[0]:g} mm"
window_outer_width = "{widths[1]:g} mm"
turns = {turns:g}
fill_factor = {fill:.4f}  # from {copper:.3g} mm² of copper a turn; the resistance follows from it
insulation = "F"  # assumed: 155 °C. The resin may soften well below the wire's limit

[rotor]
radius = "{number("RotorDiskRadius"):g} mm"
thickness = "{number("RotorDiskThickness"):g} mm"
gap = "{number("MechanicalClearance"):g} mm"
bore_radius = "{bore:g} mm"

[magnets]  # assumed: no resin cast round them
count = {poles}
length = "{length:g} mm"
width = "{number("MagnetWidth"):g} mm"
thickness = "{number("MagnetThickness"):g} mm"
material = "{"ferrite" if "ferrite" in grade.lower() else "ndfeb"}"
grade = {json.dumps(grade)}

[cooling]
flow_coefficient = {fitted.number("cooling.flow_coefficient"):g}  # assumed: the value fitted to those two machines

[operation]  # assumed: no wind, and no eddy or friction loss
current = {4 * copper:.3g}  # assumed: 4 A/mm²
speed = {4500 / max(poles, 1):.0f}  # assumed: 37.5 Hz, near those machines at full load. Cooling depends on it strongly
ambient = 30  # assumed
""".replace("  \n", "\n")
