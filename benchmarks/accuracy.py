"""Refining to an accuracy: its rate at singular corners, its cost, and NGSolve's adaptive loop beside it.

Run it from the project's folder, with some of: rates cost ngsolve.
"""

import sys
import warnings
from dataclasses import replace
from time import perf_counter
from unittest import mock

import numpy as np

sys.path.insert(0, ".")

import heatfield as hf
from heatfield.fem.adaptivity import adaptation
from heatfield.fem.solve import solve_heat
from heatfield.geometry.refinement.uniform import refined
from tests.fem.adaptivity import problems

CORNERS = {"L-shape": (problems.l_shape, 2), "Fichera": (problems.fichera, 3)}
PROBES = np.array([[-0.2, -0.15, 0.1], [-0.45, 0.3, -0.05], [0.35, -0.1, -0.3], [-0.06, 0.05, -0.04]])


def corner(name):
    """The problem with our probes, and their exact values."""
    family, dimension = CORNERS[name]
    problem = family(np.random.default_rng(0))[0]
    probes = {str(index): point[:dimension].tolist() for index, point in enumerate(PROBES)}
    exact = [problem.boundaries["all"].temperature(*point) for point in probes.values()]
    return replace(problem, mesh=problems.notched(dimension), probes=probes), np.array(exact)


def error(probes, exact):
    return np.abs(np.array(list(probes.values())) - exact).max()


def slope(points):
    return np.polyfit(*np.log(points).T, 1)[0]


def rates():
    for name, requests, levels in (
        ("L-shape", 10.0 ** -np.arange(1, 5.1, 0.5), 8),
        ("Fichera", 10.0 ** -np.arange(1, 3.1, 0.4), 5),
    ):
        (problem, exact), uniform = corner(name), []
        results = [hf.solve(problem, accuracy=request) for request in requests]
        adapted = [(result.unknowns, error(result.probes, exact)) for result in results]
        for _ in range(levels):
            problem = replace(problem, mesh=refined(problem.mesh))
            solution = solve_heat(problem)
            uniform.append((solution.unknowns, error(solution.probes, exact)))
        for label, points in (("adapted", adapted), ("uniform", uniform)):
            print(f"{name}, {label}: error ∝ N^{slope(points[1:]):.2f};", *(f"{n} {e:.1e};" for n, e in points))
        needed = next(n for n, e in adapted if e <= uniform[-1][1]) if adapted[-1][1] <= uniform[-1][1] else np.nan
        print(f"{name}: {needed} unknowns do as well as {uniform[-1][0]} uniform ones")


def cost():
    """Against building the first mesh, refining it, and solving once on the last."""
    steady = {"time": None, "mesh.accuracy": 0.02}
    runs = {
        "Fichera, 0.003 K": lambda: hf.solve(corner("Fichera")[0], accuracy=0.003),
        "heat sink, steady, 0.002 K": hf.load("heat-sink", steady | {"mesh.accuracy": 0.002}).run,
        "600 W generator, steady, 0.02 K": hf.load("generator-600w", steady).run,
        "600 W generator, heat run, 0.02 K": hf.load("generator-600w", {"mesh.accuracy": 0.02}).run,
    }
    for name, run in runs.items():
        refining = []

        def timed(*arguments, refine=adaptation.finer_mesh, refining=refining):
            began, mesh = perf_counter(), refine(*arguments)
            refining.append(perf_counter() - began)
            return mesh

        with mock.patch.object(adaptation, "finer_mesh", timed):
            began, result = perf_counter(), run()
        whole, last = (
            perf_counter() - began,
            sum(refining) + sum(result.seconds[key] for key in ("mesh", "assemble", "solve")),
        )
        print(
            f"{name}: {result.outputs['mesh_accuracy']['unknowns']}, {whole:.1f} s, {whole / last:.1f} times the last "
            "mesh"
        )


def ngsolve():
    """Its usual loop: quadratic elements, a recovered flux as the estimate, and bisection of what has a quarter of the
    most.

    That estimate is of the energy, so the loop is stopped by the true error, which a user would not have.
    """
    import ngsolve as ng
    from netgen import occ

    def theirs(dimension, exact, target):
        x, y, z, source = ng.x, ng.y, ng.z, 0
        if dimension == 2:
            shape = occ.MoveTo(-1, -1).Rectangle(2, 2).Face() - occ.Rectangle(1, 1).Face()
            held = 100 * (x * x + y * y) ** (1 / 3) * ng.sin(2 / 3 * (ng.atan2(x - y, -x - y) + 3 * np.pi / 4))
        else:
            shape, square = occ.Box((-1, -1, -1), (1, 1, 1)) - occ.Box((0, 0, 0), (1, 1, 1)), x * x + y * y + z * z
            held, source = 20 * square**0.25, -15 * square**-0.75
        mesh = ng.Mesh(occ.OCCGeometry(shape, dim=dimension).GenerateMesh(maxh=1))
        while True:
            space = ng.H1(mesh, order=2, dirichlet=".*")
            (u, v), field = space.TnT(), ng.GridFunction(space)
            field.Set(held, ng.BND)
            form = ng.BilinearForm(ng.grad(u) * ng.grad(v) * ng.dx, symmetric=True).Assemble()
            load = ng.LinearForm(ng.CF(source + 1e-300) * v * ng.dx(bonus_intorder=2)).Assemble()
            field.vec.data += form.mat.Inverse(space.FreeDofs(), "sparsecholesky") * (load.vec - form.mat * field.vec)
            if np.abs([field(mesh(*point[:dimension])) for point in PROBES] - exact).max() <= target:
                return space.ndof
            flux = ng.GridFunction(ng.HDiv(mesh, order=1))
            flux.Set(ng.grad(field))
            errors = ng.Integrate((ng.grad(field) - flux) ** 2, mesh, element_wise=True).NumPy()
            elements = mesh.ngmesh.Elements2D() if dimension == 2 else mesh.ngmesh.Elements3D()
            if dimension == 3:
                mesh.ngmesh.Elements2D().NumPy()["refine"] = False
            elements.NumPy()["refine"] = errors > 0.25 * errors.max()
            mesh.Refine()

    for name, request in (("L-shape", 1e-4), ("Fichera", 0.003)):
        problem, exact = corner(name)
        hf.solve(problem, accuracy=0.1)  # loads the compiled code
        began, result = perf_counter(), hf.solve(problem, accuracy=request)
        print(
            f"{name}, {request} K: heatfield {perf_counter() - began:.2f} s, {result.unknowns} unknowns, off by "
            f"{error(result.probes, exact):.1e}"
        )
        ng.SetNumThreads(2)
        with ng.TaskManager():
            began, unknowns = perf_counter(), theirs(CORNERS[name][1], exact, request)
        print(f"{name}, {request} K: NGSolve {perf_counter() - began:.2f} s, {unknowns} unknowns")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for benchmark in sys.argv[1:] or ("rates", "cost", "ngsolve"):
        globals()[benchmark]()
