"""Many runs of any case: sweep, calibrate, limit, uncertainty, and the validation of the generator."""
