"""Which products are the sizes of one style."""
