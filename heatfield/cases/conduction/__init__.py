"""The kind of case that solves conduction in any body by finite elements."""
