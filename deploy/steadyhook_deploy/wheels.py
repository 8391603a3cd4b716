"""The wheel folder: filled where there is internet, and the only source of Python packages for a deploy."""

import os
import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from urllib.parse import unquote, urlparse

import tomli

from steadyhook.errors import InputError
from steadyhook_tools.own_nodes import NODES

PROJECT = Path(__file__).resolve().parents[2]
ARCHITECTURES = ("x86_64", "aarch64")
PYTHONS = ("3.10", "3.11", "3.12")
# The C libraries that uv can resolve for, as the minor version of glibc 2.
GLIBC_MINORS = (28, *range(31, 41))
# SAM2 needs these. They are pure Python, but published only as source, so their wheels are built here.
BUILT_HERE = ("antlr4-python3-runtime", "iopath")
INSTALLER = "uv"  # It travels with the wheels, so that a computer needs nothing but Python.


@dataclass(frozen=True)
class Platform:
    """By default, the C library of JetPack 6 and Ubuntu 22.04."""

    architecture: str
    python: str
    glibc_minor: int = 35

    def __post_init__(self) -> None:
        if self.architecture not in ARCHITECTURES:
            raise InputError(f"the architecture must be {' or '.join(ARCHITECTURES)}, but is {self.architecture!r}")
        if self.python not in PYTHONS:
            raise InputError(f"Python must be one of {', '.join(PYTHONS)}, but is {self.python!r}")
        if self.glibc_minor < GLIBC_MINORS[0]:
            raise InputError(f"glibc must be 2.{GLIBC_MINORS[0]} or later, but is 2.{self.glibc_minor}")

    @property
    def name(self) -> str:
        return f"{self.architecture}-python{self.python}"

    @property
    def uv_options(self) -> list[str]:
        minor = max(minor for minor in GLIBC_MINORS if minor <= self.glibc_minor)
        return [f"--python-version={self.python}", f"--python-platform={self.architecture}-manylinux_2_{minor}"]

    @property
    def pip_options(self) -> list[str]:
        tags = [f"manylinux_2_{minor}" for minor in range(self.glibc_minor, 4, -1)] + ["manylinux2014", "linux"]
        return [f"--python-version={self.python}", *(f"--platform={tag}_{self.architecture}" for tag in tags)]


def requirements(extras: Collection[str]) -> list[str]:
    """What Steadyhook with these extras depends on, and the installer."""
    project = tomli.loads((PROJECT / "pyproject.toml").read_text())["project"]
    offered = {name: lines for name, lines in project["optional-dependencies"].items() if name != "all"}
    if unknown := sorted(set(extras) - offered.keys()):
        raise InputError(f"there is no extra {unknown[0]!r}; choose from {', '.join(offered)}")
    return [INSTALLER, *project["dependencies"], *(line for extra in sorted(extras) for line in offered[extra])]


def resolve(platform: Platform, extras: Collection[str], own: Sequence[Path] = ()) -> list[str]:
    """Exact versions from the package index, each with a wheel for the platform. `own` wheels replace the index's."""
    from_source = [f"--no-binary={name}" for name in BUILT_HERE]
    text = _compile(platform, extras, own, ["--no-header", "--no-annotate", *from_source])
    return [line for line in text.splitlines() if "==" in line and " @ " not in line]


def fill(folder: Path, platform: Platform, extras: Collection[str], own: Sequence[Path] = ()) -> None:
    """Download into the platform's part of the folder. Nothing that is there is removed."""
    pins = resolve(platform, extras, own)
    built = [pin for pin in pins if pin.partition("==")[0] in BUILT_HERE]
    pip, into = [sys.executable, "-m", "pip", "--quiet"], folder / platform.name
    download = ["download", "--no-deps", "--only-binary=:all:", *platform.pip_options, f"--dest={into}"]
    _run([*pip, *download, *(pin for pin in pins if pin not in built)], "the download failed")
    if built:
        _run([*pip, "wheel", "--no-deps", f"--wheel-dir={into}", *built], "building a wheel failed")


def choose(folder: Path, platform: Platform, extras: Collection[str], own: Sequence[Path] = ()) -> list[Path]:
    """The files in the folder that these extras need, found without the network."""
    if not (folder / platform.name).is_dir():
        raise InputError(f"{folder / platform.name}: no such folder")
    options = ["--format=pylock.toml", "--offline", "--no-index", f"--find-links={folder / platform.name}"]
    packages = tomli.loads(_compile(platform, extras, own, options))["packages"]
    sources = [package.get("archive") or package["wheels"][0] for package in packages]
    return [Path(source.get("path") or unquote(urlparse(source["url"]).path)).absolute() for source in sources]


def glibc_minor_needed(wheel: Path) -> int:
    """By the symbols that its libraries ask for, which can be newer than its name says."""
    with zipfile.ZipFile(wheel) as archive:
        libraries = (archive.read(name) for name in archive.namelist() if re.search(r"\.so(\.\d+)*$", name))
        return max((int(minor) for data in libraries for minor in re.findall(rb"\0GLIBC_2\.(\d+)", data)), default=0)


def nodes_in(wheel: Path) -> set[str]:
    """The names that it offers to `devices.own_nodes`."""
    try:
        with zipfile.ZipFile(wheel) as archive:
            folders = (each for each in zipfile.Path(archive).iterdir() if each.name.endswith(".dist-info"))
            entries = [entry for folder in folders for entry in metadata.PathDistribution(folder).entry_points]  # type: ignore[arg-type]
    except zipfile.BadZipFile:
        raise InputError(f"{wheel}: not a wheel") from None
    return {entry.name for entry in entries if entry.group == NODES}


def build_steadyhook(folder: Path) -> Path:
    """The work tree as a wheel. The same sources give the same bytes."""
    from hatchling.builders.wheel import WheelBuilder

    return Path(next(iter(WheelBuilder(str(PROJECT)).build(directory=str(folder), versions=["standard"]))))


def _compile(platform: Platform, extras: Collection[str], own: Sequence[Path], options: Sequence[str]) -> str:
    from uv import find_uv_bin

    with tempfile.TemporaryDirectory() as folder:
        wanted, overrides = Path(folder, "wanted.in"), Path(folder, "overrides.in")
        wanted.write_text("\n".join((*requirements(extras), *(path.name.partition("-")[0] for path in own))))
        # Overrides, since a vendor's build may be numbered as a pre-release of the version that is asked for.
        overrides.write_text("\n".join(f"{path.name.partition('-')[0]} @ {path.as_uri()}" for path in own))
        command = [find_uv_bin(), "pip", "compile", "--quiet", f"--python={sys.executable}", "--only-binary=:all:"]
        what = f"the extras [{', '.join(sorted(extras))}] do not resolve for {platform.name}"
        return _run([*command, *platform.uv_options, *options, f"--overrides={overrides}", str(wanted)], what)


def _run(command: Sequence[str], what: str) -> str:
    environment = os.environ | {"NO_COLOR": "1"}
    result = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if result.returncode:
        raise InputError(f"{what}: {' '.join(result.stderr.split())[-800:]}")
    return result.stdout
