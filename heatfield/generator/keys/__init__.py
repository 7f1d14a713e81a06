"""The keys of a generator case."""
