"""Model order reduction: project a model onto a few shapes, and run the result."""
