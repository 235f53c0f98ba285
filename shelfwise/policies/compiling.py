"""Keeps the cache of compiled code honest."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., object])

# Pieces of a kernel. Python never calls them compiled, and skipping that entry halves the time to compile.
part = register_jitable(error_model="numpy", _nrt=False, forceinline=True)

_PACKAGES = ("choice", "policies", "simulation")


@cache
def _digest() -> str:
    root = Path(__file__).parents[1]
    sources = (path.read_bytes() for package in _PACKAGES for path in sorted((root / package).glob("*.py")))
    kernels = [
        source for source in sources if b"choice.compiled" in source or b"policies.compiling" in source
    ]
    return hashlib.sha256(b"".join(kernels)).hexdigest()[:8]


def calls_other_files(function: Function) -> Function:
    """Goes under the compiling decorator of a kernel that calls kernels in other files.

    Numba recompiles only when a function's own file changes, so it would keep running the old callee. It
    names the cache after the function, and this puts a digest of all kernels' files into that name.
    """
    function.__qualname__ += f"_{_digest()}"
    return function
