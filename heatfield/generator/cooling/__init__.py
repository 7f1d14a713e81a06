"""How the generator's surfaces lose heat."""
