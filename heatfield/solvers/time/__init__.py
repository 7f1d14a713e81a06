"""Time integration: Runge–Kutta steps under error control, and projection onto a subspace."""
