"""The stock, delivery and price tables."""
