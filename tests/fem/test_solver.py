import numba
import numpy as np
import pytest
import skfem
from skfem.helpers import dot, grad, mul

from heatfield.fem.model import Model
from heatfield.fem.problem import Boundary, Convection, HeatProblem, Radiation, Region
from heatfield.fem.solve import solve_heat
from heatfield.fem.system import HeatSystem
from heatfield.geometry.builders.boxes import box_mesh
from heatfield.lumped.network import Link, Network, Node
from heatfield.physics.materials import Material
from heatfield.solvers.time.stepping import Transient

UNIT = Material(1, 1, 1)


def cube(cells, order=2):
    return box_mesh([1, 1, 1], [cells] * 3, "tetrahedron", order)


@pytest.mark.parametrize("order", [1, 2])
def test_matrices_have_the_eigenvalues_of_scikit_fem(order):
    mesh, conductivity = cube(2, order), np.array([1.0, 2.0, 5.0])
    system = HeatSystem(Model(HeatProblem(mesh, {"body": Region(Material(conductivity, 1, 1))}), transient=True))
    linear = cube(2, 1)
    element = skfem.ElementTetP1() if order == 1 else skfem.ElementTetP2()
    basis = skfem.Basis(skfem.MeshTet(linear.points.T, linear.blocks[0].nodes.T), element, intorder=5)
    stiffness = skfem.BilinearForm(lambda u, v, _: dot(mul(np.diag(conductivity)[..., None, None], grad(u)), grad(v)))
    mass = skfem.BilinearForm(lambda u, v, _: u * v)
    for ours, form in ((system.terms.stiffness, stiffness), (system.terms.mass, mass)):
        theirs = np.linalg.eigvalsh(form.assemble(basis).toarray())
        assert np.linalg.eigvalsh(ours.toarray()) == pytest.approx(theirs, abs=1e-12)


@pytest.mark.long
def test_multigrid_agrees_with_factorisation_on_any_number_of_threads():
    boundaries = {"west": Boundary(temperature=100), "air": Boundary("*", convection=Convection(5, 20))}
    problem = HeatProblem(cube(11), {"body": Region(UNIT, power=30)}, boundaries)
    direct, automatic = solve_heat(problem, method="direct"), solve_heat(problem)
    assert automatic.solver.startswith("multigrid")
    assert automatic.temperatures[0] == pytest.approx(direct.temperatures[0], abs=1e-7)
    threads, fields = numba.get_num_threads(), []
    for count in (1, numba.config.NUMBA_NUM_THREADS):
        numba.set_num_threads(count)
        fields.append(solve_heat(problem).temperatures[0])
    numba.set_num_threads(threads)
    assert fields[0] == pytest.approx(fields[1], abs=1e-10)


def test_a_body_and_a_node_warm_each_other_within_each_step():
    network = Network({"air": Node(2.0, initial=90)})
    boundaries = {"all": Boundary("*", convection=Convection(1 / 6, node="air"))}
    problem = HeatProblem(cube(1), {"body": Region(Material(1e6, 1, 1))}, boundaries, network=network)
    solution = solve_heat(problem, Transient(1, 0))
    assert solution.regions["body"]["mean"] == pytest.approx(60 * (1 - np.exp(-1.5)), abs=0.005)
    assert solution.nodes["air"] == pytest.approx(60 + 30 * np.exp(-1.5), abs=0.005)


def test_facing_surfaces_exchange_like_parallel_plates():
    def facing(emissivity):
        return Radiation(emissivity, node="gap", facing=True)

    network = Network(
        {"gap": Node(), "wall": Node(temperature=20)}, {"far": Link.radiation("gap", "wall", 1, 1 / (1 / 0.3 - 0.5))}
    )
    boundaries = {"west": Boundary(temperature=300), "east": Boundary(radiation=facing(0.85))}
    solution = solve_heat(HeatProblem(cube(1), {"body": Region(Material(1e8))}, boundaries, network=network))
    expected = 5.670374419e-8 * (573.15**4 - 293.15**4) / (1 / 0.85 + 1 / 0.3 - 1)
    assert solution.boundaries["east"]["heat_flow"] == pytest.approx(-expected, rel=1e-6)
