"""Build the models from a case's keys: the thermal one, the electrics, the limits, and the constants' posterior."""

import functools
from dataclasses import replace

import numpy as np

from heatfield.errors import prefixed, warn
from heatfield.generator.cooling.films import Cooling
from heatfield.generator.electrics.alternator import Alternator, phase_resistance
from heatfield.generator.electrics.blades import Blades
from heatfield.generator.electrics.circuit import Circuit
from heatfield.generator.electrics.field import GapField
from heatfield.generator.keys.cooling import CoolingSection
from heatfield.generator.keys.spec import Spec
from heatfield.generator.limits import Limits
from heatfield.generator.magnets import MagnetClass, MagnetLimits, magnet_class
from heatfield.generator.materials import COPPER, known_conductor, machine_solid
from heatfield.generator.models.machine import Generator
from heatfield.generator.uncertainty.constants import RESIN, calibrated, shipped_fit
from heatfield.generator.uncertainty.posterior import Posterior, Setting, scaled
from heatfield.inputs.functions import Value, derived
from heatfield.physics.materials import Solid

# A field depends on nothing but the machine's dimensions, and a study asks for the same one many times.
_gap_field = functools.lru_cache(maxsize=4)(GapField)


def build_generator(spec: Spec) -> Generator:
    """Return the generator at a standstill and without a load. `loaded` adds the speed and the losses."""

    def solid(key: str, name: str) -> Solid:
        with prefixed(key):
            return machine_solid(name, spec.materials)

    machine = spec.machine()
    operation = spec.operation
    cooling = spec.cooling
    film = spec.cooling.stator
    if machine.rotor.topology != "double":
        warn(
            f'No machine with rotor.topology = "{machine.rotor.topology}" has been measured. Its temperatures rest on '
            "constants from double rotors, and its interval is wider for that."
        )
    generator = Generator(
        machine=machine,
        cooling=Cooling(
            machine=machine,
            speed=0.0,
            ambient=operation.ambient,
            flow_coefficient=cooling.flow_coefficient,
            air_flow=cooling.air_flow,
            wind=spec.wind or 0.0,
            wind_factor=cooling.wind_factor,
            gap_law=cooling.gap_law,
            gap_factor=cooling.gap_factor,
            absorbed_sun=derived(np.multiply, operation.sun, cooling.absorptance) if operation.sun else 0.0,
            pressure=spec.air_pressure,
        ),
        winding_loss=0.0,
        fill_factor=spec.coils.fill,
        resin=solid("stator.resin", spec.stator.resin),
        wire=solid("coils.material", spec.coils.material),
        magnet=solid("magnets.material", spec.magnets.material),
        steel=solid("rotor.material", spec.rotor.material),
        radiation=cooling.radiation,
        stator_film=(film.h, film.ambient or operation.ambient) if film else None,
    )
    return scaled(generator, spec.calibration.logarithms())


def loaded(generator: Generator, alternator: Alternator, *, speed: Value, current: Value, magnets: Value) -> Generator:
    """Return the generator with the losses of this speed and current, which follow the winding's local temperature."""

    def winding_loss(amperes: float, rpm: float, temperature: float, magnet_temperature: float) -> float:
        copper_loss = alternator.copper_loss(amperes, temperature)
        return copper_loss + alternator.eddy_loss(rpm, temperature, magnet_temperature)

    return replace(
        generator,
        cooling=replace(generator.cooling, speed=speed),
        winding_loss=derived(winding_loss, current, speed, "T", magnets),
        rotation_loss=derived(np.multiply, speed, alternator.friction) if alternator.friction else 0.0,
    )


def build_alternator(spec: Spec) -> Alternator:
    machine = spec.machine()
    coils = spec.coils
    losses = spec.losses
    conductor = spec.conductor
    if coils.phase_resistance is None:
        resistance = phase_resistance(machine.coils, coils.turns, coils.fill, conductor)
    else:
        resistance = coils.phase_resistance / conductor.resistance_ratio(coils.resistance_temperature)
    is_stated = coils.resistivity or coils.phase_resistance or spec.operation.copper_loss
    if not is_stated and known_conductor(coils.material, spec.materials) is None:
        warn(
            f"The resistivity of {coils.material} is not known. From its thermal conductivity it is taken to be "
            f"{conductor.resistivity:.3g} Ω m. State coils.resistivity."
        )
    return Alternator(
        field=_gap_field(machine),
        turns=coils.turns,
        fill_factor=coils.fill,
        resistance=resistance,
        remanence=spec.magnets.remanence,
        weakening=-_magnet_class(spec).remanence_change,
        wire_diameter=coils.bare_diameter,
        conductor=conductor,
        is_delta=coils.connection == "delta",
        stated_eddy=losses.eddy / losses.speed**2 if losses and spec.states_eddy_loss else None,
        friction=losses.rotation / losses.speed if losses else 0.0,
    )


def build_circuit(spec: Spec, *, brake: bool = False) -> Circuit:
    load = spec.load
    assert load is not None
    if "remanence" not in spec.magnets.model_fields_set:
        warn("The magnets are taken to be N40, for their strength. State magnets.grade, or magnets.remanence.")
    line_resistance = 0.0
    direct_resistance = 0.0
    if load.cable:
        conductor_resistance = COPPER.resistivity * load.cable.length / load.cable.section
        if load.cable.side == "dc":
            direct_resistance = 2 * conductor_resistance
        else:
            line_resistance = conductor_resistance
    if brake or load.brake:
        return Circuit(alternator=build_alternator(spec), line_resistance=line_resistance)
    return Circuit(
        alternator=build_alternator(spec),
        battery=load.battery,
        resistor=load.resistor or 0.0,
        diode_drop=load.diode_drop,
        line_resistance=line_resistance,
        direct_resistance=direct_resistance + load.battery_resistance,
    )


def build_blades(spec: Spec, *, brake: bool = False) -> Blades:
    """Return the blades. A braked rotor has too little thrust to furl the tail."""
    assert spec.turbine is not None and spec.load is not None
    turbine = spec.turbine
    return Blades(
        diameter=turbine.diameter,
        power_coefficient=turbine.power_coefficient,
        tip_speed_ratio=turbine.tip_speed_ratio,
        air_density=spec.air_density,
        cut_in=turbine.cut_in,
        furling=None if brake or spec.load.brake else spec.furling_wind,
    )


def build_limits(spec: Spec) -> Limits:
    field = _gap_field(spec.machine())
    core, face = field.working_points
    magnets = MagnetLimits(
        material=_magnet_class(spec), remanence=spec.magnets.remanence, turns=spec.coils.turns, core=core, face=face
    )
    can_be_shorted = spec.load is not None and not spec.load.brake
    return Limits(wire=spec.coils.insulation, resin=spec.resin_limit, magnets=magnets, can_be_shorted=can_be_shorted)


def _magnet_class(spec: Spec) -> MagnetClass:
    magnets = spec.magnets
    usual = magnet_class(magnets.grade, magnets.remanence)
    return usual._replace(limit=magnets.grade, coercivity=magnets.coercivity or usual.coercivity)


def build_posterior(spec: Spec) -> Posterior:
    """Return the constants' posterior: that of the case's table [calibration], or else that of the shipped fit."""
    fit = shipped_fit()
    cooling = spec.cooling
    if spec.calibration.runs:
        settings = [Setting(**dict(run)) for run in spec.calibration.runs]
        rivals = _rivals_after(spec, settings[-1])
        posterior = Posterior(np.array(spec.calibration.covariance), fit["scatter"], settings, rivals)
        # A heat run shows the film and the resin only together, so a change in either leaves both unsure.
        is_changed = spec.lacks_the_measured_fan or spec.lacks_the_measured_resin
        return posterior.forgetting(["gap_factor", "conductivity"]) if is_changed else posterior
    resin = machine_solid(spec.stator.resin, spec.materials)
    values = {
        "conductivity": resin.conductivity if spec.stator.resin == RESIN else None,
        "specific_heat": resin.specific_heat if spec.stator.resin == RESIN else None,
        "gap_factor": cooling.gap_factor if cooling.gap_law == fit["law"] else None,
    }
    settings = [Setting(**setting) for setting in fit["settings"]]
    rivals = {name: fit["laws"][name]["gap_factor"] / cooling.gap_factor for name in _rival_correlations(spec)}
    posterior = Posterior(np.array(fit["covariance"]), fit["scatter"], settings, rivals)
    return posterior.forgetting([name for name, value in values.items() if value != calibrated(name)])


def _rival_correlations(spec: Spec) -> list[str]:
    """Return the gap correlations, other than the case's, that the interval must cover.

    They are the one that predicts the measurements best and, where the air flow is given, the one that follows it.
    """
    names = [shipped_fit()["law"]]
    if spec.cooling.has_given_flow:
        names.append("flow")
    return [name for name in names if name != spec.cooling.gap_law]


def _rivals_after(spec: Spec, run: Setting) -> dict[str, float]:
    """Return each correlation that may hold, with the factor on `gap_factor` that reproduces a heat run's fitted film.

    A run that names no correlation was fitted with the case's; or with the default one, if only the case has a fan.
    """
    cooling = spec.cooling
    fitted_with = cooling if run.air_flow is not None or not cooling.has_given_flow else CoolingSection()
    heat_run = Cooling(
        machine=spec.machine(),
        speed=run.speed,
        ambient=20.0,
        flow_coefficient=calibrated("flow_coefficient") * spec.calibration.factors.flow_coefficient,
        air_flow=run.air_flow,
        gap_law=run.gap_law or fitted_with.gap_law,
        gap_factor=run.gap_factor or fitted_with.gap_factor,
        pressure=run.pressure,
    )
    rivals = {}
    for name in dict.fromkeys([*_rival_correlations(spec), heat_run.gap_law, cooling.gap_law]):
        rival = replace(heat_run, gap_law=name, gap_factor=cooling.gap_factor)
        factor = float(heat_run.gap_film() / rival.gap_film())
        if name != cooling.gap_law or abs(factor - 1) > 1e-6:
            rivals[name] = factor
    return rivals
