"""What shelfwise/base/compiled.py uses of numba beyond its documented interface."""

import tomllib
from importlib.metadata import version
from pathlib import Path

import numba
import numpy as np
import pytest

from shelfwise.base.compiled import compiled, in_place, part, trailing_zeros


@pytest.mark.parametrize("library", ["numba", "prefect"])
def test_only_the_tested_minor_version_of_a_library_whose_private_parts_we_use_is_allowed(library):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    major, minor = map(int, version(library).split(".")[:2])
    (allowed,) = (each for each in project["dependencies"] if each.startswith(library))
    assert allowed.startswith(f"{library}>={major}.{minor}.") and allowed.endswith(f",<{major}.{minor + 1}")


def test_a_kernel_without_the_runtime_cannot_allocate():
    def total(size):
        return np.ones(size).sum()

    assert compiled(total)(3) == 3
    with pytest.raises(numba.TypingError, match="NRT"):
        numba.njit(lambda size: _counting(size))(3)
    with pytest.raises(numba.TypingError):
        in_place(total)(3)


@part
def _counting(size):
    return len([size, size])


def test_trailing_zeros_finds_the_lowest_bit():
    lowest = numba.njit(lambda bits: trailing_zeros(bits))
    assert [lowest(np.uint32(bits)) for bits in (1, 12, 2**31)] == [0, 2, 31]


def test_a_kernel_has_no_c_wrapper_and_its_cache_is_named_after_all_kernels_source():
    def double(value):
        return 2 * value

    kernel = compiled(double)
    assert kernel(2) == 4 and kernel.targetoptions["no_cfunc_wrapper"]
    digest = double.__qualname__.rpartition("_")[2]
    assert len(digest) == 8 and list(Path(kernel.stats.cache_path).glob(f"*double_{digest}*.nbi"))
