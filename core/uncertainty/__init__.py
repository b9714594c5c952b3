"""How wrong a reserve may be, and how well such statements have held."""
