"""Which code made a result."""

import platform
from functools import cache
from importlib import metadata
from pathlib import Path

import shelfwise
from shelfwise.store.files import file_hash, value_hash

_LIBRARIES = (
    "cvxpy",
    "highspy",
    "matplotlib",
    "numba",
    "numpy",
    "pandas",
    "pyarrow",
    "scikit-learn",
    "scipy",
    "statsmodels",
)
_SOURCE_SUFFIXES = {".py", ".html", ".css", ".js", ".j2", ".jinja", ".md", ".csv", ".json"}


@cache
def library_versions() -> dict[str, str]:
    """The versions of everything that a result's numbers and files depend on."""
    own = {"python": platform.python_version(), "shelfwise": shelfwise.__version__}
    return own | {name: metadata.version(name) for name in _LIBRARIES}


@cache
def code_version(package: Path = Path(shelfwise.__file__).parent) -> str:
    """A hash of the library's source, so that an edit counts without a new version number."""
    return value_hash(
        {
            path.relative_to(package).as_posix(): file_hash(path)
            for path in package.rglob("*")
            if path.suffix in _SOURCE_SUFFIXES and "__pycache__" not in path.parts and path.is_file()
        }
    )
