"""The nouns: a problem and its offers, how customers choose, what a policy is, and the problem file."""
