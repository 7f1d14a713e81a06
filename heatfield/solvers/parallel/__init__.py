"""Threads in one process, and MPI ranks with PETSc."""
