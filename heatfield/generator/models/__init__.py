"""The generator's thermal models: the field, its reduction, and two networks."""
