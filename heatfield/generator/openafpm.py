"""Turn an OpenAFPM design into a commented generator case."""

import json
import math
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from heatfield.cases.case import Case
from heatfield.errors import InputError, prefixed, suggest
from heatfield.generator.assembly import build_alternator
from heatfield.generator.materials import SOFTENING, SOFTENING_UNCURED
from heatfield.geometry.builders.generator.machine import Coils
from heatfield.inputs.tables.rows import read_text
from heatfield.physics.convection import angular_speed

SKIN = 0.5  # mm of resin over the coils, as in both measured machines
_COIL_TYPES = {1: "Rectangular", 2: "Keyhole", 3: "Triangular"}
_TOPOLOGIES = {"Double": "double", "Single": "single", "Single and metal disk": "single-with-disc"}
# OpenAFPM's rules, as recovered from its saved designs. A design does not state its battery, so they tell which it is.
CUT_IN_WIND = 3.0  # m/s
CUT_IN_RATIO = 8.75  # the tip-speed ratio at cut-in
RATED_WIND = 10.0  # m/s
BATTERIES = (12, 24, 48)  # V
CABLES = (1.5, 2.5, 4, 6, 10, 16, 25, 35, 50, 70)  # mm²
CABLE_OVER_WIRE = 3  # in section
_HEADING = """\
# A wind turbine that was designed with OpenAFPM.
# Check every line marked "assumed"; the design does not state those.
format = 1
kind = "generator"
"""


def case_from_openafpm(path: Path) -> str:
    with prefixed(path):
        try:
            design = json.loads(read_text(path))
        except (ValueError, RecursionError) as error:
            raise InputError(f"It is not valid JSON: {error}.") from None
        if not isinstance(design, dict) or not isinstance(design.get("magnafpm"), dict):
            raise InputError('It is not an OpenAFPM design: it has no group "magnafpm".')
        user = design.get("user")
        text = _case_text(_Design(design["magnafpm"] | (user if isinstance(user, dict) else {})), str(path))
        Case(tomllib.loads(text), str(path))
    return text


class _Design(dict[str, Any]):
    """The parameters of an OpenAFPM design, whose lengths are in mm."""

    def number(self, key: str, least: float = 1e-6, default: float | None = None) -> float:
        value = self.get(key, default)
        if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value < 1e6:
            raise InputError(f"{key} must be a positive number, not {value!r}.")
        return value


def _case_text(design: _Design, source: str) -> str:
    machine = _HEADING + _stator_text(design) + _rotor_text(design)
    copper = design.number("NumberOfWiresInHand") * math.pi / 4 * design.number("WireDiameter") ** 2
    on_a_bench = f"""
[operation]  # assumed: no wind and no friction. The design has no RotorDiameter, so there is no [turbine]
current = {4 * copper:.3g}  # assumed: 4 A/mm²
speed = {4500 / design.number("NumberMagnet"):.0f}  # assumed: 37.5 Hz, near the measured machines at full load
ambient = 30  # assumed
"""
    if "RotorDiameter" not in design:
        return machine + on_a_bench
    diameter = design.number("RotorDiameter") / 1e3
    spec = Case(tomllib.loads(machine + on_a_bench + "[load]\nbattery = 12\n"), source).spec
    cut_in = CUT_IN_RATIO * CUT_IN_WIND / (diameter / 2) / angular_speed(1.0)
    volts = 1.35 * math.sqrt(3) * float(build_alternator(spec).emf(cut_in, 20.0))
    battery = next((nominal for nominal in BATTERIES if abs(math.log2(volts / nominal)) <= 0.5), max(round(volts), 1))
    section = next((size for size in CABLES if size >= CABLE_OVER_WIRE * copper), CABLES[-1])
    return f"""{machine}
[turbine]
diameter = "{diameter:g} m"
furling = "{RATED_WIND:g} m/s"  # assumed: OpenAFPM's rated wind
power_coefficient = 0.3  # assumed, as by OpenAFPM
tip_speed_ratio = 6  # assumed: what the blades are carved for; they stall below 0.6 of it

[load]
battery = {battery}  # assumed: by OpenAFPM's rule for cut-in, this winding suits {volts:.0f} V. Charging adds a fifth
cable = {{ length = "30 m", section = "{section:g} mm^2" }}  # assumed

[site]
mean_wind = "5 m/s"  # assumed

[operation]
ambient = 30  # assumed: a hot day. Add sun = 1000 for a stator in full sunshine
wind = "{RATED_WIND:g} m/s"  # for heatfield run; heatfield rate tries every wind
"""


def _stator_text(design: _Design) -> str:
    number = design.number
    coil_type = number("CoilType")
    if coil_type not in _COIL_TYPES:
        raise InputError(f"CoilType {coil_type} is unknown; 1 is rectangular, 2 keyhole and 3 triangular.")
    thickness = number("StatorThickness")
    turns = number("TurnsPerCoil")
    strands = number("NumberOfWiresInHand")
    coils = Coils(
        count=3 * max(round(number("NumberOfCoilsPerPhase")), 1),
        thickness=thickness - 2 * SKIN,
        leg_width=number("CoilLegWidth"),
        window_radius=number("RotorDiskInnerRadius"),
        window_length=number("MagnetLength"),
        window_inner_width=number("CoilHoleWidthAtInnerRadius", least=0),
        window_outer_width=number("CoilHoleWidthAtOuterRadius"),
    )
    leg_note = ""
    if coils.clearance < 0:
        leg_note = f"  # assumed: narrowed from {coils.leg_width:g} mm, at which neighbours overlap"
        coils = replace(coils, leg_width=math.floor(100 * (coils.leg_width + coils.clearance / 2)) / 100)
    fill = turns * strands * math.pi / 4 * number("WireDiameter") ** 2 / max(coils.leg_width * coils.thickness, 1e-9)
    if not 0 < fill < 0.9:
        raise InputError(
            f"The wire would fill {fill:.0%} of a coil's leg. Check TurnsPerCoil, WireDiameter and CoilLegWidth."
        )
    outermost = max(float(np.linalg.norm(coils.window, axis=1).max()) + coils.leg_width, number("RotorDiskRadius"))
    return f"""
[stator]  # assumed: its resin is like the vinyl ester of the two measured machines
inner_radius = "{max(coils.window_radius - coils.leg_width - 1, 1):.5g} mm"  # assumed: 1 mm of resin inside the coils
outer_radius = "{outermost + 20:.4g} mm"  # assumed: a mounting ring of 20 mm
thickness = "{thickness:g} mm"
softening = {SOFTENING:g}  # assumed: °C, if post-cured; if cured at room temperature, about {SOFTENING_UNCURED:g}

[coils]  # {_COIL_TYPES[int(coil_type)]}; assumed: the hole is a trapezoid as long as the magnet
count = {coils.count}  # assumed: a phase's coils are in series, and the phases in star
thickness = "{coils.thickness:g} mm"  # assumed: {SKIN} mm of resin on each face
leg_width = "{coils.leg_width:g} mm"{leg_note}
window_radius = "{coils.window_radius:g} mm"
window_length = "{coils.window_length:g} mm"
window_inner_width = "{coils.window_inner_width:g} mm"
window_outer_width = "{coils.window_outer_width:g} mm"
turns = {turns:g}
wire_diameter = "{number("WireDiameter"):g} mm"
strands = {strands:g}
insulation = "F"  # assumed: 155 °C
"""


def _rotor_text(design: _Design) -> str:
    number = design.number
    grade = str(design.get("MagnetMaterial", "N40"))
    topology = str(design.get("RotorTopology", "Double"))
    if topology not in _TOPOLOGIES:
        raise InputError(f"RotorTopology {topology!r} is unknown. {suggest(topology, _TOPOLOGIES)}")
    return f"""
[rotor]
topology = "{_TOPOLOGIES[topology]}"
radius = "{number("RotorDiskRadius"):g} mm"
thickness = "{number("RotorDiskThickness"):g} mm"
gap = "{number("MechanicalClearance"):g} mm"
bore_radius = "{number("RotorDiskCentralHoleDiameter", least=0, default=0) / 2:g} mm"
cast = true  # resin round the magnets
resin_margin = "{number("RotorResinMargin", least=0, default=0):g} mm"

[magnets]
count = {round(number("NumberMagnet"))}  # on each disc
length = "{number("MagnetLength"):g} mm"
width = "{number("MagnetWidth"):g} mm"
thickness = "{number("MagnetThickness"):g} mm"
material = "{"ferrite" if "ferrite" in grade.lower() else "ndfeb"}"
grade = {json.dumps(grade)}
"""
