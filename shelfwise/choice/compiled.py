"""How this package compiles its kernels."""

from numba import njit

# For functions that create arrays.
compiled = njit(cache=True, nogil=True, error_model="numpy")

# Without Numba's runtime a function cannot allocate, and skips the atomic reference counts that would
# otherwise cost more than a small assortment problem does.
in_place = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
inlined = njit(cache=True, nogil=True, error_model="numpy", _nrt=False, forceinline=True)
