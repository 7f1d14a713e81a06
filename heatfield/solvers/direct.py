"""Sparse LU factorisation."""

from collections.abc import Callable

from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from heatfield.arrays import Array
from heatfield.errors import ConvergenceError


def factorise(matrix: csr_array) -> Callable[[Array], Array]:
    """Return the function that solves with `matrix`, whose pattern should be symmetric."""
    try:
        # Keeping to the diagonal where it is safe preserves the symmetric ordering's low fill.
        factors = splu(csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options={"SymmetricMode": True})
    except RuntimeError:
        raise ConvergenceError("The equations are singular: they have no unique solution.") from None
    return factors.solve
