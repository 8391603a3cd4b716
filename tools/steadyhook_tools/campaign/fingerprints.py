"""Tells whether two runs had the same software and the same files."""

import hashlib
import json
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from steadyhook import __version__
from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.plugins import SLOTS

_PACKAGES = ("", "_gnc", "_mapping", "_operator", "_payload", "_sim", "_tools.baselines")
# The rest of the tools cannot change a verdict.
_TOOLS = (
    "nodes.py",
    "result.py",
    "simulation.py",
    *(f"stress/{name}.py" for name in ("blame", "harm", "scales", "watch")),
)
_LIBRARIES = ("comma-deps-acados", "daqp", "mujoco", "numpy", "scipy")


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:24]


def file_digest(path: Path) -> str:
    content = hashlib.sha256()
    try:
        with open(path, "rb") as file:
            while block := file.read(1 << 20):
                content.update(block)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return content.hexdigest()[:24]


def software() -> str:
    """With a digest of the source, since a work tree changes under one version number."""
    sources = [Path(__file__).parents[1] / name for name in _TOOLS]
    for package in _PACKAGES:
        spec = find_spec(f"steadyhook{package}")
        assert spec and spec.origin
        found = Path(spec.origin).parent.rglob("[!.]*")
        sources += sorted(path for path in found if path.suffix in (".py", ".c", ".h", ".toml"))
    source = digest([file_digest(path) for path in sources])[:10]
    return ", ".join([f"steadyhook {__version__}+{source}", *(f"{name} {_version(name)}" for name in _LIBRARIES)])


def own_code(config: Config) -> list[str]:
    """A digest of the source of each of the user's packages that a run loads, so that an edit makes a new run."""
    digests = []
    for entry in filter(None, (slot.find(config) for slot in SLOTS)):
        spec = find_spec(entry.module.partition(".")[0])
        sources = [
            path for folder in (spec and spec.submodule_search_locations) or () for path in Path(folder).rglob("*.py")
        ]
        if not sources and spec and spec.has_location and spec.origin:
            sources = [Path(spec.origin)]
        digests.append(digest([entry.value, entry.dist and entry.dist.version, *map(file_digest, sorted(sources))]))
    return digests


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "missing"
