"""Loading a case, what all kinds of case share, and a subfolder for each general kind."""
