"""Where compiled code is kept between runs."""

import os
from pathlib import Path


def cache_folder() -> Path:
    if folder := os.environ.get("STEADYHOOK_CACHE"):
        return Path(folder).resolve()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").resolve() / "steadyhook"
