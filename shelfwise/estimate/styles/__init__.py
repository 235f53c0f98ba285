"""Styles, whose sizes are learnt as one product and then told apart by a size curve."""
