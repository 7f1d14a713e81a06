"""Newton's method and multigrid for the flow equations."""
