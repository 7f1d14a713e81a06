"""Sparse linear solvers, Newton iteration and time integration. They know matrices, not heat."""
