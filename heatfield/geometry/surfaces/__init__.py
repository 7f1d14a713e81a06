"""Analyse the exterior of a mesh: its sealed voids, the shapes of its surfaces, and the view factors between them."""
