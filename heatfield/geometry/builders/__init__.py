"""Meshes that are made from dimensions, without a file."""
