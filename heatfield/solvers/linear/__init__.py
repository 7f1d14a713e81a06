"""Solving with one sparse matrix: factorisation, Krylov methods and multigrid."""
