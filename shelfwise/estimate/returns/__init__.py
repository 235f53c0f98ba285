"""The `hazard` stage: whether a sale comes back, and when."""
