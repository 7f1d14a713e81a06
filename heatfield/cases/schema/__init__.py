"""What the keys of every kind of case are made of, and how they are addressed."""
