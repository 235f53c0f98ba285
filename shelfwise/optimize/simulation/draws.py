"""Random numbers that are a function of where they are used, not of the order in which they are drawn.

Each is a hash of the seed, the path and its place in the season. So every policy, design and thread meets the
same customers.
"""

import hashlib
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from shelfwise.base.compiled import part

# Pilot paths have streams of their own, so that no seed can score a policy on the paths that shaped it.
SCORING, TRAINING, SELECTION = range(3)
TASTES = 2.0**31


def key_of(*names: object) -> np.uint64:
    """A key for a seed or a product, the same in every process."""
    digest = hashlib.sha256("\0".join(map(str, names)).encode(errors="surrogatepass")).digest()
    return np.uint64(int.from_bytes(digest[:8], "little"))


@part
def branch(key: np.uint64, counter: int | np.integer) -> np.uint64:
    """The key's nth child: SplitMix64 (Steele, Lea and Flood 2014)."""
    bits = key + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@part
def uniform(key: np.uint64) -> float:
    """The key as a number in [0, 1)."""
    return float(np.int64(key >> np.uint64(11)) * 2.0**-53)


@intrinsic
def taste(typing_context: Any, customer: Any, product: Any) -> tuple[Any, Any]:
    """(64-bit key, 32-bit key) → a whole number below `TASTES`, by MurmurHash3's finaliser.

    Numba would widen these steps to 64 bits. Kept at 32, eight products are drawn in one instruction.
    """

    def emit(context: Any, code: Any, signature: Any, keys: Any) -> Any:
        word = keys[1].type
        low, high = code.trunc(keys[0], word), code.trunc(code.lshr(keys[0], keys[0].type(32)), word)
        bits = code.add(code.mul(code.xor(low, keys[1]), word(0x9E3779B1)), high)
        for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)):
            bits = code.mul(code.xor(bits, code.lshr(bits, word(shift))), word(factor))
        return code.lshr(bits, word(1))

    return types.int32(types.uint64, types.uint32), emit
