"""The Result, its files, pictures, plots and report."""
