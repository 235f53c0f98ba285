"""The `stress` stage: a plan's gain over today's practice, and what would change it."""
