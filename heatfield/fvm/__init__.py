"""Finite volumes for convection and diffusion on Cartesian grids. Solve a problem with `heatfield.solve`."""

from heatfield.fvm.grid import Grid
from heatfield.fvm.problem import Side, TransportProblem, Zone

__all__ = ["Grid", "Side", "TransportProblem", "Zone"]
