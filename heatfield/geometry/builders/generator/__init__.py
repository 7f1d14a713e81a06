"""The axial-flux generator's dimensions and its mesh."""
