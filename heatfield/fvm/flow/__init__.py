"""Incompressible laminar flow with buoyancy and conducting solids, on a staggered grid."""
