"""Materials, fluid properties, convection correlations, units and time series."""
