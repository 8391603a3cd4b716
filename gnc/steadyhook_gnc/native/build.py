"""Compiles the generated code into one library, in a cache that several processes can share."""

import fcntl
import hashlib
import inspect
import json
import logging
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from pathlib import Path

from steadyhook import machine, safety_function
from steadyhook.cache import cache_folder
from steadyhook.errors import InputError

log = logging.getLogger(__name__)

HERE = Path(__file__).resolve().parent
SOURCES = (
    Path(inspect.getfile(machine.Chain)),
    Path(safety_function.__file__),
    *(HERE.parent / name for name in ("layout.py", "model.py")),
    *(HERE / name for name in ("build.py", "generate.py", "kernels.py")),
    *sorted(HERE.glob("*.[ch]")),
)

# For `make test-sanitizers`. Optimising the instrumented kernels would take minutes.
SANITIZING = ("-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all", "-O0", "-g1")


def library_path(chain: machine.Chain) -> Path:
    """The compiled library, built first if need be. Its name is a digest of its sources, so none is ever stale."""
    links = json.dumps([link[1:] for link in chain.links])
    digest = hashlib.sha256(f"{links} {platform.machine()} {metadata.version('comma-deps-acados')}".encode())
    extra = SANITIZING if os.environ.get("STEADYHOOK_SANITIZE") == "1" else ()
    digest.update(" ".join(extra).encode())
    for source in SOURCES:
        digest.update(source.read_bytes())
    path = cache_folder() / f"crane-{digest.hexdigest()[:20]}.so"
    if path.exists():
        return path
    compiler = _compiler()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path.with_suffix(".lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not path.exists():
                log.warning("Compiling the solver into %s. This happens once, and takes about 10 s.", path.parent)
                with tempfile.TemporaryDirectory(dir=path.parent) as folder:
                    _build(compiler, extra, links, Path(folder)).replace(path)
    except OSError as error:
        raise InputError(
            f"{path.parent}: cannot build the solver here: {error.strerror}. Set STEADYHOOK_CACHE to another folder"
        ) from None
    return path


def _compiler() -> list[str]:
    chosen = shlex.split(os.environ.get("CC", ""))
    for command in [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if shutil.which(command[0]):
            return command
    looked_for = f"CC is {chosen[0]!r}, which was not found" if chosen else "none of cc, gcc or clang is on PATH"
    raise InputError(
        f"a C compiler is needed to build the solver, but {looked_for}. On Debian: apt install build-essential"
    )


def _build(compiler: list[str], extra: tuple[str, ...], links: str, folder: Path) -> Path:
    _run([sys.executable, "-m", "steadyhook_gnc.native.generate", links], folder)
    sources = sorted([*folder.glob("kernel_*.c"), *HERE.glob("*.c")], key=lambda source: -source.stat().st_size)
    flags = ["-c", "-O2", "-ftree-vectorize", "-fopenmp-simd", "-fPIC", "-fno-math-errno", f"-I{folder}"]
    if platform.machine() == "x86_64":
        flags += ["-mavx2", "-mfma"]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(lambda source: _run([*compiler, *flags, *extra, str(source)], folder), sources))
    objects = [f"{source.stem}.o" for source in sources]
    # -Bsymbolic keeps two libraries in one process from calling into each other.
    _run([*compiler, *extra, *objects, "-shared", "-Wl,-Bsymbolic", "-lm", "-o", "crane.so"], folder)
    return folder / "crane.so"


def _run(command: list[str], folder: Path) -> None:
    result = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
    if result.returncode:
        output = (result.stderr or result.stdout).strip()[-600:] or f"exit status {result.returncode}"
        raise InputError(f"building the solver needs a working C compiler, and {command[0]} failed: {output}")
