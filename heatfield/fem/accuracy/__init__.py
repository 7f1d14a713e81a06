"""How far a solution's figures are from the truth, and refining the mesh until that is little enough."""
