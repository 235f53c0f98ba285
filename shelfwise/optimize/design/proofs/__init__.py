"""Proofs from below and above about the full LP, built from a solved block LP."""
