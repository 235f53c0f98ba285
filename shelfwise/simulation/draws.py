"""Random numbers that are a function of where they are used, not of the order in which they are drawn.

Each is SplitMix64's output (Steele, Lea and Flood 2014) for a key and a counter. So every policy, design and
thread meets the same customers.
"""

import hashlib

import numpy as np

from shelfwise.choice.compiled import inlined

# Pilot seasons have streams of their own, so that no seed can score a policy on the seasons that shaped it.
SCORING, TRAINING, SELECTION = range(3)


def key_of(*names: object) -> np.uint64:
    """A key for a seed or a product, the same in every process."""
    digest = hashlib.sha256("\0".join(map(str, names)).encode(errors="surrogatepass")).digest()
    return np.uint64(int.from_bytes(digest[:8], "little"))


@inlined
def branch(key: np.uint64, counter: int | np.uint64) -> np.uint64:
    """The key's nth child."""
    bits = key + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(key: np.uint64) -> float:
    """The key as a number in [0, 1)."""
    return float(np.int64(key >> np.uint64(11)) * 2.0**-53)
