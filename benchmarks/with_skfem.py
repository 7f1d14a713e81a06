"""scikit-fem with SuperLU on the linear heat run."""

import numpy as np
import schemes
import skfem
import workloads as w
from scipy.sparse.linalg import splu
from skfem.helpers import dot, grad, mul


def prepare(mesh):
    theirs = skfem.MeshTet(mesh.points.T.copy(), mesh.blocks[0].corners.T.copy())
    ((faces, _),) = mesh.face_blocks(mesh.faces["outside"])
    cooled = np.flatnonzero(np.isin(theirs.facets, faces.nodes).all(axis=0) & (theirs.f2t[1] < 0))
    wound = np.isin(np.arange(mesh.cell_count), mesh.regions["winding"])[:, None]
    return theirs, cooled, wound, w.conductivities(mesh).transpose(1, 2, 0)[..., None], np.lexsort(mesh.points.T)


def transient(prepared, heating, scheme, per_output):
    mesh, cooled, wound, tensors, order = prepared
    element = skfem.ElementTetP2()
    body, coarse, skin = (
        skfem.Basis(mesh, element),
        skfem.Basis(mesh, element, intorder=2),
        skfem.FacetBasis(mesh, element, facets=cooled),
    )
    capacity = np.where(wound, w.WINDING.density * w.WINDING.specific_heat, w.RESIN.heat_capacity)
    stiffness = skfem.BilinearForm(lambda u, v, _: dot(mul(tensors, grad(u)), grad(v)), nthreads=2).assemble(coarse)
    stiffness += skfem.BilinearForm(lambda u, v, _: w.FILM * u * v).assemble(skin)
    mass = skfem.BilinearForm(lambda u, v, _: capacity * u * v, nthreads=2).assemble(body)
    source = skfem.LinearForm(lambda v, _: wound * w.source_density() * v).assemble(coarse)
    air = skfem.LinearForm(lambda v, _: w.FILM * w.AMBIENT * v).assemble(skin)

    def factorise(weight):
        return splu((weight * mass + stiffness).tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve

    def rate(time, values):
        return heating.load(time) * source + air - stiffness @ values

    return schemes.march(
        heating, scheme, per_output, np.ones(body.N), factorise, mass.dot, rate, lambda values: values[order]
    )
