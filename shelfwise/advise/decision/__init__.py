"""The designs and the display that hold up over the scenarios."""
