"""Checks of the devices on a network: the MRU, the PLC and ROS 2. They only listen, or read."""

import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from steadyhook.config import Config
from steadyhook.config.plc import Plc
from steadyhook.machine import Machine
from steadyhook_tools.doctor.check import Check, failed, ok

SEARCH_S = 5.0  # DDS takes a moment to find its peers.


def check_mru(config: Config) -> Check:
    from steadyhook_drivers.mru import MruSensor

    assert config.devices.mru is not None
    with closing(MruSensor(config.devices.mru)) as sensor:
        return _listen("mru", sensor.read, sensor, "check its power and cable, and devices.mru")


def check_ros(config: Config, key: str) -> Check:
    """The drives are not sent even a speed of zero."""
    from steadyhook_drivers.ros.drives import RosDrive
    from steadyhook_drivers.ros.sensors import ros_sensor

    assert config.devices.ros is not None
    device = RosDrive(config.devices.ros, Machine.of(config.crane)) if key == "drives" else ros_sensor(config, key)
    fix = f"start that node, synchronise its computer's clock, and check devices.ros.{key}"
    with closing(device):
        return _listen(f"ros.{key}", device.read, device, fix)


def check_plc(settings: Plc, machine: Machine) -> Check:
    from steadyhook_drivers.plc.drive import plc_axes
    from steadyhook_drivers.plc.handshake import SCAN_S

    first, last, problem = _read_plc(settings, settings.watchdog_s + 2 * SCAN_S)
    if problem:
        return failed("plc", problem, "check its power and cable, that its Modbus server is on, and devices.plc")
    if first["handshake.plc_heartbeat"] == last["handshake.plc_heartbeat"]:
        return failed("plc", "its heartbeat stands still", "run its program, and check devices.plc.handshake")
    if last["handshake.ready"]:
        fix = f"stop whatever else writes the heartbeat, and make its watchdog trip in {settings.watchdog_s:g} s"
        return failed("plc", "it is ready, though this computer sends no heartbeat", fix)
    if code := last.get("handshake.fault"):
        return failed("plc", f"it reports the fault {code:.0f}", "clear that at the PLC")
    drives = {drive.name: drive for drive in machine.drives}
    try:
        positions = {
            axis.name: axis.position(last[f"axes.{axis.name}.position"]) for axis in plc_axes(settings, machine)
        }
    except ValueError as error:
        return failed("plc", str(error), "check devices.plc.axes and word_order")
    places = ", ".join(f"{name} {drives[name].shown(position, '.4g')}" for name, position in positions.items())
    return ok("plc", f"its program runs, and reads {places}")


def _read_plc(settings: Plc, for_s: float) -> tuple[dict[str, float], dict[str, float], str]:
    """The first status, one that is `for_s` later, and why there are no such two."""
    from steadyhook_drivers.links import TcpLink
    from steadyhook_drivers.plc.modbus import Modbus

    first, problem, deadline = None, "", time.monotonic() + SEARCH_S
    with closing(link := TcpLink(settings.host, settings.port)):
        modbus = Modbus(settings, link)
        while (now := time.monotonic()) < deadline:
            if status := modbus.receive(now):
                first = first or status
                if status.asked_s - first.asked_s > for_s:
                    return first.values, status.values, ""
            problem = link.problem or problem
            if modbus.is_idle:
                modbus.ask_status(now)
            time.sleep(0.005)
    return {}, {}, problem or "it answers too slowly"


def _listen(name: str, read: Callable[[float], list[Any]], device: Any, fix: str) -> Check:
    deadline = time.monotonic() + SEARCH_S
    while time.monotonic() < deadline:
        if read(time.time()) and not device.problem:
            return ok(name, "it sends fresh, usable data")
        time.sleep(0.005)
    return failed(name, device.problem or "nothing usable arrives", fix)
