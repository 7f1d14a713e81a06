"""`heatfield rate`: a verdict on a stator, in a builder's words."""
