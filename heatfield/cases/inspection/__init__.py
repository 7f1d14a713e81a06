"""What `heatfield inspect` says about a file."""
