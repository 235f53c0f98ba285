"""From all sheets' rows to one shop's transactions: overlaps, filters, and returns matched to sales."""
