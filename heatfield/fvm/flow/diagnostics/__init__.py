"""What is read off a flow, and the checks on it."""
