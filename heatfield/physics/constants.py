"""Physical constants, in SI units."""

ZERO_CELSIUS = 273.15  # K
STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m² K⁴)
GRAVITY = 9.80665  # m/s²
