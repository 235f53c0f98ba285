"""Many plans from one reading of a shop's transactions, and one front page for them all."""
