"""How every kernel is compiled and cached, and all that we use of numba beyond its documented interface.

That is `_nrt` and the way in which its cache names a function. So pyproject.toml allows only the minor version that
is tested, and tests/test_numba_internals.py tests both.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from numba import boolean, config, njit
from numba.extending import intrinsic, register_jitable

from shelfwise.base.scratch import private_folder

_SOURCES = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
# Of every file that holds a kernel, and of this one.
_DIGEST = hashlib.sha256(
    b"".join(text for text in _SOURCES if b"shelfwise.base.compiled" in text)
).hexdigest()


def _compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def compile_cached(function: Callable[..., Any]) -> Any:
        # Numba's cache overlooks a change to a callee in another file, but it goes by this name.
        function.__qualname__ += f"_{_DIGEST[:8]}"
        jit = partial(njit, function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
        # Numba raises this where it can write neither beside the source nor in the user's home.
        with suppress(RuntimeError):
            return jit(cache=True)
        with suppress(RuntimeError, OSError):
            config.CACHE_DIR = str(private_folder() / "kernels")
            return jit(cache=True)
        return jit(cache=False)

    return compile_cached


# For functions that create arrays.
compiled = _compiler()

# Without Numba's runtime a function cannot allocate, and skips the atomic reference counts that would
# otherwise cost more than a small assortment problem does.
in_place = _compiler(_nrt=False)
inlined = _compiler(_nrt=False, forceinline=True)

# Free to add in any order, which lets a sum use vector instructions.
summing = _compiler(_nrt=False, forceinline=True, fastmath={"reassoc"})

# Pieces of a kernel. Python never calls them compiled, and skipping that entry halves the time to compile.
part = register_jitable(error_model="numpy", _nrt=False, forceinline=True)


@intrinsic
def trailing_zeros(_: Any, whole: Any) -> Any:
    """In a kernel: the number of zero bits below a whole number's lowest one."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(boolean, False))

    return whole(whole), emit
