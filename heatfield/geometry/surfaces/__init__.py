"""What the outside of a mesh looks like from the air: its spaces, its shapes, and what sees what."""
