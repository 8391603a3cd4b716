"""Checks that each device is there, may be used, and answers. Nothing sent here can move or reconfigure one."""

import grp
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from steadyhook.config import Config
from steadyhook.config.cameras import Camera
from steadyhook.config.crane import Crane
from steadyhook.config.devices import DRIVE_KEYS, ODrive, QuickSet, RealSense, Vn100
from steadyhook.config.mru import Mru
from steadyhook.config.plc import Plc
from steadyhook.config.ros import Ros
from steadyhook.errors import InputError
from steadyhook.machine import Machine
from steadyhook_tools.doctor import links
from steadyhook_tools.doctor.check import Check, failed, ok, skipped
from steadyhook_tools.doctor.computer import Computer
from steadyhook_tools.extras import install_command

REPLY_S = 0.3
SEARCH_S = 3.0  # A positioner takes 2 s of polls to find the baud rate, and a camera as long to start.
_MOTION_SENSORS = {"imu": ("imu_base", "imu_boom"), "mru": ("mru", "imu_boom"), "poses": ("deck_pose",)}

Reply = TypeVar("Reply")


def check_devices(computer: Computer) -> Iterator[Check]:
    config = computer.config
    processes = [process for process in computer.processes if _devices_of(process, config)]
    if not processes:
        yield skipped("devices", "none belongs on this computer")
    for process in processes:
        if computer.ports[process] == "down":
            yield from (_check_device(config, name) for name in _devices_of(process, config))
        else:  # It holds the devices, and a second talker could disturb a crane at work.
            yield _ask_process(computer, process)


def _devices_of(process: str, config: Config) -> list[str]:
    """The keys in `[devices]` that it needs. For the drives, also the name of each that no device runs."""
    devices, from_ros = config.devices, config.devices.ros_sensors(process)
    if process == "drives":
        driven = [name for names in devices.axes.values() for name in names]
        return [*devices.axes, *(name for name in Machine.of(config.crane).names if name not in driven)]
    needed: Sequence[str] = [process] if process.endswith("_camera") else from_ros
    if process == "imu":
        needed = _MOTION_SENSORS[config.sensors.base]
    return [f"ros.{key}" if key in from_ros else key for key in needed]


def _ask_process(computer: Computer, process: str) -> Check:
    name, fix = f"devices of {process}", f"stop {process} and check again, to have its devices tried one by one"
    try:
        found = computer.status.processes[process]
    except InputError as error:
        return failed(name, str(error), "put the keys right first")
    if found.state != "up":
        return failed(name, f"{process} may be running, but is not heard", fix)
    return failed(name, "; ".join(found.alarms), fix) if found.alarms else ok(name, "it is running, with no alarm")


def _check_device(config: Config, name: str) -> Check:
    machine = Machine.of(config.crane)
    if name in machine.names and config.devices.other_drives:
        return skipped(name, "devices.other_drives is to run it, and is checked only while the drives run")
    if name in machine.names:
        return failed(name, "no device runs this drive", f"give it one of {', '.join(DRIVE_KEYS)} in [devices]")
    if name == "deck_pose":
        return failed(name, 'sensors.base is "poses", and nothing tracks the deck', "add devices.ros.deck_pose")
    if (settings := getattr(config.devices, name.partition(".")[0])) is None:
        return failed(name, "it is not configured", f"add a [devices.{name}] table")
    for key in ("port", "brake_output"):
        if (path := getattr(settings, key, None)) and (refusal := _check_file(name, key, path)):
            return refusal
    try:
        if isinstance(settings, Ros):
            return links.check_ros(config, name.removeprefix("ros."))
        if isinstance(settings, Plc):
            return links.check_plc(settings, machine)
        if isinstance(settings, Mru):
            return links.check_mru(config)
        if isinstance(settings, Vn100):
            return _check_imu(name, settings)
        if isinstance(settings, QuickSet):
            return _check_positioner(name, settings, config.crane.poll_period_s)
        if isinstance(settings, ODrive):
            return _check_brake_line(name, settings) or _check_winch(name, settings, config.crane)
        return _check_camera(name, settings, getattr(config.cameras, name.removesuffix("_camera")))
    except ImportError as error:
        if isinstance(settings, Ros):
            return failed(name, str(error), install_command("ros"))
        return failed(name, str(error), f"{install_command('drivers')}; apt install libusb-1.0-0")
    except InputError as error:
        return failed(name, str(error), f"check devices.{name}")


def _check_file(name: str, key: str, path: Path) -> Check | None:
    if not os.path.exists(path):
        where = "`ls /dev/serial/by-id`" if key == "port" else "`gpiodetect`"
        return failed(name, f"{path} does not exist", f"plug it in, or set devices.{name}.{key} from {where}")
    if os.access(path, os.R_OK | os.W_OK):
        return None
    group = str(path.stat().st_gid)
    with suppress(KeyError):
        group = grp.getgrgid(int(group)).gr_name
    fix = (
        "give it to the user's group by a udev rule"
        if group == "root"
        else f"add the user to {group}, and log in again"
    )
    return failed(name, f"this user may not use {path}", fix)


def _check_imu(name: str, settings: Vn100) -> Check:
    from steadyhook_drivers.links import SerialLink
    from steadyhook_drivers.vn100.protocol import Parser, Sentence, command
    from steadyhook_drivers.vn100.sensor import BAUDS

    parser = Parser()

    def model(now_s: float) -> str | None:
        replies = (item for item in parser.feed(link.read(now_s)) if isinstance(item, Sentence) and item.values)
        return next((reply.values[-1] for reply in replies if reply.kind == "VNRRG"), None)

    with closing(SerialLink(settings.port, settings.baud)) as link:
        for baud in dict.fromkeys((settings.baud, *BAUDS)):
            link.set_baud(baud)
            found = _await(model, partial(link.write, command("VNRRG,01")), REPLY_S / 3, REPLY_S)
            if link.problem:
                return failed(name, link.problem, f"close whatever else uses it, and check devices.{name}.port")
            if found and found.startswith("VN-100"):
                return ok(name, f"a {found} answers at {baud} baud")
            if found:
                return failed(name, f"it is a {found}, not a VN-100", f"check devices.{name}.port")
    return failed(name, f"no reply on {settings.port} at any baud rate", "check its power and cable")


def _check_positioner(name: str, settings: QuickSet, poll_s: float) -> Check:
    from steadyhook_drivers.links import SerialLink, TcpLink
    from steadyhook_drivers.quickset.protocol import STATUS, STOP, VARIANTS, Parser, Status

    variant = VARIANTS[settings.variant]
    parser = Parser(variant)
    link = SerialLink(settings.port, settings.baud) if settings.port else TcpLink(str(settings.host), settings.tcp_port)

    def status(now_s: float) -> Status | None:
        replies = (reply for reply in parser.feed(link.read(now_s)) if reply.accepted and reply.command == STATUS)
        return next((variant.status(reply.data) for reply in replies), None)

    with closing(link):
        found = _await(status, partial(link.write, variant.jog(0, 0, STOP)), poll_s, SEARCH_S)
    if found is None:
        fix = f"check its power and cable, that nothing else uses it, and devices.{name}.variant"
        return failed(name, link.problem or f"no status on {link.name}", fix)
    if found.faults:
        return failed(name, ", ".join(found.faults), "clear the cause, then switch the unit off and on")
    angles = " at pan {:g}° and tilt {:g}°".format(*found.angles_deg) if found.angles_deg else ""
    return ok(name, f"it answers as a {settings.variant}{angles}")


def _check_brake_line(name: str, settings: ODrive) -> Check | None:
    """It only looks: to request the line would drive it."""
    if settings.brake_line is None:
        return None
    import gpiod

    from steadyhook_drivers.odrive.brake_keeper import CONSUMER

    line = f"the brake's line {settings.brake_line} of {settings.brake_output}"
    try:
        with gpiod.Chip(str(settings.brake_output)) as chip:
            info = chip.get_line_info(settings.brake_line)
    except (OSError, ValueError) as error:
        return failed(name, f"{line} is not found: {error}", f"set devices.{name}.brake_line from `gpioinfo`")
    if info.used and info.consumer != CONSUMER:
        return failed(name, f"{line} is held by {info.consumer}", "stop that, or use another line")
    return None


def _check_winch(name: str, settings: ODrive, crane: Crane) -> Check:
    from steadyhook_drivers.odrive.homing import HomingError, tether_length_m
    from steadyhook_drivers.odrive.link import CanLink
    from steadyhook_drivers.odrive.protocol import Command, Version, decode, load_parameters

    right_file = f"set devices.{name}.endpoints_file to the flat_endpoints.json of the drive's firmware"
    try:
        expected, _ = load_parameters(settings.endpoints_file, {})
    except InputError as error:
        return failed(name, str(error), right_file)

    def version(now_s: float) -> Version | None:
        messages = (decode(command, data) for command, data, _ in link.read(now_s))
        return next((message for message in messages if isinstance(message, Version)), None)

    with closing(CanLink(settings)) as link:
        found = _await(version, partial(link.send, Command.VERSION, None), REPLY_S, SEARCH_S / 3)
    if found is None and link.problem:
        return failed(name, link.problem, f"ip link set {settings.channel} up type can bitrate BITS_PER_SECOND")
    if found is None:
        fix = f"check its power, the cable and its termination, the bit rate, and devices.{name}.node_id"
        return failed(name, f"no reply from node {settings.node_id} on {settings.channel}", fix)
    if found != expected:
        return failed(name, f"it has {found}, but {settings.endpoints_file} is for {expected}", right_file)
    try:
        with closing(CanLink(settings)) as link:
            length_m = tether_length_m(link, settings, crane.tether_max_m - crane.tether_min_m)
    except (HomingError, InputError) as error:
        return failed(name, str(error), "put that right, and check again")
    if length_m is None:
        fix = "measure the tether, and run `steadyhook home --length-m LENGTH`"
        return failed(name, "it reports no absolute length of the tether", fix)
    return ok(name, f"it answers with {found}, and a tether of {length_m:.3f} m")


def _check_camera(name: str, settings: RealSense, mode: Camera) -> Check:
    import pyrealsense2 as rs

    from steadyhook.vision.camera import UnusableFrame
    from steadyhook_drivers.realsense.stream import Stream

    problem = "no frame came"
    try:
        with closing(Stream(settings, mode, rs.context())) as stream:
            deadline = time.monotonic() + SEARCH_S
            while time.monotonic() < deadline:
                try:
                    if stream.next_frame(REPLY_S):
                        return ok(name, "it gives frames with depth and a usable time stamp")
                except UnusableFrame as error:
                    problem = str(error)
    except RuntimeError as error:
        problem = str(error)
    fix = (
        f"check devices.{name}, plug it into USB 3, install librealsense's udev rules, and close whatever else uses it"
    )
    return failed(name, problem, fix)


def _await(
    read: Callable[[float], Reply | None], ask: Callable[[], None], every_s: float, for_s: float
) -> Reply | None:
    started = due = time.monotonic()
    while (now := time.monotonic()) < started + for_s:
        if (reply := read(now)) is not None:
            return reply
        if now >= due:
            due = now + every_s
            ask()
        time.sleep(0.005)
    return None
