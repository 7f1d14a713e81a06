"""The calibrated constants, and how sure a temperature is that rests on them."""
