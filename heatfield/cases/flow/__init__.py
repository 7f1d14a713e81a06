"""The kind of case that solves laminar flow, with the heat in the fluid and in solids."""
