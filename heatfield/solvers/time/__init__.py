"""Time integration: SDIRK steps under error control, and projection onto a subspace. `integration` chooses."""
