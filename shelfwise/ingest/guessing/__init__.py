"""Guesses the roles of columns from their values and headers. Nothing is read by a guess: it is only offered."""
