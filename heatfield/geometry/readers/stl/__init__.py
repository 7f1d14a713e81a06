"""STL files, and the meshing of any body of triangles."""
