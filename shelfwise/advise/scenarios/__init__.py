"""Scenarios of the season, and what a plan earns in each."""
