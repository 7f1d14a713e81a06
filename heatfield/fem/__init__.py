"""Finite elements for heat conduction."""
