"""Tells installations apart, so that one job is never made by two."""

import hashlib
from functools import cache
from importlib.resources import files
from pathlib import Path

from jishindo._version import __version__


@cache
def this_build() -> str:
    """The version, and a digest of the code and coefficients: two checkouts can share a version."""
    digest = hashlib.sha256()
    for package in ("jishindo", "jishindo_worker"):
        for path in sorted(Path(str(files(package))).rglob("*")):
            if path.suffix in (".py", ".lua", ".csv", ".json"):
                digest.update(path.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:8]}"
