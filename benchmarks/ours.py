"""heatfield on the workloads, through the default path of `heatfield run`. Results are values at the vertices."""

import timeit
import warnings
from dataclasses import replace

import numba
import numpy as np
import workloads as w

import heatfield as hf
from heatfield.fem.assembly.domain import Domain
from heatfield.fem.assembly.sparsity import Pattern
from heatfield.fem.solve import solve_heat
from heatfield.fvm import Grid, Side, TransportProblem
from heatfield.geometry.order import with_order
from heatfield.solvers.linear.kernels import multiply

warnings.simplefilter("ignore", hf.HeatfieldWarning)  # about the coarse mesh that warms up


def prepare(mesh):
    """A copy that has worked nothing out yet. It is linear, as the peers' is, and gets its order on the clock."""
    return mesh if isinstance(mesh, int) else replace(mesh)


def _wound(mesh):
    axes = w.MACHINE.coils.wire_axes(mesh.points[mesh.blocks[0].corners[mesh.regions["winding"]]].mean(axis=1))
    # The check for a coarse mesh asks about a few cells only.
    return lambda at: w.WINDING.axes(at) if len(at) % len(axes) else np.repeat(axes, len(at) // len(axes), axis=0)


def vertices(mesh):
    """The corner nodes of a mesh, in an order that does not depend on its numbering."""
    nodes = np.unique(mesh.blocks[0].corners)
    return nodes[np.lexsort(mesh.points[nodes].T)]


def problem(mesh, power, nonlinear=False, wound=None):
    wound = wound or replace(w.WINDING, axes=_wound(mesh))
    resin, glow = w.RESIN, None
    if nonlinear:
        resin = hf.Material(
            f"{resin.conductivity} * (1 + {w.WARMING} * (T - {w.AMBIENT}))", resin.density, resin.specific_heat
        )
        glow = hf.Radiation(w.EMISSIVITY, w.AMBIENT)
    regions = {"winding": hf.Region(wound, power_density=power), "resin": hf.Region(resin)}
    return hf.HeatProblem(
        mesh, regions, {"outside": hf.Boundary(convection=hf.Convection(w.FILM, w.AMBIENT), radiation=glow)}
    )


def transient(mesh, heating, tolerance=None):
    mesh, power = with_order(mesh, 2), w.source_density()
    power = hf.tabulated(heating.rows, power * heating.shares) if np.ptp(heating.shares) else power
    time = hf.Transient(heating.end, w.AMBIENT, heating.interval, tolerance)
    if heating.is_coupled:
        posed = w.coupled_generator(mesh)
        winding = posed.regions["winding"]
        winding = replace(winding, material=replace(winding.material, axes=_wound(mesh)))
        posed = replace(posed, regions={**posed.regions, "winding": winding})
    else:
        posed = problem(mesh, power, heating.nonlinear)
    fields = solve_heat(posed, time).temperatures
    return lambda: np.array([field[own].astype(np.float32) for own in [vertices(mesh)] for field in fields][1:])


def steady(mesh):
    mesh = with_order(mesh, 2)
    field = solve_heat(problem(mesh, w.source_density())).temperatures[0]
    return lambda: field[vertices(mesh)]


def assemble(mesh):
    """The pattern, a conduction matrix and a mass matrix."""
    mesh = with_order(mesh, 2)
    pattern, body = Pattern.of(mesh), Domain.of_cells(mesh, np.arange(mesh.cell_count))
    stiffness, mass = pattern.zeros(), pattern.zeros()
    body.add_stiffness(1.0, np.eye(3)[None], None, pattern, stiffness)
    body.add_mass(1.0, pattern, mass)
    x = mesh.points[:, 0]
    return lambda: 1e3 * np.array([x @ (pattern.matrix(entries) @ x) for entries in (stiffness, mass)])


def transport(cells):
    sides = {"west": Side(value=1), "cold": Side(["east", "south", "north", "bottom", "top"], value=0)}
    problem = TransportProblem(Grid.regular([1] * 3, [cells] * 3), w.DIFFUSIVITY, sides, w.VELOCITY, scheme="power-law")
    fields = hf.solve(problem).fields
    return fields.values


@numba.njit(parallel=True, fastmath=True)
def _read(first, second):
    total = 0.0
    for i in numba.prange(len(first)):
        total += first[i] * second[i]
    return total


def bandwidth(mesh):
    """Bytes a second: that a matrix-vector product must move, and that a dot product of long vectors reads."""
    mesh = with_order(mesh, 2)
    pattern, vector, long = Pattern.of(mesh), np.ones(len(mesh.points)), np.ones((2, 40_000_000))
    matrix = pattern.matrix(np.ones(len(pattern.columns)))
    product, read = (
        min(timeit.repeat(f, number=1, repeat=20)) for f in (lambda: multiply(matrix, vector), lambda: _read(*long))
    )
    return lambda: np.array([(12 * matrix.nnz + 20 * len(vector)) / product, long.nbytes / read])
