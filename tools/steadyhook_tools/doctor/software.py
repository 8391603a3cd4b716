"""Checks of what is installed. Whatever could crash the interpreter is tried in another one."""

import os
import platform
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from steadyhook.cache import cache_folder
from steadyhook.config.devices import Devices
from steadyhook.errors import InputError
from steadyhook_tools.devices import DEVICE_PROCESSES
from steadyhook_tools.doctor.check import Check, failed, ok, skipped
from steadyhook_tools.doctor.computer import Computer
from steadyhook_tools.extras import MODULES, install_command
from steadyhook_tools.nodes import EXTRA_OF_NODE

TIMEOUT_S = 300
CPU_INFO = Path("/proc/cpuinfo")
_EXTRA_OF_PROCESS = {
    **EXTRA_OF_NODE,
    "sim": "sim",
    "operator": "operator",
    **dict.fromkeys(DEVICE_PROCESSES, "drivers"),
}
_SYSTEM_LIBRARIES = "libegl1 libgfortran5 libgl1 libgomp1 libidn2-0 libusb-1.0-0 libx11-6"
_OPEN_GL = """
import os, mujoco
from importlib import import_module
context = import_module("mujoco" if os.environ.get("MUJOCO_GL") else "mujoco.egl").GLContext(1, 1)
context.make_current()
mujoco.MjrContext(mujoco.MjModel.from_xml_string("<mujoco/>"), mujoco.mjtFontScale.mjFONTSCALE_50).free()
context.free()
"""


def check_dependencies(computer: Computer) -> Iterator[Check]:
    processes, perception = computer.processes, computer.config.perception
    if not processes:
        yield skipped("dependencies", "no address in network.hosts is this computer's")
    devices = Devices() if computer.setting.scenario else computer.config.devices
    extras = dict.fromkeys(extra for process in processes for extra in _extras_of(process, devices))
    if extras.keys() & {"payload", "mapping"} and perception.sam2_checkpoint and perception.segmenter != "cpu":
        extras["sam2"] = None
    for extra in extras:
        yield _check_extra(extra, has_camera=any(process.endswith("_camera") for process in processes))
    if "gnc" in extras:
        yield from (_check_casadi(), _check_processor(), _check_compiler())
    if "sim" in extras and find_spec("mujoco"):
        if problem := _failure_of([sys.executable, "-c", _OPEN_GL]):
            yield failed("OpenGL", problem, "apt install libegl1 libegl-mesa0 libgl1 libgl1-mesa-dri libopengl0")
        else:
            yield ok("OpenGL", "the simulated cameras have a context")


def check_solver(computer: Computer) -> Iterator[Check]:
    if "gnc" not in computer.processes:
        yield skipped("solver", "GNC does not run on this computer")
    elif not all(map(find_spec, MODULES["gnc"])):
        yield failed("solver", "the extra 'gnc' is not installed", install_command("gnc"))
    elif (processor := _check_processor()).fix:
        yield processor._replace(name="solver")
    else:
        yield _solve(computer)


def _extras_of(process: str, devices: Devices) -> list[str]:
    if process in devices.ros_processes:
        return ["drivers", "ros"]
    return [_EXTRA_OF_PROCESS[process]] if process in _EXTRA_OF_PROCESS else []


def _solve(computer: Computer) -> Check:
    import numpy as np

    from steadyhook.machine import Machine
    from steadyhook_gnc.belief import Belief
    from steadyhook_gnc.mpc import Mpc
    from steadyhook_gnc.native.build import library_path

    config, before = computer.config, set(cache_folder().glob("*.so"))
    try:
        path = library_path(Machine.of(config.crane).chain)
    except InputError as error:
        return failed(
            "solver", str(error), "see `steadyhook doctor --only dependencies`, and that the cache is writable"
        )
    hover_m = np.add(config.receptacle.position_m, (0, 0, config.task.hover_height_m))
    goal_m = hover_m + np.array((0, 0, config.payload.diameter_m))
    afresh = f"delete {path}, reinstall the extra 'gnc', and check again"
    try:
        plan = Mpc(config).track(Belief.hanging(config, hover_m), lambda times: np.tile(goal_m, (len(times), 1)))
    except (OSError, AttributeError, RuntimeError) as error:
        return failed("solver", f"it does not load: {error}", afresh)
    if not (plan.solved and np.linalg.norm(plan.bottoms_m[-1] - goal_m) < np.linalg.norm(hover_m - goal_m)):
        return failed("solver", "it finds no plan for a small lift", f"check [control]; if that is sound, {afresh}")
    return ok("solver", f"{'loaded' if path in before else 'built'} {path}, and planned a small lift")


def _check_extra(extra: str, has_camera: bool) -> Check:
    name = f"extra {extra}"
    modules = [*MODULES[extra], *(["pyrealsense2"] if extra == "drivers" and has_camera else [])]
    if missing := [module for module in modules if not find_spec(module)]:
        return failed(name, f"not installed: {', '.join(missing)}", install_command(extra))
    if problem := _failure_of([sys.executable, "-c", f"import {', '.join(modules)}"]):
        if "GLIBC" in problem:
            return failed(name, problem, "use a newer operating system, or build that package from its source")
        again = "pip install --force-reinstall the package that fails"
        return failed(name, problem, f"apt install {_SYSTEM_LIBRARIES}" if ".so" in problem else again)
    return ok(name, ", ".join(modules))


def _check_casadi() -> Check:
    try:
        version = metadata.version("casadi")
    except metadata.PackageNotFoundError:
        return ok("CasADi", "no second copy overwrites the one that comes with acados")
    fix = "pip uninstall casadi, then pip install --force-reinstall --no-deps comma-deps-acados"
    return failed("CasADi", f"casadi {version} is installed over the copy that comes with acados", fix)


def _check_processor() -> Check:
    if platform.machine() != "x86_64":
        return ok("processor", platform.machine())
    if "avx2" in CPU_INFO.read_text().split():
        return ok("processor", "x86_64 with AVX2")
    fix = "run GNC on a processor with AVX2; in a virtual machine, pass the host's processor type through"
    return failed("processor", "it lacks AVX2, which the compiled model uses", fix)


def _check_compiler() -> Check:
    fix = "apt install build-essential, or set CC to a working compiler"
    command = shlex.split(os.environ.get("CC", "")) or [next(filter(shutil.which, ("cc", "gcc", "clang")), "cc")]
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "trial.c")
        source.write_text("#include <math.h>\ndouble trial(double x) { return sin(x); }\n")
        problem = _failure_of([*command, "-shared", "-fPIC", str(source), "-lm", "-o", str(source.with_suffix(".so"))])
    return failed("C compiler", problem, fix) if problem else ok("C compiler", f"{command[0]} builds a library")


def _failure_of(command: list[str]) -> str:
    """Empty when it succeeds."""
    try:
        result = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", timeout=TIMEOUT_S, check=False
        )
    except OSError as error:
        return f"{command[0]}: {error.strerror}"
    except subprocess.TimeoutExpired:
        return f"it did not finish within {TIMEOUT_S} s"
    if result.returncode < 0:
        return f"it crashed: {signal.strsignal(-result.returncode)}"
    lines = result.stderr.strip().splitlines() or [f"{command[0]} exited with status {result.returncode}"]
    return next((line for line in reversed(lines) if "error" in line.lower()), lines[-1]) if result.returncode else ""
