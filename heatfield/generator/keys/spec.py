"""The keys of a generator case."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, model_validator

from heatfield.cases.schema.fields import CaseFile, Fraction, Kelvins, Length, Point, Section, Switch, describe
from heatfield.cases.schema.sections import ACCURACY, MaterialSection, SolverSection, TimeSection, find_solid
from heatfield.errors import InputError, prefixed
from heatfield.generator.electrics.field import GapField
from heatfield.generator.keys.cooling import CalibrationSection, CoolingSection
from heatfield.generator.keys.operation import OperationSection
from heatfield.generator.keys.parts import CoilsSection, LossesSection, MagnetsSection, RotorSection, StatorSection
from heatfield.generator.keys.system import STANDARD_AIR, LoadSection, SiteSection, TurbineSection
from heatfield.generator.keys.unused_keys import warn_of_unused_keys
from heatfield.generator.materials import COPPER, Conductor, estimated_conductor, known_conductor
from heatfield.generator.uncertainty.constants import RESIN, RESIN_DENSITY, calibrated
from heatfield.geometry.builders.generator.machine import Coils, Machine, Magnets, Rotor, Stator
from heatfield.inputs.functions import Function
from heatfield.physics.fluids import standard_pressure


class MeshSection(Section):
    size: Length | None = describe("The size of the elements in the coils. By default coils.leg_width / 3.5.", None)
    accuracy: Kelvins | None = describe(ACCURACY, None)
    order: Literal[1, 2] = describe("Linear or quadratic elements.", 2)
    symmetry: Switch = describe("Solve the smallest symmetric pieces; false meshes the whole machine.", True)


class SensorSection(Section):
    """A probe is a point, or this table."""

    at: Point = describe("x, y, z. The axis is z, and a coil and a magnet are centred on +x.")
    coupling: Fraction = describe("The share of the true rise above ambient that the instrument reads.", 1)


class Spec(CaseFile):
    model: Literal["full", "reduced", "network"] = describe(
        "Finite elements, their projection for long runs, or three nodes.", "full"
    )
    stator: StatorSection
    coils: CoilsSection
    rotor: RotorSection
    magnets: MagnetsSection
    operation: OperationSection
    load: LoadSection | None = None
    turbine: TurbineSection | None = None
    site: SiteSection | None = None
    losses: LossesSection | None = None
    cooling: CoolingSection = CoolingSection()
    calibration: CalibrationSection = CalibrationSection()
    materials: dict[str, MaterialSection] = {}
    probes: dict[str, Annotated[SensorSection, BeforeValidator(lambda v: {"at": v} if isinstance(v, list) else v)]] = {}
    mesh: MeshSection = MeshSection()
    time: TimeSection | None = None
    solver: SolverSection = SolverSection()

    @model_validator(mode="before")
    @classmethod
    def _has_the_calibrated_resin(cls, data: Any) -> Any:
        stator = data.get("stator")
        materials = data.get("materials", {})
        if not all(isinstance(table, Mapping) for table in (stator, materials)):
            return data
        # A case that changes epoxy and names no resin means that one, which used to be the default.
        name = stator.get("resin", "epoxy" if "epoxy" in materials else RESIN)
        given = materials.get(RESIN, {})
        if name == RESIN and isinstance(given, Mapping):
            fitted = {key: calibrated(key) for key in ("conductivity", "specific_heat")}
            materials = {**materials, RESIN: {**fitted, "density": RESIN_DENSITY, "highest": "300 degC", **given}}
        return {**data, "stator": {**stator, "resin": name}, "materials": materials}

    @model_validator(mode="after")
    def _can_be_run(self) -> "Spec":
        machine = self.machine()
        operation = self.operation
        if self.mesh.accuracy and self.model != "full":
            raise InputError('mesh.accuracy needs model = "full".')
        if operation.curve and not operation.wind:
            raise InputError("operation: a curve needs wind.")
        if self.driver is None:
            raise InputError(
                "operation: give speed and current (or copper_loss); or wind and a curve; or with a [load], one of "
                "speed and current; or with a [load] and a [turbine], the wind."
            )
        if self.load and GapField(machine).connections is None:
            raise InputError(
                f"coils.count ({machine.coils.count}) and magnets.count ({machine.magnets.count}) do not make three "
                "equal phases. The usual machine has four magnets on each disc for every three coils."
            )
        warn_of_unused_keys(self)
        return self

    @property
    def driver(self) -> Literal["given", "current", "speed", "wind"] | None:
        """What sets the speed and the current: both are "given", or the electrics work them out from one thing."""
        operation = self.operation
        if operation.curve or (operation.speed and (operation.current or operation.copper_loss)):
            return "given"
        if not self.load or operation.copper_loss:
            return None
        if operation.current or operation.speed:
            return "current" if operation.current else "speed"
        return "wind" if self.turbine and (operation.wind or self.mean_wind) else None

    @property
    def wind(self) -> Function | None:
        if self.operation.wind:
            return self.operation.wind
        return self.mean_wind if self.driver == "wind" else None

    @property
    def mean_wind(self) -> Function | None:
        return self.site.mean_wind if self.site else None

    @property
    def air_pressure(self) -> float:
        """The cooling air's pressure, in atmospheres. Dense air may be merely cold, so it gets no credit."""
        if self.site and self.site.altitude is not None:
            return standard_pressure(self.site.altitude)
        return min(self.turbine.air_density / STANDARD_AIR, 1.0) if self.turbine else 1.0

    @property
    def air_density(self) -> float:
        """The air's density at the blades, in kg/m³."""
        if self.turbine and "air_density" in self.turbine.model_fields_set:
            return self.turbine.air_density
        return STANDARD_AIR * self.air_pressure

    @property
    def furling_delay(self) -> float:
        """The wind that furls the tail here, over that in standard air. A gravity tail furls at a fixed thrust."""
        return math.sqrt(STANDARD_AIR / self.air_density)

    @property
    def furling_wind(self) -> float | None:
        return self.turbine.furling * self.furling_delay if self.turbine and self.turbine.furling else None

    @property
    def conductor(self) -> Conductor:
        coils = self.coils
        with prefixed("coils.material"):
            known = known_conductor(coils.material, self.materials)
            if coils.resistivity:
                return replace(known or COPPER, resistivity=coils.resistivity)
            return known or estimated_conductor(find_solid(coils.material, self.materials))

    @property
    def states_eddy_loss(self) -> bool:
        return self.losses is not None and "eddy" in self.losses.model_fields_set

    @property
    def guesses_the_wire(self) -> bool:
        """Whether the eddy loss rests on a diameter that is worked out from the fill."""
        return not (self.coils.wire_diameter or self.states_eddy_loss or self.operation.copper_loss)

    @property
    def resin_conductivity(self) -> float:
        with prefixed("stator.resin"):
            return float(find_solid(self.stator.resin, self.materials).conductivity)

    @property
    def lacks_the_measured_resin(self) -> bool:
        measured = self.calibration.resin_conductivity
        return measured is not None and not math.isclose(measured, self.resin_conductivity, rel_tol=1e-3)

    @property
    def lacks_the_measured_fan(self) -> bool:
        """Whether every heat run had a fan, and this case has none."""
        runs = self.calibration.runs
        return bool(runs) and all(run.air_flow is not None for run in runs) and not self.cooling.has_given_flow

    @property
    def resin_limit(self) -> float:
        """The temperature in °C at which the resin softens. It is no higher than its material's `highest`."""
        with prefixed("stator.resin"):
            highest = find_solid(self.stator.resin, self.materials).highest
        return min(self.stator.softening, float(highest or math.inf))

    def functions(self) -> list[Function]:
        """Return all of a run's conditions that may vary with time."""
        return list(dict.fromkeys([*self.operation.functions(), *filter(None, [self.wind])]))

    def machine(self) -> Machine:
        def dimensions(kind: Any, section: Section, **defaults: float) -> Any:
            given = {name: getattr(section, name) for name in kind.__dataclass_fields__}
            return kind(**defaults | {name: value for name, value in given.items() if value is not None})

        return Machine(
            dimensions(Stator, self.stator),
            dimensions(Coils, self.coils),
            dimensions(Rotor, self.rotor),
            dimensions(Magnets, self.magnets, inner_radius=self.coils.window_radius),
        )
