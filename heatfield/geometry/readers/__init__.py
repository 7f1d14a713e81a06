"""Readers of mesh and CAD files. `files.read_mesh` chooses among them."""
