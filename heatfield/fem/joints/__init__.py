"""How heat passes between bodies: bonded, through a contact, across a shell or a gap of air, or not at all."""
