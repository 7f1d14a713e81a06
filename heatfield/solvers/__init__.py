"""Sparse linear solvers, Newton's method and time integration, for any system of conservation equations.

They know no units. Each `System` supplies the scales of its fields, its limits and the wording of its messages.
"""
