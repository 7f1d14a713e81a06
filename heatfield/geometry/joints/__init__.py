"""Where bodies meet: what they share, how to part them, and where they lie against each other."""
