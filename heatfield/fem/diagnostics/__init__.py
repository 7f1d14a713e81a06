"""Checks of a problem before it is solved, and of its solution afterwards."""
