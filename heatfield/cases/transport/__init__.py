"""The kind of case that solves convection and diffusion by finite volumes."""
