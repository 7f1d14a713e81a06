"""Finer meshes of the same body, with its groups and its curved faces."""
