"""Estimate the error of the mesh, and refine it."""
