"""FiPy on the convection-diffusion workload."""

import fipy
import numpy as np
import workloads as w
from fipy.solvers import scipy as solvers

SOLVERS = [
    (solver, preconditioner)
    for solver in ("LinearBicgstabSolver", "LinearGMRESSolver")
    for preconditioner in (None, "JacobiPreconditioner", "ILUPreconditioner")
]


def prepare(cells):
    return fipy.Grid3D(nx=cells, ny=cells, nz=cells, dx=1 / cells, dy=1 / cells, dz=1 / cells)


def transport(mesh, solver, preconditioner, tolerance):
    phi = fipy.CellVariable(mesh=mesh, value=0.0)
    phi.constrain(1.0, mesh.facesLeft)
    phi.constrain(0.0, mesh.exteriorFaces & ~mesh.facesLeft)
    equation = fipy.PowerLawConvectionTerm(coeff=w.VELOCITY) == fipy.DiffusionTerm(coeff=w.DIFFUSIVITY)
    precon = getattr(solvers, preconditioner)() if preconditioner else None
    equation.solve(phi, solver=getattr(solvers, solver)(tolerance=tolerance, iterations=5000, precon=precon))
    return lambda: np.asarray(phi.value)
