"""NGSolve on the whole coupled generator: one Cholesky factorisation, and the mild terms taken explicitly."""

import netgen.meshing
import ngsolve as ng
import numpy as np
import schemes
import workloads as w
from with_ngsolve import as_operator

from heatfield.inputs.functions import as_function

SIGMA, KELVIN = 5.670374419e-8, 273.15
USUAL = 40.0  # °C, at which the matrix takes the films
TABULATED = w.AMBIENT + np.concatenate([[-50], np.linspace(0, 1, 40) ** 3 * 80])


def prepare(mesh):
    theirs, problem = netgen.meshing.Mesh(dim=3), w.coupled_generator(mesh)
    theirs.AddPoints(mesh.points)
    corners, axes, tensors = mesh.blocks[0].corners[:, [0, 2, 1, 3]], w.wire_axes(mesh), []
    for name, region in problem.regions.items():
        cells = mesh.regions[name]
        theirs.AddElements(dim=3, index=theirs.AddRegion(name, dim=3), data=corners[cells].copy(), base=0)
        principal = np.broadcast_to(region.material.conductivity, 3)
        tensors.append(np.einsum("cji,j,cjk->cik", axes[cells], principal, axes[cells]))
    for name in {face for key, each in problem.boundaries.items() for face in np.atleast_1d(each.where or key)}:
        ((faces, _),) = mesh.face_blocks(mesh.faces[name])
        theirs.AddElements(dim=2, index=theirs.AddRegion(str(name), dim=2), data=faces.nodes, base=0)
    return ng.Mesh(theirs), np.concatenate(tensors), np.lexsort(mesh.points.T), problem


def _table(points, values, argument):
    if not np.ptp(values):
        return float(np.mean(values))
    return ng.BSpline(2, [points[0], *points, points[-1]], [*values, values[-1]])(argument)


def _of_temperature(value):
    return as_function(value)(T=TABULATED, t=0.0) + 0 * TABULATED


def _of_radius(value):
    radii = np.linspace(0, 0.25, 500)
    return _table(radii, as_function(value)(x=radii, y=0 * radii) + 0 * radii, ng.sqrt(ng.x**2 + ng.y**2))


def transient(prepared, heating, scheme, per_output):
    mesh, tensors, order, problem = prepared
    with ng.TaskManager():
        space, k = ng.H1(mesh, order=2), ng.GridFunction(ng.L2(mesh, order=0, dim=9))
        k.vec.FV().NumPy()[:] = tensors.reshape(k.vec.FV().NumPy().shape)
        (u, v), field = space.TnT(), ng.GridFunction(space)
        stiffness, given, to_air = ng.BilinearForm(space, symmetric=True), ng.LinearForm(space), ng.LinearForm(space)
        stiffness += (k.Reshape((3, 3)) * ng.grad(u)) * ng.grad(v) * ng.dx
        for name, region in problem.regions.items():
            if region.power:
                slope, level = np.polyfit(TABULATED[1:], _of_temperature(region.power)[1:], 1)
                volume = ng.Integrate(1, mesh, definedon=mesh.Materials(name))
                stiffness += -float(slope / volume) * u * v * ng.dx(name)
                given += float(level / volume) * v * ng.dx(name)
        rest, steepness = ng.BilinearForm(space, nonassemble=True), ng.BilinearForm(space, symmetric=True)
        steepness += ng.Parameter(0) * u * v * ng.dx  # for the same pattern
        glow, facing = ng.Parameter(0), []
        for name, each in problem.boundaries.items():
            ds = ng.ds("|".join(np.atleast_1d(each.where or name)))
            if (film := each.convection) and film.node:
                h = float(_of_temperature(film.h)[0])
                stiffness += h * u * v * ds
                to_air += h * v * ds
            elif film:
                films = _of_temperature(film.h)
                rest += (_table(TABULATED, films, u) * (u - w.AMBIENT) * v).Compile() * ds
                steepness += float(np.interp(USUAL, TABULATED, films)) * u * v * ds
            else:
                emissivity = each.radiation.emissivity
                emissivity /= 1 - emissivity / 2 * bool(each.radiation.node)
                share = ng.CF(emissivity * SIGMA * _of_radius(each.radiation.view_factor))
                far = glow if each.radiation.node else (w.AMBIENT + KELVIN) ** 4
                rest += (share * ((u + KELVIN) ** 4 - far) * v).Compile() * ds
                facing += [(share, ds)] * bool(each.radiation.node)
        capacities = {name: r.material.density * r.material.specific_heat for name, r in problem.regions.items()}
        mass = ng.BilinearForm(mesh.MaterialCF(capacities) * u * v * ng.dx, symmetric=True).Assemble().mat
        stiffness, steepness = stiffness.Assemble().mat, steepness.Assemble().mat
        given, to_air = (form.Assemble().vec.FV().NumPy() for form in (given, to_air))
        uniform = 1.0 * (np.arange(space.ndof) < mesh.nv)  # the basis is hierarchical
        seen = sum(ng.Integrate(share * ds, mesh) for share, ds in facing)
        emitted = [(share * (field + KELVIN) ** 4).Compile() * ds for share, ds in facing]
        air_capacity_rate = float(as_function(w.GENERATOR.cooling.air_capacity_rate)(T=USUAL, t=0.0))
        conduct, apply_rest = as_operator(stiffness), as_operator(rest.mat)

        def factorise(weight):
            matrix = mass.CreateMatrix()
            matrix.AsVector().data = weight * mass.AsVector() + stiffness.AsVector() + steepness.AsVector()
            return as_operator(matrix.Inverse(inverse="sparsecholesky"))

        def rate(time, values):
            field.vec.FV().NumPy()[:] = values
            glow.Set(sum(ng.Integrate(each, mesh) for each in emitted) / seen)
            air = (to_air @ values + air_capacity_rate * w.AMBIENT) / (to_air @ uniform + air_capacity_rate)
            return given + air * to_air - conduct(values) - apply_rest(values)

        return schemes.march(
            heating, scheme, per_output, uniform, factorise, as_operator(mass), rate, lambda values: values[order]
        )
