"""Run a conduction case."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from heatfield.arrays import Array
from heatfield.cases.conduction.absorber_report import with_absorber_report
from heatfield.cases.conduction.discs import disc_convection
from heatfield.cases.conduction.fin_report import with_fin_report
from heatfield.cases.conduction.meshing import build_mesh, join_distance, recipe
from heatfield.cases.conduction.result import heat_result
from heatfield.cases.conduction.spec import (
    BoundarySection,
    ContactSection,
    ConvectionSection,
    DiscCorrelationSection,
    ShapeCorrelationSection,
    Spec,
)
from heatfield.cases.network.spec import build_network
from heatfield.cases.options import RunOptions
from heatfield.cases.reporting.assessment import with_assessment
from heatfield.cases.schema.fields import build
from heatfield.cases.schema.sections import find_material
from heatfield.errors import InputError, prefixed, warn
from heatfield.fem.problem import Boundary, Contact, Convection, HeatProblem, Radiation, Region
from heatfield.fem.solve import HeatSolution
from heatfield.geometry.mesh import Mesh
from heatfield.inputs.functions import SPACE, as_function
from heatfield.physics.materials import Material
from heatfield.results.result import Result
from heatfield.solvers.time.stepping import ROOM_TEMPERATURE

HEAVY_LAYER = 0.05  # of a region's heat capacity


def run(spec: Spec, options: RunOptions) -> Result:
    regions = _regions(spec)  # before meshing, so that a mistyped material is reported at once
    time = spec.time.transient() if spec.time else None
    mesh, seconds = options.mesh(recipe(spec), lambda: build_mesh(spec), options.order_for(spec.mesh))
    boundaries = {}
    for name, section in spec.boundaries.items():
        with prefixed(f"boundaries.{name}"):
            boundaries[name] = _boundary(section, mesh)
    contacts = {}
    for name, contact in spec.contacts.items():
        with prefixed(f"contacts.{name}"):
            contacts[name] = _contact(contact, spec)
    problem = HeatProblem(
        mesh=mesh,
        regions=regions,
        boundaries=boundaries,
        probes=spec.probes,
        network=build_network(spec.nodes, spec.links, spec.thermostats),
        contacts=contacts,
        gravity=spec.gravity,
        join=join_distance(spec, mesh),
    )
    solution, assessment = options.solve(problem, time, spec, options.recording(time))
    if time:
        _warn_of_heavy_layers(spec, solution)
    result = with_fin_report(heat_result(solution, "conduction", seconds), spec.geometry, problem, solution)
    return with_assessment(with_absorber_report(result, spec), assessment)


def _contact(section: ContactSection, spec: Spec) -> Contact:
    layer: dict[str, Any] = {}
    if section.material is not None:
        material = find_material(section.material, spec.materials)
        conductivity = material.conductivity
        if isinstance(conductivity, Sequence) or as_function(conductivity).variables - {"T"}:
            raise InputError("A layer's material must have one conductivity, which may vary only with T.")
        layer = {"conductivity": as_function(conductivity), "highest": material.highest}
    first, second = section.between
    return build(Contact, section, omit=["between", "material"], first=first, second=second, **layer)


def _warn_of_heavy_layers(spec: Spec, solution: HeatSolution) -> None:
    """A contact stores no heat, so warn if its layer's material would store much beside the regions that it joins."""
    for joint in solution.model.joints:
        section = spec.contacts.get(joint.contact or "")
        if section is None or section.material is None or section.thickness is None:
            continue
        material = find_material(section.material, spec.materials)
        layer = _heat_capacity(material, joint.place) * section.thickness * joint.area
        for name in sorted({joint.first, joint.second} & solution.model.materials.keys()):
            region = _heat_capacity(solution.model.materials[name][0], joint.place) * solution.regions[name]["volume"]
            if layer > HEAVY_LAYER * region:
                warn(
                    f"contacts.{joint.contact} stores no heat, but its layer would store {layer / region:.0%} as much "
                    f"as regions.{name}, which therefore heats and cools too quickly. Draw the layer as a part."
                )


def _heat_capacity(material: Material, place: Array) -> float:
    """Return ρc at room temperature, or 0 if the material does not state it."""
    given = {"T": ROOM_TEMPERATURE, **dict(zip(SPACE, place, strict=True))}
    factors = [as_function(value or 0.0).clamped()(**given) for value in (material.density, material.specific_heat)]
    return float(np.prod(factors))


def _regions(spec: Spec) -> dict[str, Region]:
    regions = {}
    materials = {}  # regions that name the same material share one object
    for name, section in spec.regions.items():
        if section.material is not None and section.material not in materials:
            with prefixed(f"regions.{name}"):
                materials[section.material] = find_material(section.material, spec.materials)
        regions[name] = build(Region, section, omit=["size"], material=materials.get(section.material or ""))
    return regions


def _boundary(section: BoundarySection, mesh: Mesh) -> Boundary:
    convection = _convection(section.convection, mesh) if section.convection else None
    radiation = build(Radiation, section.radiation) if section.radiation else None
    return build(Boundary, section, convection=convection, radiation=radiation)


def _convection(section: ConvectionSection, mesh: Mesh) -> Convection:
    h = section.h
    if isinstance(h, ShapeCorrelationSection):
        h = h.as_correlation()
    elif isinstance(h, DiscCorrelationSection):
        if section.ambient is None:
            raise InputError("A correlation needs an ambient temperature.")
        h = build(disc_convection, h, radius=h.radius or _outer_radius(mesh), ambient=section.ambient).h
    return build(Convection, section, h=h)


def _outer_radius(mesh: Mesh) -> float:
    """Return the largest distance from the axis, which is y if the mesh is axisymmetric, and else z."""
    radial = mesh.points[:, :1] if mesh.axisymmetric else mesh.points[:, :2]
    return float(np.linalg.norm(radial, axis=1).max())
