"""Readers of the files of meshers and of viewers."""
