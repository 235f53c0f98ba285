"""The `demand` stage: price response, substitution and each product's level, with their uncertainty."""
