"""NGSolve on the workloads."""

import netgen.meshing
import ngsolve as ng
import numpy as np
import schemes
import workloads as w

ng.SetNumThreads(2)
ng.SetHeapSize(50_000_000)
ng.ngsglobals.msg_level = 0
PRECONDITIONERS = [
    ("bddc", {"coarsetype": "h1amg"}),
    ("bddc", {"inverse": "sparsecholesky"}),
    ("h1amg", {}),
    ("multigrid", {"inverse": "sparsecholesky"}),
    ("local", {}),
]


def prepare(mesh):
    theirs = netgen.meshing.Mesh(dim=3)
    theirs.AddPoints(mesh.points)
    corners, tensors = mesh.blocks[0].corners[:, [0, 2, 1, 3]], w.conductivities(mesh)
    for name in ("winding", "resin"):
        theirs.AddElements(
            dim=3, index=theirs.AddRegion(name, dim=3), data=np.ascontiguousarray(corners[mesh.regions[name]]), base=0
        )
    ((faces, _),) = mesh.face_blocks(mesh.faces["outside"])
    theirs.AddElements(dim=2, index=theirs.AddRegion("outside", dim=2), data=faces.nodes, base=0)
    ordered = tensors[np.concatenate([mesh.regions["winding"], mesh.regions["resin"]])]
    return ng.Mesh(theirs), ordered, np.lexsort(mesh.points.T)


def as_operator(matrix):
    """On NumPy's arrays."""
    given, found = matrix.CreateRowVector(), matrix.CreateColVector()

    def apply(values):
        given.FV().NumPy()[:] = values
        found.data = matrix * given
        return found.FV().NumPy().copy()

    return apply


def _forms(mesh, tensors):
    space, cells = ng.H1(mesh, order=2), ng.L2(mesh, order=0, dim=9)
    k = ng.GridFunction(cells)
    k.vec.FV().NumPy()[:] = tensors.reshape(k.vec.FV().NumPy().shape)
    u, v = space.TnT()
    operator = (k.Reshape((3, 3)) * ng.grad(u)) * ng.grad(v) * ng.dx + w.FILM * u * v * ng.ds
    source = ng.LinearForm(w.source_density() * v * ng.dx("winding")).Assemble().vec
    return space, operator, source, ng.LinearForm(w.FILM * w.AMBIENT * v * ng.ds).Assemble().vec


def transient(prepared, heating, scheme, per_output):
    mesh, tensors, order = prepared
    with ng.TaskManager():
        space, operator, source, air = _forms(mesh, tensors)
        u, v = space.TnT()
        capacity = mesh.MaterialCF(
            {"winding": w.WINDING.density * w.WINDING.specific_heat}, default=w.RESIN.heat_capacity
        )
        stiffness = ng.BilinearForm(operator, symmetric=True).Assemble().mat
        mass = ng.BilinearForm(capacity * u * v * ng.dx, symmetric=True).Assemble().mat
        rest = ng.BilinearForm(space, nonassemble=True)
        rest += (w.RESIN.conductivity * w.WARMING * (u - w.AMBIENT) * ng.grad(u) * ng.grad(v)).Compile() * ng.dx(
            "resin"
        )
        rest += (w.EMISSIVITY * 5.670374419e-8 * ((u + 273.15) ** 4 - (w.AMBIENT + 273.15) ** 4) * v).Compile() * ng.ds
        conduct, apply_rest = as_operator(stiffness), as_operator(rest.mat)

        def factorise(weight):
            matrix = mass.CreateMatrix()
            matrix.AsVector().data = weight * mass.AsVector() + stiffness.AsVector()
            return as_operator(matrix.Inverse(inverse="sparsecholesky"))

        def rate(time, values):
            net = heating.load(time) * source.FV().NumPy() + air.FV().NumPy() - conduct(values)
            return net - apply_rest(values) if heating.nonlinear else net

        uniform = 1.0 * (np.arange(space.ndof) < mesh.nv)  # the basis is hierarchical
        return schemes.march(
            heating, scheme, per_output, uniform, factorise, as_operator(mass), rate, lambda values: values[order]
        )


def steady(prepared, name, options, tolerance):
    mesh, tensors, order = prepared
    with ng.TaskManager():
        space, operator, source, air = _forms(mesh, tensors)
        form = ng.BilinearForm(operator, symmetric=True)
        preconditioner = ng.Preconditioner(form, name, **options)
        form.Assemble()
        found = ng.GridFunction(space)
        found.vec.data = ng.CGSolver(form.mat, preconditioner.mat, tol=tolerance, maxiter=5000, printrates=False) * (
            source + air
        )
    return lambda: found.vec.FV().NumPy()[order]


def assemble(prepared):
    mesh = prepared[0]
    with ng.TaskManager():
        space = ng.H1(mesh, order=2)
        u, v = space.TnT()
        forms = [ng.BilinearForm(term * ng.dx, symmetric=True).Assemble() for term in (ng.grad(u) * ng.grad(v), u * v)]

    def energies():
        x = ng.GridFunction(space)
        x.Set(ng.x)
        return 1e3 * np.array([ng.InnerProduct(x.vec, form.mat * x.vec) for form in forms])

    return energies
