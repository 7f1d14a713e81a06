"""Many runs of any case: sweep, calibrate, limit and uncertainty."""
