"""Run a conduction case."""

from collections.abc import Sequence

import numpy as np

from heatfield.cases.conduction.absorber_report import with_absorber_report
from heatfield.cases.conduction.fin_report import with_fin_report
from heatfield.cases.conduction.meshing import build_mesh, join_distance, recipe
from heatfield.cases.conduction.result import heat_result
from heatfield.cases.conduction.spec import (
    BoundarySection,
    ContactSection,
    ConvectionSection,
    CorrelationSection,
    ShapeCorrelationSection,
    Spec,
)
from heatfield.cases.network.spec import build_network
from heatfield.cases.options import RunOptions
from heatfield.cases.reporting.assessment import with_assessment
from heatfield.cases.schema.sections import find_material
from heatfield.errors import InputError, prefixed
from heatfield.fem.problem import Boundary, Contact, Convection, Correlation, HeatProblem, Radiation, Region
from heatfield.geometry.mesh import Mesh
from heatfield.inputs.functions import Function, as_function, derived
from heatfield.physics import convection, fluids
from heatfield.results.result import Result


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
    result = with_fin_report(heat_result(solution, "conduction", seconds), spec.geometry, problem, solution)
    return with_assessment(with_absorber_report(result, spec), assessment)


def _contact(section: ContactSection, spec: Spec) -> Contact:
    conductivity = section.conductivity
    material = None if section.material is None else find_material(section.material, spec.materials)
    if material:
        given = material.conductivity
        if isinstance(given, Sequence) or as_function(given).variables - {"T"}:
            raise InputError("A layer's material must have one conductivity, which may vary only with T.")
        conductivity = as_function(given)
    return Contact(
        *section.between,
        resistance=section.resistance or 0.0,
        thickness=section.thickness,
        conductivity=conductivity,
        kind=section.kind,
        gap=section.gap,
        overall=section.overall,
        highest=material.highest if material else None,
    )


def _regions(spec: Spec) -> dict[str, Region]:
    regions, materials = {}, {}
    for name, section in spec.regions.items():
        if section.material is not None and section.material not in materials:
            with prefixed(f"regions.{name}"):
                materials[section.material] = find_material(section.material, spec.materials)
        regions[name] = Region(
            material=materials.get(section.material or ""),
            where=section.where,
            power=section.power,
            power_density=section.power_density,
            initial=section.initial,
            thickness=section.thickness,
        )
    return regions


def _boundary(section: BoundarySection, mesh: Mesh) -> Boundary:
    film, glow = section.convection, section.radiation
    return Boundary(
        where=section.where,
        temperature=section.temperature,
        heat_flux=section.heat_flux,
        power=section.power,
        convection=Convection(_film_coefficient(film, mesh), film.ambient, film.node) if film else None,
        radiation=Radiation(glow.emissivity, glow.ambient, glow.node, enclosure=glow.enclosure) if glow else None,
        cavity=section.cavity,
        symmetry=section.symmetry,
    )


def _film_coefficient(film: ConvectionSection, mesh: Mesh) -> Function | Correlation:
    if isinstance(film.h, ShapeCorrelationSection):
        return film.h.stated()
    if not isinstance(film.h, CorrelationSection):
        return film.h
    if film.ambient is None:
        raise InputError("A correlation needs an ambient temperature.")
    formula = convection.disc_face if film.h.correlation == "disc-face" else convection.disc_rim
    radius = film.h.radius or float(np.linalg.norm(mesh.points[:, : 1 if mesh.axisymmetric else 2], axis=1).max())
    return derived(
        lambda rpm, hot, air: formula(radius, rpm, fluids.air(air), hot - air), film.h.speed, "T", film.ambient
    )
