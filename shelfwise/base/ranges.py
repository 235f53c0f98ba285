"""The 90% range that every estimate and gain is given with."""

from statistics import NormalDist

RANGE = (0.05, 0.95)
# From the mean to either end, in standard deviations of a normal.
REACH = NormalDist().inv_cdf(RANGE[1])
