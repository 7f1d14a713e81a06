"""What a case implies that the model leaves out.

A doubt could overturn the verdict, so it is a warning and no verdict with one is "safe". An assumption is printed
beside the verdict, for the reader to check.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from heatfield.errors import warn
from heatfield.generator.assembly import build_blades
from heatfield.generator.cooling.gap_correlations import VALIDITY_RANGE
from heatfield.generator.keys.spec import Spec
from heatfield.generator.keys.system import STANDARD_AIR
from heatfield.generator.magnets import STRONGEST_FERRITE
from heatfield.generator.materials import SOFTENING_UNCURED
from heatfield.generator.uncertainty.constants import RESIN, calibrated
from heatfield.physics.convection import angular_speed
from heatfield.physics.materials import BUILT_IN, plain_name

SATURATION = 2.0  # T, in mild steel
SPREAD = 1.5  # times the magnets' length: the width of the disc that carries their flux
WINDABLE_FILL = 0.65  # round wire in neat square layers, with its enamel, fills about 0.7
FASTEST_TIP = 100.0  # m/s; a judgement: home-built blades are carved for 50 to 70
TOUCHABLE_VOLTAGE = 120.0  # V: the direct voltage up to which IEC 61140 calls a circuit extra-low
STILL_FILM = 10.0  # W/(m² K), by natural convection and radiation together; a low figure
NOTABLE_EDDY_LOSS = 0.03  # of the largest loss in the winding
NOTABLE_CIRCULATING_LOSS = 0.03  # likewise


def machine_doubts(spec: Spec) -> list[str]:
    """Return the doubts that do not depend on how the machine runs."""
    return [*_winding_doubts(spec), *_magnetic_doubts(spec), *_cooling_doubts(spec)]


def _winding_doubts(spec: Spec) -> Iterator[str]:
    if spec.coils.fill > WINDABLE_FILL and not spec.coils.wound:
        yield (
            f"The wire fills {spec.coils.fill:.0%} of a coil's leg, and round wire wound by hand fills about 55 %. "
            "Thinner wire or a larger coil, which would fit, is hotter. If such a coil exists, set coils.wound = true."
        )


def _magnetic_doubts(spec: Spec) -> Iterator[str]:
    disc = plain_name(spec.rotor.material)
    if disc in BUILT_IN and not disc.endswith(("steel", "iron")):
        yield (
            f"The field is worked out for steel discs. With {disc} the EMF is far lower, a load's current far higher, "
            "and the magnets nearer to their knee."
        )
    elif (density := _flux_density_in_disc(spec)) > SATURATION:
        yield (
            f"The discs would carry about {density:.1f} T, so they saturate, and the EMF is lower than is worked out. "
            "Use a larger rotor.thickness."
        )
    magnets = spec.magnets
    material = plain_name(magnets.material)
    is_stated = material in ("ferrite", "ndfeb") and "material" in magnets.model_fields_set
    if is_stated and (material == "ferrite") != (magnets.remanence <= STRONGEST_FERRITE):
        yield (
            f"magnets.material is {material}, but their grade gives {magnets.remanence:.2g} T, "
            "which is the strength used."
        )


def _flux_density_in_disc(spec: Spec) -> float:
    """Estimate the flux density in a disc, in T. Half of a magnet's flux goes each way round it."""
    magnets = spec.magnets
    air = spec.rotor.gap + spec.stator.thickness / 2
    in_magnet = magnets.remanence * magnets.thickness / (magnets.thickness + air)
    return float(in_magnet * magnets.width / 2 / (SPREAD * spec.rotor.thickness))


def _cooling_doubts(spec: Spec) -> Iterator[str]:
    if spec.calibration.implausible:
        yield (
            "The heat runs under [calibration] were far from what was expected of this machine. Check the current, the "
            "resistance and the sensor's place; if they are right, delete calibration.implausible."
        )
    if spec.lacks_the_measured_fan:
        yield (
            "Every heat run under [calibration] had a fan, and says little of the machine without it. Add a run "
            "without the fan, or delete the table."
        )
    ratio = spec.rotor.gap / spec.rotor.radius
    if spec.cooling.gap_law != "flow" and not VALIDITY_RANGE[0] <= ratio <= VALIDITY_RANGE[1]:
        yield f"The gap is {ratio:.2g} of the disc's radius, and the law for its film was measured from 0.01 to 0.06."


def tip_speed(spec: Spec, speed: Any) -> Any:
    """Return the speed of the blades' tips, in m/s, at a speed in rpm."""
    assert spec.turbine is not None
    return angular_speed(speed) * spec.turbine.diameter / 2


def highest_speed(spec: Spec) -> float:
    """Return the speed, in rpm, that the blades are taken to withstand."""
    if spec.turbine is None:
        return math.inf
    return spec.turbine.max_speed or FASTEST_TIP / tip_speed(spec, 1.0)


def highest_voltage(spec: Spec) -> float:
    """Return the peak voltage between two lines that the load is taken to withstand. A battery clamps it anyway."""
    if spec.load is None:
        return math.inf
    if spec.load.max_voltage:
        return spec.load.max_voltage
    return math.inf if spec.load.battery else TOUCHABLE_VOLTAGE


def running_doubts(spec: Spec, speed: Any, peak_voltage: Any) -> Iterator[str]:
    """Yield a doubt for overspeed and one for overvoltage, at any of these speeds in rpm and peak voltages."""
    fastest = float(np.max(speed))
    if fastest > highest_speed(spec):
        yield (
            f"Overspeed: the rotor reaches {fastest:.0f} rpm, and its tips {tip_speed(spec, fastest):.0f} m/s. Blades "
            f"and magnets may fly off above {highest_speed(spec):.0f} rpm; turbine.max_speed sets that limit."
        )
    volts = float(np.max(peak_voltage))
    if volts > highest_voltage(spec):
        yield (
            f"Overvoltage: the peak between two lines reaches {volts:.0f} V. Above {highest_voltage(spec):g} V it may "
            "harm the load, and whoever touches it; load.max_voltage sets that limit."
        )


def sun_doubts(spec: Spec, times: Any = 0.0) -> Iterator[str]:
    """Yield a doubt if the sun may soften the stator's bare rim. The resin's margin covers only the winding."""
    if not spec.operation.sun:
        return
    resistance = spec.stator.thickness / spec.resin_conductivity + 1 / STILL_FILM
    rise = spec.cooling.absorptance * spec.operation.sun(t=times) / (STILL_FILM + 1 / resistance)
    hottest = float(np.max(spec.operation.ambient(t=times) + rise))
    if hottest > spec.resin_limit:
        yield (
            f"In a calm, the sun alone may heat the stator's rim to {hottest:.0f} °C, past the {spec.resin_limit:g} °C "
            "at which its resin softens. Shade it, or paint it white and lower cooling.absorptance."
        )


def delta_doubts(circulating_current: Any, current: Any) -> Iterator[str]:
    """Yield a doubt if the current is less than what the third harmonic drives round a delta at any load."""
    if np.max(circulating_current**2 - current**2) > NOTABLE_CIRCULATING_LOSS * np.max(current**2):
        yield (
            f"The third harmonic drives up to {np.max(circulating_current):.3g} A round the delta, even with no load. "
            "That is more than the stated current, which must include it. "
            "Raise operation.current, or connect it in star."
        )


def cold_doubts(spec: Spec, coldest_safe: float) -> Iterator[str]:
    """Yield a doubt if the site's coldest day may weaken ferrite. The run itself sees only its stated ambient."""
    site = spec.site
    if site and "lowest_ambient" in site.model_fields_set and site.lowest_ambient < coldest_safe:
        yield (
            f"Below {coldest_safe:.0f} °C this current may weaken the ferrite for good, and the site gets as cold as "
            f"{site.lowest_ambient:g} °C. Run the case at that operation.ambient."
        )


def stall_doubts(spec: Spec, time: float, speed: float) -> Iterator[str]:
    is_running = spec.driver == "wind" and spec.load and not spec.load.brake and speed > 0
    if is_running and spec.wind and build_blades(spec).is_stalled(spec.wind(t=time), speed):
        yield (
            "The load holds the blades in stall, so they give only a part of their power. A little more voltage, or "
            "a lower turbine.tip_speed_ratio, would free them and make the winding far hotter."
        )


def warn_of_a_guessed_wire(spec: Spec, eddy_loss: Any, copper_loss: Any) -> None:
    """Warn if a notable eddy loss rests on a guessed wire. The guess errs on the hot side, so it is not a doubt."""
    if spec.guesses_the_wire and np.max(eddy_loss) > NOTABLE_EDDY_LOSS * np.max(eddy_loss + copper_loss):
        coils = spec.coils
        warn(
            f"The eddy loss, up to {np.max(eddy_loss):.3g} W, is that of {coils.strands} × "
            f"{1e3 * coils.bare_diameter:.2f} mm wire, which gives coils.fill_factor. More and thinner strands lose "
            "less. State coils.wire_diameter and coils.strands."
        )


def assumptions(spec: Spec, *, with_blades: bool) -> Iterator[str]:
    """Yield the sentences that a verdict rests on. `with_blades` says whether [turbine] drives the machine."""
    basis = "your own heat runs" if spec.calibration.runs else "two measured machines; one heat run of yours narrows it"
    yield f"The worst case is the hot end of a 90 % interval, which rests on {basis}."
    if spec.model != "network" and not spec.mesh.accuracy and (spec.mesh.order == 1 or spec.mesh.size):
        yield "The mesh is not the default, and its error is not in the interval. A coarse one is too cool."
    yield from _cooling_assumptions(spec)
    yield from _stator_assumptions(spec)
    yield from _rotor_assumptions(spec)
    if with_blades:
        yield from _blade_assumptions(spec)
    if spec.load:
        yield from _load_assumptions(spec)
    else:
        yield "Without a table [load], the voltage and the magnets' margin in a short circuit are not checked."


def _cooling_assumptions(spec: Spec) -> Iterator[str]:
    cooling = spec.cooling
    air = "at sea level" if spec.air_pressure == 1 else f"at {spec.air_pressure:.0%} of the pressure at sea level"
    yield f"It stands in open air {air}. A cover makes it hotter; its mounts and the discs' holes are not modelled."
    unmeasured = []
    if spec.rotor.topology != "double":
        unmeasured.append("a single rotor")
    if spec.rotor.cast:
        unmeasured.append("cast magnets")
    if unmeasured:
        yield f"No machine with {' or '.join(unmeasured)} has been measured, so the interval is wider."
    if cooling.stator:
        yield "cooling.stator is taken at its word: the interval does not cover an error in that film."
    elif cooling.has_given_flow:
        yield "The air flow is taken at its word. The film may or may not grow with it, and the interval covers both."
    if "gap_factor" in cooling.model_fields_set and cooling.gap_factor > max(calibrated("gap_factor"), 1.0):
        yield "cooling.gap_factor is above what the measured machines showed, and the interval is centred on it."
    if spec.operation.sun:
        yield "The sun is shared between the two sides. In the worst case it is all on one."


def _stator_assumptions(spec: Spec) -> Iterator[str]:
    coils = spec.coils
    stator = spec.stator
    if "softening" not in stator.model_fields_set and stator.resin != RESIN:
        yield f"The resin, {stator.resin}, is taken to hold to {spec.resin_limit:g} °C. State stator.softening."
    elif spec.resin_limit > SOFTENING_UNCURED:
        yield f"The resin holds to {spec.resin_limit:g} °C. Unless it is post-cured, vinyl ester softens near 60 °C."
    if spec.operation.copper_loss:
        return
    if spec.guesses_the_wire:
        yield f"The eddy loss is that of {coils.strands} × {1e3 * coils.bare_diameter:.2f} mm wire, from the fill."
    if coils.strands > 1:
        yield "Wires in hand share the current evenly. Unless they are twisted, more current circulates between them."
    if coils.connection == "delta" and spec.driver == "given":
        yield "The stated current is that inside a phase of the delta. What circulates in it is not added to that."


def _rotor_assumptions(spec: Spec) -> Iterator[str]:
    if "remanence" not in spec.magnets.model_fields_set:
        yield "The magnets are taken to be as strong as N40. State magnets.grade."
    if plain_name(spec.rotor.material) not in BUILT_IN:
        yield f"The discs, of {spec.rotor.material}, are taken to carry the field as mild steel does."
    if spec.turbine is None:
        yield "Without a table [turbine], no speed is questioned. Whether the rotor holds together is not checked."
    if not (spec.losses and spec.losses.rotation):
        yield "Friction and windage make no heat; losses.rotation adds them."
    yield "Eddy currents in the magnets and the discs are left out, and the magnets' glue or resin is not checked."


def _blade_assumptions(spec: Spec) -> Iterator[str]:
    turbine = spec.turbine
    assert turbine is not None
    furls = f"no more above {spec.furling_wind:.3g} m/s" if spec.furling_wind else "never furl"
    yield (
        f"The blades are taken at their word: they give {turbine.power_coefficient:.0%} of the wind's power, and "
        f"{furls}. Better blades or a late tail make it hotter."
    )
    yield f"They work in air of {spec.air_density:.4g} kg/m³. Hot air is thinner, and furls a tail a little later."
    if turbine.furling and spec.air_density != STANDARD_AIR:
        yield f"The tail furls at the thrust that {turbine.furling:g} m/s gives in standard air."


def _load_assumptions(spec: Spec) -> Iterator[str]:
    load = spec.load
    assert load is not None
    if load.battery and not load.brake:
        yield f"The battery stays at {load.battery:g} V, and takes all that comes. A flat one draws more current."
    yield "The cable, the rectifier and the load get hot too, and are not checked."
