"""Boundary conditions: Dirichlet, convection, radiation, cavities and symmetry."""
