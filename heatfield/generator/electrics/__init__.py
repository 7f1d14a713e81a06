"""From magnets, coils, a load and blades to speed, current and loss."""
