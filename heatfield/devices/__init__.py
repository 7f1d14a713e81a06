"""Applications with a model of their own: a double-pipe exchanger and a solar collector."""
