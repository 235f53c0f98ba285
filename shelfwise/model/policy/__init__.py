"""What a policy is, and how it answers a shop. `optimize.assortment` builds policies."""
