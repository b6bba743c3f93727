"""How each stored kind of result is found and read back."""
