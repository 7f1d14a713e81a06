"""Sparse LU factorisation."""

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import SuperLU, splu

from heatfield.errors import ConvergenceError

# Within both of these, factorising takes about a minute at most.
WIDEST_FRONT = 3000
MOST_UNKNOWNS = 1_200_000
DOMINANCE = 1e-2  # of its row's sum: a diagonal that large is a safe pivot
PIVOT_THRESHOLD = 1e-3  # SuperLU leaves the diagonal only for an entry a thousand times larger


def is_affordable(matrix: csr_array) -> bool:
    """Return whether factorising is affordable, judged by the bandwidth, which is that of a cut across the mesh."""
    if matrix.shape[0] > MOST_UNKNOWNS:
        return False
    rank = np.argsort(reverse_cuthill_mckee(matrix))
    distances = np.abs(rank[matrix.indices] - np.repeat(rank, np.diff(matrix.indptr)))
    return distances[matrix.data != 0].max(initial=0) <= WIDEST_FRONT


def factorise(matrix: csr_array) -> SuperLU:
    """Return the factors of `matrix`, whose pattern should be symmetric."""
    dominant = np.all(np.abs(matrix.diagonal()) >= DOMINANCE * abs(matrix).sum(axis=1))
    # Keeping to the diagonal, where that is safe, preserves a symmetric ordering's low fill.
    symmetric = {
        "permc_spec": "MMD_AT_PLUS_A",
        "diag_pivot_thresh": PIVOT_THRESHOLD,
        "options": {"SymmetricMode": True},
    }
    try:
        factors = splu(csc_array(matrix), relax=1, panel_size=4, **(symmetric if dominant else {}))
    except RuntimeError:
        raise ConvergenceError("The equations are singular: they have no unique solution.") from None
    return factors
