"""Start each solve of a time-stepping run from the best answer in the span of the earlier ones."""

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array
from heatfield.solvers.linear.kernels import multiply

MOST_VECTORS = 32  # each costs a vector's memory, and a product whenever the matrix changes
SINGULAR = 1e-13  # of the projected matrix's largest singular value: the rest is round-off
NOVELTY = 1e-5  # of a solution: a smaller part outside the basis is the linear solver's own error
KEPT = 14  # the latest solutions, whose span survives when the basis is full


class Recycler:
    """Call `guess`, solve for what its residual leaves, and hand that to `learn`."""

    def __init__(self, size: int) -> None:
        self._basis = np.empty((MOST_VECTORS, size))
        self._count = 0
        self._projected = np.empty((MOST_VECTORS, MOST_VECTORS))  # the matrix in the basis
        self._matrix: csr_array = None
        self._recent: list[Array] = []

    def guess(self, matrix: csr_array, rhs: Array) -> tuple[Array, Array]:
        """Return the Galerkin solution, and its true residual."""
        count = self._count
        basis = self._basis[:count]
        if matrix is not self._matrix:
            self._matrix = matrix
            for column, vector in enumerate(basis):
                self._projected[:count, column] = basis @ multiply(matrix, vector)
        weights = np.linalg.lstsq(self._projected[:count, :count], basis @ rhs, rcond=SINGULAR)[0]
        self._recent = [*self._recent[1 - KEPT :], np.pad(weights, (0, MOST_VECTORS - count))]
        guess = weights @ basis
        if not count:
            return guess, rhs
        return guess, rhs - multiply(matrix, guess)

    def learn(self, rest: Array, symmetric: bool) -> None:
        """Add what the guess lacked to the basis. A full basis first shrinks to the span of the latest solutions."""
        if self._count == MOST_VECTORS:
            mix = np.linalg.qr(np.transpose(self._recent))[0]
            self._count = kept = mix.shape[1]
            self._basis[:kept] = mix.T @ self._basis
            self._projected[:kept, :kept] = mix.T @ self._projected @ mix
            self._recent = [np.pad(weights @ mix, (0, MOST_VECTORS - kept)) for weights in self._recent]
        count = self._count
        basis = self._basis[: self._count]
        overlap = basis @ rest
        new = rest - overlap @ basis
        length = np.linalg.norm(new)
        if length > NOVELTY * np.linalg.norm(rest):
            self._basis[count] = new = new / length
            self._recent[-1][: count + 1] += np.append(overlap, length)
            self._count = count + 1
            basis = self._basis[: count + 1]
            self._projected[: count + 1, count] = basis @ multiply(self._matrix, new)
            self._projected[count, :count] = (
                self._projected[:count, count] if symmetric else basis[:count] @ (new @ self._matrix)
            )
