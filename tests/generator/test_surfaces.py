"""The table of surfaces, against the mesh whose faces it describes and the models that read it."""

from dataclasses import replace

import numpy as np
import pytest

from heatfield.generator.cooling.films import Cooling
from heatfield.generator.models.field import generator_problem
from heatfield.generator.models.machine import Generator
from heatfield.generator.models.network import generator_network
from heatfield.generator.models.surrogate import Trajectory, estimate
from heatfield.geometry.builders.generator.meshing import generator_mesh
from heatfield.lumped.solve import solve_network
from tests.machines import SMALL


def generator(topology: str = "double", cast: bool = False) -> Generator:
    machine = replace(SMALL, rotor=replace(SMALL.rotor, topology=topology, cast=cast, bore_radius=0.03))
    return Generator(machine, Cooling(machine, 300.0, 23.0), 100.0, 0.5)


@pytest.mark.parametrize(("topology", "cast"), [("double", False), ("single", True)])
def test_every_face_of_the_mesh_has_a_row_and_a_film(topology, cast):
    model = generator(topology, cast)
    mesh = generator_mesh(model.machine, 0.025, symmetry=True)
    assert set(mesh.faces) == set(model.surfaces())
    boundaries = generator_problem(model, mesh, {}).boundaries.values()
    cooled = [face for boundary in boundaries if boundary.convection for face in boundary.where]
    assert sorted(cooled) == sorted(set(mesh.faces) - {"stator_overhang"})


def test_a_change_in_the_table_reaches_all_three_models(monkeypatch):
    model = generator()
    mesh = generator_mesh(model.machine, 0.025, symmetry=True)

    def rotor_temperatures():
        network = solve_network(generator_network(model)).temperatures["rotor"][0]
        surrogate = estimate(model, Trajectory(np.zeros(1))).ends.magnets[0]
        return np.array([network, surrogate])

    usual = rotor_temperatures()
    table = dict(model.surfaces())
    table["disc_outer"] = replace(table["disc_outer"], film=None)
    monkeypatch.setattr(Generator, "surfaces", lambda self: table)
    assert np.all(rotor_temperatures() > usual + 1)
    assert "disc_outer" not in generator_problem(model, mesh, {}).boundaries
