"""Each computer installs only its own extras, so a missing one is an ordinary mistake that deserves a clear message."""

import shlex
import sys
from importlib.util import find_spec

from steadyhook.errors import InputError

# The top-level modules that each extra in pyproject.toml provides.
MODULES = {
    "sim": ("mujoco", "scipy", "h5py", "matplotlib", "pandas", "xarray", "h5netcdf"),
    "gnc": ("acados", "casadi", "daqp", "scipy", "pandas"),
    "payload": ("cv2", "scipy"),
    "mapping": ("cv2", "open3d", "scipy"),
    "operator": ("aiohttp",),
    "drivers": (
        "serial",
        "can",
        "gpiod",
        "pymodbus",
    ),  # And for the cameras pyrealsense2, which not every platform has.
    "ros": ("rosbags", "cyclonedds"),
    "sam2": ("torch", "sam2", "safetensors", "huggingface_hub"),
    "search": ("optuna",),
    "gym": ("gymnasium",),
    "cluster": ("dask", "distributed"),
}


def require(*extras: str) -> None:
    """Raise `InputError`, naming every one of these extras that is not installed."""
    missing = [extra for extra in extras if not all(map(find_spec, MODULES[extra]))]
    if missing:
        raise InputError(f"this needs the extra{'s' * (len(missing) > 1)} {_advice(missing)}")


def explain_missing(module: str) -> str | None:
    """What to install for a module that failed to import, or None when no extra provides it."""
    module = module.partition(".")[0]
    extra = next((extra for extra, modules in MODULES.items() if module in modules), None)
    return extra and f"{module} is not installed; it comes with the extra {_advice([extra])}"


def install_command(*extras: str) -> str:
    """It works in any folder, however Steadyhook was installed: the installer keeps it, and adds what is missing.

    It names this interpreter, since in another environment the name would be looked for on an index.
    """
    python = shlex.quote(sys.executable)
    installer = f"{python} -m pip install" if find_spec("pip") else f"uv pip install --python {python}"
    return f"{installer} 'steadyhook[{','.join(extras)}]'"


def _advice(extras: list[str]) -> str:
    return f"{' and '.join(map(repr, extras))}: run {install_command(*extras)}"
