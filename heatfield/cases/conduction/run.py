"""Run a conduction case."""

from dataclasses import replace

import numpy as np

from heatfield.cases.conduction.absorber_report import with_absorber_report
from heatfield.cases.conduction.fin_report import with_fin_report
from heatfield.cases.conduction.result import heat_result
from heatfield.cases.conduction.spec import BoundarySection, ConvectionSection, CorrelationSection, Spec
from heatfield.cases.network.spec import build_network
from heatfield.cases.options import RunOptions
from heatfield.cases.schema.sections import find_material
from heatfield.errors import InputError, prefixed
from heatfield.fem.problem import Boundary, Contact, Convection, HeatProblem, Radiation, Region
from heatfield.fem.solve import solve_heat
from heatfield.geometry.mesh import Mesh
from heatfield.geometry.readers.files import read_mesh
from heatfield.inputs.functions import Function, derived
from heatfield.physics import convection, fluids
from heatfield.results.result import Result


def run(spec: Spec, options: RunOptions) -> Result:
    regions = _regions(spec)  # before meshing, so that a mistyped material is reported at once
    time = spec.time.transient() if spec.time else None
    mesh, seconds = options.mesh(_recipe(spec), lambda: _mesh(spec), spec.mesh.order)
    boundaries = {}
    for name, section in spec.boundaries.items():
        with prefixed(f"boundaries.{name}"):
            boundaries[name] = _boundary(section, mesh)
    contacts = {name: Contact(*contact.between, contact.resistance) for name, contact in spec.contacts.items()}
    problem = HeatProblem(
        mesh=mesh,
        regions=regions,
        boundaries=boundaries,
        probes=spec.probes,
        network=build_network(spec.nodes, spec.links, spec.thermostats),
        contacts=contacts,
    )
    solution = solve_heat(
        problem, options.stepping(time), spec.solver.method, options.progress, options.recording(time)
    )
    result = with_fin_report(heat_result(solution, "conduction", seconds), spec.geometry, problem, solution)
    return with_absorber_report(result, spec)


def _recipe(spec: Spec) -> object:
    file = spec.mesh.file
    if file is None or not file.is_file():
        return spec.geometry, spec.mesh
    # Scripts and decks may include the files beside them.
    beside = sorted(file.parent.iterdir()) if file.suffix.lower() in (".geo", ".inp") else [file]
    return spec.mesh, [(path.stat().st_mtime_ns, path.stat().st_size) for path in beside if path.is_file()]


def _mesh(spec: Spec) -> Mesh:
    settings = spec.mesh
    if settings.file is None:
        with prefixed("geometry"):
            return replace(spec.geometry.mesh(settings.size), axisymmetric=bool(settings.axisymmetric))
    return read_mesh(
        settings.file,
        unit=settings.unit,
        size=settings.size,
        order=None,
        axisymmetric=settings.axisymmetric,
        merge=settings.merge,
    )


def _regions(spec: Spec) -> dict[str, Region]:
    regions, materials = {}, {}
    for name, section in spec.regions.items():
        if section.material is not None and section.material not in materials:
            with prefixed(f"regions.{name}"):
                materials[section.material] = find_material(section.material, spec.materials)
        regions[name] = Region(
            materials.get(section.material or ""), section.where, section.power, section.power_density, section.initial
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
        radiation=Radiation(glow.emissivity, glow.ambient, glow.node) if glow else None,
    )


def _film_coefficient(film: ConvectionSection, mesh: Mesh) -> Function:
    if not isinstance(film.h, CorrelationSection):
        return film.h
    if film.ambient is None:
        raise InputError("A correlation needs an ambient temperature.")
    formula = convection.disc_face if film.h.correlation == "disc-face" else convection.disc_rim
    radius = film.h.radius or float(np.linalg.norm(mesh.points[:, : 1 if mesh.axisymmetric else 2], axis=1).max())
    return derived(
        lambda rpm, hot, air: formula(radius, rpm, fluids.air(air), hot - air), film.h.speed, "T", film.ambient
    )
