"""The generator as a HeatProblem, cooled through the air path of its lumped network."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from heatfield.fem.problem import Boundary, Convection, HeatProblem, Radiation, Region
from heatfield.generator.cooling.surfaces import GAP_AIR, Film, Radiates, Surfaces
from heatfield.generator.materials import winding
from heatfield.generator.models.machine import Generator
from heatfield.generator.models.network import air_path
from heatfield.geometry.mesh import Mesh
from heatfield.inputs.functions import Function, as_function, derived
from heatfield.lumped.network import Network, Node

_Shared = TypeVar("_Shared")

GAP_RADIATION = "gap_radiation"  # the node through which all that faces the gap exchanges radiation
# Each convective boundary, and the surfaces that it gathers.
_CONVECTIVE = {
    "stator_faces": ["stator_faces", "stator_bore"],
    "stator_rim": ["stator_rim"],
    "rotor_gap": ["magnet_faces", "magnet_sides", "casting_faces", "disc_inner", "disc_bore"],
    "disc_outer": ["disc_outer"],
    "disc_rim": ["disc_rim"],
    "stator_back": ["stator_back"],
}


def generator_problem(generator: Generator, mesh: Mesh, probes: Mapping[str, Sequence[float]]) -> HeatProblem:
    wound = winding(generator.fill_factor, generator.wire, generator.resin, generator.machine.coils.wire_axes)
    regions = {
        "winding": Region(wound, power=generator.winding_loss),
        "resin": Region(generator.resin),
        "magnets": Region(generator.magnet),
        "discs": Region(generator.steel, power=generator.rotation_loss),
    }
    if "rotor_resin" in mesh.regions:
        regions["rotor_resin"] = Region(generator.resin)
    path = air_path(generator.cooling)
    nodes = dict(path.nodes)
    if generator.radiation:
        nodes[GAP_RADIATION] = Node()
    surfaces = generator.surfaces()
    boundaries = _convection(generator, surfaces, mesh)
    boundaries |= _radiation(generator, surfaces, mesh)
    boundaries |= _sunshine(generator, surfaces, mesh)
    return HeatProblem(mesh, regions, boundaries, probes, Network(nodes, path.links))


def _convection(generator: Generator, surfaces: Surfaces, mesh: Mesh) -> dict[str, Boundary]:
    def convection(film: Film, exposure: Function | float = 1.0) -> Convection:
        if film.fluid == GAP_AIR:
            return Convection(film.h, node=GAP_AIR, exposure=exposure)
        return Convection(film.h, film.temperature, exposure=exposure)

    boundaries = {}
    for name, gathered in _CONVECTIVE.items():
        faces = _present(mesh, gathered)
        if not faces:
            continue
        if film := _shared(surfaces[face].film for face in faces):
            boundaries[name] = Boundary(faces, convection=convection(film))
    if film := surfaces["stator_overhang"].film:
        boundaries["stator_wind"] = Boundary("stator_faces", convection=convection(film, _overhang_share(generator)))
    return boundaries


def _radiation(generator: Generator, surfaces: Surfaces, mesh: Mesh) -> dict[str, Boundary]:
    machine = generator.machine
    to_open_air = _overhang_share(generator)
    to_rotor = derived(lambda share: 1 - share, to_open_air)
    to_stator = _view_factor_beyond(machine.stator.inner_radius, machine.disc_face - machine.stator.thickness / 2)
    # Each radiative boundary, the surfaces that it gathers, and its view factor.
    radiative: list[tuple[str, list[str], Function | float]] = [
        ("stator_radiation_to_rotor", ["stator_faces"], to_rotor),
        ("stator_radiation_to_ambient", ["stator_overhang", "stator_rim"], to_open_air),
        ("magnet_radiation", ["magnet_faces"], 1.0),
        ("disc_radiation_to_stator", ["disc_inner"], to_stator),
        ("disc_radiation_to_ambient", ["disc_outer", "disc_rim"], 1.0),
        ("casting_radiation", ["casting_faces"], 1.0),
        ("stator_back_radiation", ["stator_back"], 1.0),
    ]
    boundaries = {}
    for name, gathered, view_factor in radiative:
        # The view factor, which fades across the discs' edge, picks the overhang out of the stator's faces.
        faces = ["stator_faces" if surface == "stator_overhang" else surface for surface in gathered]
        if not _present(mesh, faces):
            continue
        radiates = _shared(surfaces[surface].radiates for surface in gathered)
        emissivity = _shared(surfaces[surface].emissivity for surface in gathered)
        if radiates is Radiates.ACROSS_GAP:
            radiation = Radiation(emissivity, node=GAP_RADIATION, view_factor=view_factor, facing=True)
            boundaries[name] = Boundary(faces, radiation=radiation)
        elif radiates is Radiates.TO_AMBIENT:
            radiation = Radiation(emissivity, generator.cooling.ambient, view_factor=view_factor)
            boundaries[name] = Boundary(faces, radiation=radiation)
    return boundaries


def _sunshine(generator: Generator, surfaces: Surfaces, mesh: Mesh) -> dict[str, Boundary]:
    stator = generator.machine.stator
    rotor = generator.machine.rotor
    areas = {
        "disc_outer": rotor.gaps * np.pi * (rotor.covered_radius**2 - rotor.bore_radius**2),
        "stator_overhang": rotor.gaps * np.pi * (stator.outer_radius**2 - rotor.covered_radius**2),
        "stator_back": np.pi * (stator.outer_radius**2 - stator.inner_radius**2),
    }
    sunlit = [name for name in _present(mesh, areas) if surfaces[name].is_sunlit]
    return {f"sun_on_{name}": Boundary(name, power=generator.cooling.sunshine(areas[name])) for name in sunlit}


def _present(mesh: Mesh, names: Iterable[str]) -> list[str]:
    return [name for name in names if name in mesh.faces]


def _shared(values: Iterable[_Shared]) -> _Shared:
    """Return the one value on which the surfaces of a boundary must agree."""
    (value,) = set(values)
    return value


def _overhang_share(generator: Generator) -> Function:
    """Return the view factor from the stator's faces to the open air beyond the discs."""
    return _view_factor_beyond(generator.machine.rotor.covered_radius, generator.cooling.mean_spacing)


def _view_factor_beyond(radius: float, distance: float) -> Function:
    """Return the view factor to all beyond `radius` in a parallel plane `distance` away, its edge taken as straight."""

    def view_factor(x: Any, y: Any) -> Any:
        past = np.hypot(x, y) - radius
        return (1 + past / np.hypot(past, distance)) / 2

    return as_function(view_factor)
