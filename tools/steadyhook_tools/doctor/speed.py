"""Checks that this computer can keep up: its processes' priority, a Jetson's power mode, and the segmenter's time."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from steadyhook.config import load_config
from steadyhook.errors import InputError
from steadyhook.runner.priority import PRIORITIES
from steadyhook_tools import jetson
from steadyhook_tools.doctor.check import Check, failed, ok, skipped
from steadyhook_tools.doctor.computer import Computer

_CAMERA_OF_PROCESS = {"perception_payload": "boom", "perception_mapping": "tip"}


def check_priority(computer: Computer) -> Iterator[Check]:
    processes = [process for process in PRIORITIES if process in computer.processes]
    if computer.setting.scenario or not processes:
        yield skipped("priority", "nothing on this computer runs against the wall clock and needs it")
        return
    for process in processes:
        name, pids = f"priority of {process}", _pids(process, computer.config.network.base_port)
        if not pids:
            yield skipped(name, "it is not running")
        elif all(os.sched_getscheduler(pid) == os.SCHED_FIFO for pid in pids):
            yield ok(name, f"real-time, at {os.sched_getparam(pids[0]).sched_priority}")
        else:
            fix = (
                f"start it with `ulimit -r` at {PRIORITIES[process]} or more, as the deploy's service does; on a "
                "kernel with real-time group scheduling, also set kernel.sched_rt_runtime_us to -1"
            )
            yield failed(name, "it is not real-time, so other programs can delay it", fix)


def check_power(computer: Computer) -> Iterator[Check]:
    if not jetson.MODES_FILE.exists():
        yield skipped("power mode", "this is not a Jetson")
        return
    try:
        wanted, current = jetson.wanted_mode(computer.config.perception.jetson_power_mode), jetson.current_mode()
    except InputError as error:
        yield failed("power mode", str(error), "name one of them, or leave the key out for the fastest")
        return
    if current == wanted:
        yield ok("power mode", wanted.name)
    else:
        fix = f"sudo nvpmodel -m {wanted.number}; if the supply cannot take that, set perception.jetson_power_mode"
        yield failed("power mode", f"it is {current.name if current else 'unknown'}, not {wanted.name}", fix)


def check_segmenter(computer: Computer) -> Iterator[Check]:
    cameras = [camera for process, camera in _CAMERA_OF_PROCESS.items() if process in computer.processes]
    if not cameras:
        yield skipped("segmenter", "no perception runs on this computer")
    for camera in cameras:
        yield _time_segmenter(computer, camera)


def _time_segmenter(computer: Computer, camera: str) -> Check:
    name, config = f"segmenter of the {camera} camera", computer.config
    try:
        from steadyhook.segmentation.trial import SLOWEST_S, time_segmenter

        trial = time_segmenter(config.perception, getattr(config.cameras, camera))
    except (InputError, ImportError, RuntimeError) as error:  # torch raises the last for whatever CUDA refuses.
        return failed(name, str(error), "see `steadyhook doctor --only dependencies`, and [perception]")
    detail = f"{trial.name} takes {1000 * trial.frame_s:.0f} ms a frame"
    if trial.problem:
        fix = (
            "install the torch that was built for this computer's CUDA, and put this user in the groups video and "
            'render; or set perception.segmenter to "cpu"'
        )
        return failed(name, f"{detail}: {trial.problem}", fix)
    if trial.frame_s > SLOWEST_S:
        fix = "check the power mode, and leave perception.sam2_image_px at its default"
        return failed(name, f"{detail}, and its masks are of no use after {1000 * SLOWEST_S:.0f} ms", fix)
    return ok(name, detail)


def _pids(process: str, base_port: int) -> list[int]:
    """Of every `steadyhook run` of that process for the rig on this port."""
    found = []
    for file in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError, ValueError, IndexError, InputError):
            words = file.read_text(errors="replace").replace("--config=", "--config\0").split("\0")
            at = words.index("run")
            is_ours = Path(words[at - 1]).name in ("steadyhook", "steadyhook_tools") and process in words[at:]
            if is_ours and not any(word.startswith("--scenario") for word in words):
                config = load_config(file.parent / "cwd" / words[words.index("--config") + 1])
                found += [int(file.parent.name)] * (config.network.base_port == base_port)
    return found
