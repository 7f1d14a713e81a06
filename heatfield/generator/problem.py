"""The generator as a HeatProblem, cooled through the air path of its lumped network."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from heatfield.fem.problem import Boundary, Convection, HeatProblem, Radiation, Region
from heatfield.generator.materials import emissivity, winding
from heatfield.generator.model import Generator
from heatfield.generator.network import air_path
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
    path, boundaries = air_path(generator.cooling), _convection(generator, mesh)
    nodes = dict(path.nodes)
    if generator.radiation:
        boundaries |= _radiation(generator)
        nodes["gap_radiation"] = Node()
    return HeatProblem(mesh, regions, boundaries, probes, Network(nodes, path.links))


def _convection(generator: Generator, mesh: Mesh) -> dict[str, Boundary]:
    cooling = generator.cooling
    to_gap = Convection(cooling.gap_film, node="gap_air")
    fixed = Convection(*generator.stator_film) if generator.stator_film else None
    in_gap = [name for name in ("magnet_faces", "magnet_sides", "disc_inner", "disc_bore") if name in mesh.faces]
    boundaries = {
        "stator_faces": Boundary(["stator_faces", "stator_bore"], convection=fixed or to_gap),
        "stator_rim": Boundary(convection=fixed or Convection(cooling.stator_rim_film, cooling.ambient)),
        "rotor_gap": Boundary(in_gap, convection=to_gap),
        "disc_outer": Boundary(convection=Convection(cooling.disc_film, cooling.ambient)),
        "disc_rim": Boundary(convection=Convection(cooling.rim_film, cooling.ambient)),
    }
    if cooling.is_windy and not fixed:
        beyond_discs = _sees_beyond(generator.machine.rotor.radius, cooling.mean_spacing)
        blown = Convection(cooling.overhang_film, cooling.ambient, exposure=beyond_discs)
        boundaries["stator_wind"] = Boundary("stator_faces", convection=blown)
    return boundaries


def _radiation(generator: Generator) -> dict[str, Boundary]:
    machine, cooling = generator.machine, generator.cooling
    sees_open_air = _sees_beyond(machine.rotor.radius, cooling.mean_spacing)
    sees_stator = _sees_beyond(machine.stator.inner_radius, machine.disc_face - machine.stator.thickness / 2)

    def across_gap(faces: str, material: Solid, share: Function | float) -> Boundary:
        radiation = Radiation(emissivity(material), node="gap_radiation", view_factor=share, facing=True)
        return Boundary(faces, radiation=radiation)

    def outward(faces: list[str], material: Solid, share: Function | float) -> Boundary:
        return Boundary(faces, radiation=Radiation(emissivity(material), cooling.ambient, view_factor=share))

    return {
        "stator_radiation_to_rotor": across_gap(
            "stator_faces", generator.resin, derived(lambda f: 1 - f, sees_open_air)
        ),
        "stator_radiation_to_ambient": outward(["stator_faces", "stator_rim"], generator.resin, sees_open_air),
        "magnet_radiation": across_gap("magnet_faces", generator.magnet, 1.0),
        "disc_radiation_to_stator": across_gap("disc_inner", generator.steel, sees_stator),
        "disc_radiation_to_ambient": outward(["disc_outer", "disc_rim"], generator.steel, 1.0),
    }


def _sees_beyond(radius: float, distance: float) -> Function:
    """The view factor to all beyond `radius` in a parallel plane `distance` away, its edge taken as straight."""

    def view_factor(x: Any, y: Any) -> Any:
        past = np.hypot(x, y) - radius
        return (1 + past / np.hypot(past, distance)) / 2

    return as_function(view_factor)
