"""The mesh, selectors, mesh and CAD readers, and the gmsh builders."""
