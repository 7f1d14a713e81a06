"""The tables that describe the cooling, and what heat runs have shown of it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import model_validator

from heatfield.arrays import Array
from heatfield.cases.schema.fields import (
    TIME,
    Duration,
    Fraction,
    Length,
    NonNegative,
    Number,
    Positive,
    Section,
    Switch,
    TemperatureInTime,
    describe,
    quantity,
    varying,
)
from heatfield.errors import InputError
from heatfield.generator.cooling.gap_correlations import GAP_CORRELATIONS
from heatfield.generator.uncertainty.constants import PRIORS, calibrated, shipped_fit
from heatfield.inputs.functions import Function


class FilmSection(Section):
    h: Annotated[Function, *varying("W/(m^2 K)", ("t", "T"), 0)] = describe("The film coefficient.")
    ambient: TemperatureInTime | None = describe("The temperature of the fluid. By default operation.ambient.", None)


class CoolingSection(Section):
    flow_coefficient: NonNegative = describe(
        "C in the air flow through one gap, C·ω·R³. The default is calibrated.", calibrated("flow_coefficient")
    )
    air_flow: Annotated[Function, *varying("m^3/s", TIME, 0)] | None = describe(
        "The air flow through one gap, whatever the speed. It overrides flow_coefficient.", None
    )
    gap_law: Literal[*GAP_CORRELATIONS] = describe(  # type: ignore[valid-type]
        "The correlation for the film in the gap. "
        'With flow_coefficient or air_flow, the default is "flow", which follows them.',
        shipped_fit()["law"],
    )
    gap_factor: Positive = describe(
        "A factor on that film. The default is calibrated for the default gap_law, and 1 for any other.",
        calibrated("gap_factor"),
    )
    wind_factor: NonNegative = describe("c in the wind's film, c·√v times that of still air; 0.5 to 1.3.", 0.9)
    radiation: Switch = describe("Whether heat radiates between stator and rotor, and to the surroundings.", True)
    stator: FilmSection | None = describe("A fixed film on every face of the stator.", None)
    absorptance: Fraction = describe("The share of operation.sun that the outer faces absorb.", 0.7)

    @property
    def has_given_flow(self) -> bool:
        return self.air_flow is not None or self.flow_coefficient != calibrated("flow_coefficient")

    @model_validator(mode="before")
    @classmethod
    def _follows_a_given_flow(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        if "gap_law" not in data and data.keys() & {"flow_coefficient", "air_flow"}:
            return {"gap_law": "flow", "gap_factor": 1.0, **data}
        default = shipped_fit()["law"]
        if data.get("gap_law", default) != default:  # the calibrated factor belongs to the default correlation
            return {"gap_factor": 1.0, **data}
        return data


class FactorsSection(Section):
    conductivity: Positive = describe("The factor on the resin's conductivity.", 1)
    specific_heat: Positive = describe("The factor on the resin's specific heat.", 1)
    flow_coefficient: Positive = describe("The factor on cooling.flow_coefficient.", 1)
    gap_factor: Positive = describe("The factor on cooling.gap_factor.", 1)
    wind_factor: Positive = describe("The factor on cooling.wind_factor.", 1)


class MeasuredRunSection(Section):
    """The machine as it was measured. The intervals widen again as the case departs from it."""

    radius: Length = describe("The radius of the discs.")
    gap: Length = describe("The distance from the magnets to the stator.")
    leg_width: Length = describe("The width of a coil's leg.")
    thickness: Length = describe("The thickness of the stator.")
    topology: str = describe("The rotor's topology.")
    cast: Switch = describe("Whether the magnets were cast in resin.")
    speed: Annotated[float, *quantity("rpm", 0)] = describe("The run's mean speed.")
    duration: Duration = describe("The run's duration.")
    pressure: Positive = describe("The air's pressure, in atmospheres.", 1)
    air_flow: Annotated[float, *quantity("m^3/s", 0)] | None = describe(
        "The air flow through one gap, if a fan drove it.", None
    )
    gap_law: Literal[*GAP_CORRELATIONS] | None = describe("The gap_law of the fit.", None)  # type: ignore[valid-type]
    gap_factor: Positive | None = describe("The gap_factor of the fit.", None)


class CalibrationSection(Section):
    """What `heatfield calibrate` has learnt from heat runs of this machine. It writes this table."""

    factors: FactorsSection = FactorsSection()
    covariance: list[list[Number]] | None = describe("The covariance of the factors' logarithms, in their order.", None)
    resin_conductivity: Annotated[float, *quantity("W/(m K)", 0)] | None = describe(
        "The conductivity of the resin that the heat runs had, before its factor.", None
    )
    implausible: Switch = describe(
        "The readings were far from what was expected. Delete it once you trust them.", False
    )
    runs: list[MeasuredRunSection] = []

    @model_validator(mode="after")
    def _is_whole(self) -> "CalibrationSection":
        if self.covariance is None and not self.runs:
            return self
        is_square = [len(row) for row in self.covariance or ()] == [len(PRIORS)] * len(PRIORS)
        if not (self.runs and is_square and np.linalg.eigvalsh(np.array(self.covariance)).min() >= 0):
            raise InputError("it is damaged. Delete the table, and run heatfield calibrate again.")
        return self

    def logarithms(self) -> Array:
        return np.log([getattr(self.factors, name) for name in PRIORS])
