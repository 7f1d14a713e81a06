"""What surrounds a run: compiling, caches, child processes, confinement and limits on size."""
