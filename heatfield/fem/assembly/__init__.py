"""Integrals over elements: the matrices and the loads of the heat equation."""
