"""STEP, IGES and BREP files, and the meshing of any CAD model."""
