"""The `seasons` stage: the paper's clusters of months, with a logit for each."""
