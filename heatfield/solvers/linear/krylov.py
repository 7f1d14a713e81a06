"""Preconditioned Krylov iterations. Conjugate gradients and GCR raise if they do not converge."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from heatfield.arrays import Array, largest
from heatfield.errors import ConvergenceError
from heatfield.solvers.linear.kernels import multiply

RESTART = 12  # GCR keeps two vectors for each iteration, and multigrid needs few

Operator = Callable[[Array], Array]
Preconditioner = Operator


def conjugate_gradients(
    matrix: csr_array, rhs: Array, precondition: Preconditioner, relative: float, absolute: float, limit: int
) -> tuple[Array, int]:
    """Solve by conjugate gradients (Hestenes and Stiefel, 1952). Return the solution and the count of iterations.

    It stops when the preconditioned residual, an estimate of the error, has fallen by `relative` in the energy norm or
    is everywhere below `absolute`.
    """
    solution = np.zeros_like(rhs)
    residual = rhs.copy()
    direction = estimate = precondition(residual)
    energy = first_energy = residual @ estimate
    for iteration in range(limit):
        if largest(estimate) <= absolute or abs(energy) <= relative**2 * abs(first_energy):
            return solution + estimate, iteration
        image = multiply(matrix, direction)
        curvature = direction @ image
        if not curvature > 0:
            raise ConvergenceError("Conjugate gradients met a matrix that is not positive definite.")
        solution += energy / curvature * direction
        residual -= energy / curvature * image
        estimate = precondition(residual)
        previous = energy
        energy = residual @ estimate
        direction = estimate + energy / previous * direction
    raise ConvergenceError(f"Conjugate gradients did not converge in {limit} iterations.")


def gcr(
    matrix: csr_array | Operator,
    rhs: Array,
    precondition: Preconditioner,
    relative: float,
    absolute: float,
    limit: int,
    sizes: Array | float,
    restart: int = RESTART,
) -> tuple[Array, int]:
    """Solve by restarted GCR (Eisenstat, Elman and Schultz, 1983). Return the solution and the count of iterations.

    Rows are divided by their `sizes`, so that residuals read as errors.
    """
    scale = 1 / sizes
    solution = np.zeros_like(rhs)
    residual = scale * rhs
    target = relative * np.linalg.norm(residual)
    searched: list[tuple[Array, Array]] = []
    for iteration in range(limit):
        if np.linalg.norm(residual) <= target:
            return solution, iteration
        direction = precondition(residual / scale)
        if largest(direction) <= absolute:
            return solution + direction, iteration
        image = scale * (matrix(direction) if callable(matrix) else multiply(matrix, direction))
        for old_direction, old_image in searched:
            overlap = image @ old_image
            direction -= overlap * old_direction
            image -= overlap * old_image
        length = np.linalg.norm(image)
        if not 0 < length < np.inf:
            break
        direction = direction / length
        image = image / length
        advance = image @ residual
        solution += advance * direction
        residual -= advance * image
        searched = [*searched, (direction, image)] if len(searched) < restart else []
    raise ConvergenceError(f"The linear solver did not converge in {limit} iterations.")


def gmres(operator: Operator, rhs: Array, relative: float, limit: int, restart: int) -> tuple[Array, float]:
    """Solve by restarted GMRES (Saad and Schultz, 1986). Return the last iterate, and the share of the residual left.

    Its basis is in single precision, so it serves a well-conditioned operator and a few digits.
    """
    solution = np.zeros_like(rhs)
    residual = rhs
    first = float(np.linalg.norm(rhs))
    basis = np.empty((min(restart, limit) + 1, len(rhs)), np.float32)
    left = first
    while limit > 0 and relative * first < left < np.inf:
        size = left
        hessenberg = np.zeros((len(basis), len(basis) - 1))
        basis[0] = residual / size
        for count in range(1, min(restart, limit) + 1):
            image = operator(basis[count - 1]).astype(np.float32)
            for _ in range(2):  # Gram–Schmidt twice, since once loses orthogonality in single precision
                overlaps = basis[:count] @ image
                image -= overlaps @ basis[:count]
                hessenberg[:count, count - 1] += overlaps
            hessenberg[count, count - 1] = length = np.linalg.norm(image)
            if not np.isfinite(length):
                return solution, np.inf
            basis[count] = image / (length or 1)
            target = size * np.eye(count + 1)[0]
            weights = np.linalg.lstsq(hessenberg[: count + 1, :count], target, rcond=None)[0]
            small_residual = target - hessenberg[: count + 1, :count] @ weights
            left = float(np.linalg.norm(small_residual))
            if left <= relative * first or not length:
                break
        solution += weights.astype(np.float32) @ basis[:count]
        residual = small_residual.astype(np.float32) @ basis[: count + 1]
        limit = limit - count
    return solution, left / first if first else 0.0
