"""The kind of case that solves a lumped thermal network."""
