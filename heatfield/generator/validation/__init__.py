"""The generator model against measurements, and the fit of its constants to them."""
