"""The checks behind `steadyhook doctor`."""

from steadyhook_tools.doctor import devices, network, safety, software, speed
from steadyhook_tools.doctor.check import Check
from steadyhook_tools.doctor.computer import Computer

__all__ = ["LOCAL_GROUPS", "Computer", "examine"]

LOCAL_GROUPS = ("dependencies", "solver")  # They need no configuration.
_GROUPS = {
    "safety": safety.check_safety,
    "dependencies": software.check_dependencies,
    "solver": software.check_solver,
    "power": speed.check_power,
    "segmenter": speed.check_segmenter,
    "priority": speed.check_priority,
    "keys": network.check_keys,
    "devices": devices.check_devices,
    "peers": network.check_peers,
    "clocks": network.check_clocks,
}


def examine(computer: Computer, group: str) -> list[Check]:
    return list(_GROUPS[group](computer))
