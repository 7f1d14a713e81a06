"""The files of meshers and of viewers."""
