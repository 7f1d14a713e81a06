"""Thermal networks, and the lumped models built on them."""
