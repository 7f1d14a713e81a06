"""Materials, fluid properties, convection correlations and the energy balance."""
