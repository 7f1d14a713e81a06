"""Thermal networks and their thermostats."""
