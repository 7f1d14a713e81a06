"""The generator as a HeatProblem, cooled through the air path of its lumped network."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from heatfield.fem.problem import Boundary, Convection, HeatProblem, Radiation, Region
from heatfield.generator.materials import emissivity, winding
from heatfield.generator.models.machine import Generator
from heatfield.generator.models.network import air_path
from heatfield.geometry.mesh import Mesh
from heatfield.inputs.functions import Function, as_function, derived
from heatfield.lumped.network import Network, Node
from heatfield.physics.materials import Solid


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
    path, boundaries = air_path(generator.cooling), _convection(generator, mesh)
    nodes = dict(path.nodes)
    if generator.radiation:
        boundaries |= _radiation(generator, mesh)
        nodes["gap_radiation"] = Node()
    if generator.cooling.is_sunny:
        boundaries |= _sunshine(generator, mesh)
    return HeatProblem(mesh, regions, boundaries, probes, Network(nodes, path.links))


def _convection(generator: Generator, mesh: Mesh) -> dict[str, Boundary]:
    cooling = generator.cooling
    to_gap = Convection(cooling.gap_film, node="gap_air")
    fixed = Convection(*generator.stator_film) if generator.stator_film else None
    in_gap = _present(mesh, "magnet_faces", "magnet_sides", "casting_faces", "disc_inner", "disc_bore")
    boundaries = {
        "stator_faces": Boundary(["stator_faces", "stator_bore"], convection=fixed or to_gap),
        "stator_rim": Boundary(convection=fixed or Convection(cooling.stator_rim_film, cooling.ambient)),
        "rotor_gap": Boundary(in_gap, convection=to_gap),
        "disc_outer": Boundary(convection=Convection(cooling.disc_film, cooling.ambient)),
        "disc_rim": Boundary(convection=Convection(cooling.rim_film, cooling.ambient)),
    }
    if "stator_back" in mesh.faces:
        boundaries["stator_back"] = Boundary(convection=fixed or Convection(cooling.back_film, cooling.ambient))
    if cooling.is_windy and not fixed:
        beyond_discs = _sees_beyond(generator.machine.rotor.covered_radius, cooling.mean_spacing)
        blown = Convection(cooling.overhang_film, cooling.ambient, exposure=beyond_discs)
        boundaries["stator_wind"] = Boundary("stator_faces", convection=blown)
    return boundaries


def _present(mesh: Mesh, *names: str) -> list[str]:
    return [name for name in names if name in mesh.faces]


def _sunshine(generator: Generator, mesh: Mesh) -> dict[str, Boundary]:
    stator, rotor = generator.machine.stator, generator.machine.rotor
    areas = {
        "disc_outer": rotor.gaps * np.pi * (rotor.covered_radius**2 - rotor.bore_radius**2),
        "stator_overhang": rotor.gaps * np.pi * (stator.outer_radius**2 - rotor.covered_radius**2),
        "stator_back": np.pi * (stator.outer_radius**2 - stator.inner_radius**2),
    }
    lit = _present(mesh, *areas)
    return {f"sun_on_{name}": Boundary(name, power=generator.cooling.sunshine(areas[name])) for name in lit}


def _radiation(generator: Generator, mesh: Mesh) -> dict[str, Boundary]:
    machine, cooling = generator.machine, generator.cooling
    sees_open_air = _sees_beyond(machine.rotor.covered_radius, cooling.mean_spacing)
    sees_stator = _sees_beyond(machine.stator.inner_radius, machine.disc_face - machine.stator.thickness / 2)

    def across_gap(faces: str, material: Solid, share: Function | float) -> Boundary:
        radiation = Radiation(emissivity(material), node="gap_radiation", view_factor=share, facing=True)
        return Boundary(faces, radiation=radiation)

    def outward(faces: list[str], material: Solid, share: Function | float) -> Boundary:
        return Boundary(faces, radiation=Radiation(emissivity(material), cooling.ambient, view_factor=share))

    boundaries = {
        "stator_radiation_to_rotor": across_gap(
            "stator_faces", generator.resin, derived(lambda f: 1 - f, sees_open_air)
        ),
        "stator_radiation_to_ambient": outward(["stator_faces", "stator_rim"], generator.resin, sees_open_air),
        "magnet_radiation": across_gap("magnet_faces", generator.magnet, 1.0),
        "disc_radiation_to_stator": across_gap("disc_inner", generator.steel, sees_stator),
        "disc_radiation_to_ambient": outward(["disc_outer", "disc_rim"], generator.steel, 1.0),
        "casting_radiation": across_gap("casting_faces", generator.resin, 1.0),
        "stator_back_radiation": outward(["stator_back"], generator.resin, 1.0),
    }
    return {name: each for name, each in boundaries.items() if _present(mesh, *np.atleast_1d(np.asarray(each.where)))}


def _sees_beyond(radius: float, distance: float) -> Function:
    """The view factor to all beyond `radius` in a parallel plane `distance` away, its edge taken as straight."""

    def view_factor(x: Any, y: Any) -> Any:
        past = np.hypot(x, y) - radius
        return (1 + past / np.hypot(past, distance)) / 2

    return as_function(view_factor)
