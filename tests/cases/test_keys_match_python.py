"""Each section of a case file and the Python class that it becomes take the same arguments, units and defaults."""

import dataclasses
import inspect
import typing
from collections.abc import Callable
from dataclasses import dataclass

import pytest

import heatfield as hf
from heatfield.cases.conduction import parts, shapes
from heatfield.cases.conduction import spec as conduction
from heatfield.cases.flow import spec as flow
from heatfield.cases.network import spec as network
from heatfield.cases.schema import sections
from heatfield.cases.schema.addressing import marks
from heatfield.cases.schema.fields import CaseFile, Section, Unit, build
from heatfield.cases.transport import spec as transport


@dataclass
class Twins:
    """A section and its Python class, with the names that only one of them has."""

    section: type[Section]
    target: Callable
    only_case: str = ""
    only_python: str = ""


HEADER = " ".join(CaseFile.model_fields)
TWINS = [
    Twins(sections.TimeSection, hf.Transient, only_python="halved"),
    Twins(sections.MaterialSection, hf.Material),
    Twins(
        conduction.Spec, hf.HeatProblem, f"{HEADER} geometry parts materials nodes links time solver", "network join"
    ),
    Twins(conduction.RegionSection, hf.Region, only_case="size"),
    Twins(conduction.BoundarySection, hf.Boundary),
    Twins(conduction.ConvectionSection, hf.Convection, only_python="exposure"),
    Twins(conduction.RadiationSection, hf.Radiation, only_python="view_factor facing"),
    Twins(conduction.ContactSection, hf.Contact, "between material", "first second highest"),
    Twins(conduction.ShapeCorrelationSection, hf.Correlation, "correlation", "name"),
    Twins(conduction.DiscCorrelationSection, hf.disc_convection, only_python="ambient"),
    Twins(parts.PartSection, hf.Part, "repeat_again", "radius shell count step"),
    Twins(shapes.Fin, hf.fin_mesh, "shape", "size"),
    Twins(shapes.Rod, hf.rod_mesh, "shape", "size"),
    Twins(shapes.Disc, hf.disc_mesh, "shape", "size"),
    Twins(shapes.HeatSink, hf.heat_sink_mesh, "shape", "size"),
    Twins(network.Spec, hf.Network, only_case=f"{HEADER} time"),
    Twins(network.NodeSection, hf.Node, only_case="power_scale"),
    Twins(network.ThermostatSection, hf.Thermostat),
    Twins(transport.GridSection, hf.fvm.Grid.regular, only_case="edges"),
    Twins(transport.EquationSection, hf.fvm.TransportProblem, "flow show_coefficients", "grid boundaries zones probes"),
    Twins(transport.SideSection, hf.fvm.Side),
    Twins(transport.ZoneSection, hf.fvm.Zone),
    Twins(flow.Spec, hf.LaminarFlow, only_case=f"{HEADER} time"),
]
every_pair = pytest.mark.parametrize("twins", TWINS, ids=lambda twins: twins.target.__qualname__)


def choices(declared):
    literals = [mark for mark in marks(declared) if typing.get_origin(mark) is typing.Literal]
    return {choice for literal in literals for choice in typing.get_args(literal)}


@every_pair
def test_keys_and_arguments_have_the_same_names(twins):
    keys = set(twins.section.model_fields)
    arguments = set(inspect.signature(twins.target).parameters)
    assert keys - arguments == set(twins.only_case.split())
    assert arguments - keys == set(twins.only_python.split())


@every_pair
def test_keys_and_arguments_have_the_same_units_choices_and_defaults(twins):
    is_class = dataclasses.is_dataclass(twins.target)
    units = {field.name: field.metadata.get("unit") for field in dataclasses.fields(twins.target)} if is_class else {}
    for name, argument in inspect.signature(twins.target).parameters.items():
        key = twins.section.model_fields.get(name)
        if key is None:
            continue
        key_units = {mark.symbol for mark in marks(key) if isinstance(mark, Unit)}
        if key_units and units.get(name) is not None:
            assert key_units == {units[name]}, name
        if choices(argument.annotation):
            assert choices(key) == choices(argument.annotation), name
        if isinstance(key.default, str | int | float) and argument.default is not argument.empty:
            assert key.default == argument.default, name


def test_a_key_that_the_class_lacks_is_never_dropped():
    class WiderZone(transport.ZoneSection):
        porosity: float = 0.5

    with pytest.raises(TypeError, match="porosity"):
        build(hf.fvm.Zone, WiderZone(where={"box": [[0], [1]]}))
