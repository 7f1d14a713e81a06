"""Figures from the NTUA thesis that several tests use."""

from heatfield.geometry.builders.generator.machine import Coils, Machine, Magnets, Rotor, Stator
from heatfield.physics.fluids import Fluid

THESIS_AIR = Fluid(1.177, 1005, 0.02624, 1.569e-5, 0.713, 0.00343)

SMALL = Machine(
    Stator(0.082, 0.192, 0.014),
    Coils(9, 0.013, 0.021, 0.104, 0.046, 0.030, 0.030),
    Rotor(0.150, 0.008, 0.003),
    Magnets(12, 0.046, 0.030, 0.010, 0.104),
)
LARGE = Machine(
    Stator(0.2675, 0.39224, 0.016),
    Coils(24, 0.015, 0.02237, 0.29087, 0.058, 0.03082, 0.04606),
    Rotor(0.34887, 0.010, 0.004),
    Magnets(32, 0.058, 0.027, 0.010, 0.29087),
)
