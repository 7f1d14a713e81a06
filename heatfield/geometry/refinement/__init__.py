"""Refine a mesh, keeping its groups and its curved faces."""
