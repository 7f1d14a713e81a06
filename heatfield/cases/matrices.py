"""The assembled finite-element equations of a linear conduction problem, for use with other solvers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.cases.problems import require_discretisation
from heatfield.errors import InputError
from heatfield.fem.assembly.terms import Terms
from heatfield.fem.model import Model
from heatfield.fem.problem import HeatProblem
from heatfield.inputs.arguments import in_unit


@dataclass(frozen=True, kw_only=True, eq=False)
class Matrices:
    """The terms of C dT/dt + K T = f, with one DOF for each of the n nodes. `matrices` describes them."""

    conductance: csr_array
    capacity: csr_array | None
    load: Array
    points: Array
    dirichlet_dofs: Array
    dirichlet_values: Array


def matrices(problem: HeatProblem, time: float | str = 0.0) -> Matrices:
    """Assemble the finite-element equations of a linear problem, C dT/dt + K T = f, with T in °C.

    K holds conduction, contacts and convection. f holds the sources, the heat fluxes, and convection from the ambient
    temperature. Dirichlet conditions (fixed temperatures) are listed but not applied, so K and C are symmetric.

    Args:
        problem: A `HeatProblem` without radiation, correlations, a network or thermostats, in which nothing varies
            with T, and no film coefficient with t.
        time: When to evaluate the load and the fixed temperatures, in s.

    Returns:
        An object with the SciPy sparse arrays `conductance` (K, in W/K) and `capacity` (C, in J/K, or None if a
        material has no density or specific heat), each of shape (n, n). Its NumPy arrays are `load` (f, in W), the
        nodes' `points` (in m, of shape (n, 3)), `dirichlet_dofs`, and their `dirichlet_values` (in °C). Each side of a
        contact has its own nodes, so n may exceed the mesh's count.

    Raises:
        InputError: The problem is not a `HeatProblem`, is incomplete, or has no constant matrices.

    Example:
        >>> import heatfield as hf
        >>> mesh = hf.box_mesh([0.1, 1], [4, 1])
        >>> faces = {"east": hf.Boundary(convection=hf.Convection(25, ambient=20))}
        >>> wall = hf.matrices(hf.HeatProblem(mesh, {"body": hf.Region("steel", power=100)}, faces))
        >>> round(float(wall.conductance.sum()), 6), round(float(wall.load.sum()), 6)  # hA, and 100 + 20 hA
        (25.0, 600.0)
    """
    if not isinstance(problem, HeatProblem):
        raise InputError(f"matrices takes a HeatProblem, but was given a {type(problem).__name__}.")
    require_discretisation(problem)
    seconds = float(in_unit("time", time, "s"))
    if problem.network.nodes or problem.thermostats:
        raise InputError("matrices takes a body without a network and without thermostats.")
    model = Model(problem, False)
    materials = [material for material, _ in model.materials.values()]
    if all(material.density is not None and material.specific_heat is not None for material in materials):
        model = Model(problem, True, model.layout)
    if reasons := list(dict.fromkeys(_nonlinear_terms(model))):
        raise InputError(
            f"This problem has no constant matrices: {'; '.join(reasons)}. Give constant values in their place, "
            "taken at a typical temperature."
        )
    terms = Terms(model)
    # The equations are linear, so the load is the heat that enters a body at 0 °C.
    zero = np.zeros(len(model.mesh.points))
    load = sum((term.heat(seconds, zero, np.empty(0)) for term in model.loads), start=np.zeros_like(zero))
    return Matrices(
        conductance=terms.with_films().copy(),  # the copies share no index arrays, which SciPy may change in place
        capacity=None if terms.mass is None else terms.mass.copy(),
        load=load,
        points=model.mesh.points.copy(),
        dirichlet_dofs=model.dirichlet.nodes,
        dirichlet_values=model.dirichlet.values(seconds),
    )


def _nonlinear_terms(model: Model) -> Iterator[str]:
    """Yield each reason why the matrices would change with temperature or with time."""
    if not all(term.linear for term in model.conduction):
        yield "a conductivity varies with T"
    if not all(term.linear for term in model.storage):
        yield "a material melts, or its heat capacity varies with T"
    if not model.interface.linear:
        yield "a joint's resistance varies with T"
    for load in model.all_loads:
        name = load.name.rpartition(".")[0]
        if load.radiant:
            yield f"'{name}' radiates"
        elif load.drivers:
            yield f"'{name}' has a correlation"
        elif not load.linear:
            yield f"a value of '{name}' varies with T"
        elif load.exchanges and "t" in load.coefficient.variables:
            yield f"the film coefficient of '{name}' varies with t"
