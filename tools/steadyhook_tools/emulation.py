"""A simulation with the real drivers in it: each runs as its own process, and talks to an emulator."""

from pathlib import Path
from typing import Any

from steadyhook.config import Config
from steadyhook.config.devices import Devices
from steadyhook.config.network import LOOPBACK, PORT_COUNT
from steadyhook.config.ros import SENSORS_OF_PROCESS
from steadyhook.errors import InputError

LINK_OFFSET = PORT_COUNT - 3  # Among the bus's ports, but beyond those that it uses. The PLC's is TCP, the MRU's UDP.
FIRST_DDS_PORT, DDS_PORTS_IN_A_DOMAIN, LAST_DOMAIN = 7400, 250, 232


def with_emulators(config: Config, folder: Path) -> Config:
    """With every device's address changed to one that no real device has. Raises `InputError`.

    The serial ports are made in `folder`. ROS's topics move under `/emulated`, where no real drive listens.
    """
    devices, port = config.devices, config.network.base_port + LINK_OFFSET
    if devices.winch or devices.other_drives:
        key = "winch" if devices.winch else "other_drives"
        raise InputError(f"--emulate: devices.{key} has no emulator that another process could reach")
    table: dict[str, Any] = devices.model_dump(exclude_none=True, exclude={"boom_camera", "tip_camera", "own_nodes"})
    for key, device in table.items():
        if key in ("imu_base", "imu_boom", "positioner") or (key == "mru" and "port" in device):
            device |= {"port": folder.absolute() / f"emulated-{key}"} | ({"host": None} if "host" in device else {})
        elif key == "mru":
            device |= {"udp_port": port, "listen": LOOPBACK, "peer": LOOPBACK}
        elif key == "plc":
            device |= {"host": LOOPBACK, "port": port}
        elif key == "ros":
            _move_ros(device, port)
    emulated = Devices.model_validate(table)
    if not emulated.processes:
        raise InputError("--emulate: the configuration's [devices] has nothing to emulate")
    return config.model_copy(update={"devices": emulated})


def _move_ros(ros: dict[str, Any], port: int) -> None:
    """The domain follows from the bus's ports, and has its own above them. Two simulations' topics never meet."""
    prefix, domain = f"/emulated/port_{port}", (port - FIRST_DDS_PORT) // DDS_PORTS_IN_A_DOMAIN + 1
    ros |= {"domain_id": min(max(domain, 1), LAST_DOMAIN), "peers": (LOOPBACK,), "multicast": False}
    sensors = [(ros[key], "topic") for keys in SENSORS_OF_PROCESS.values() for key in keys if key in ros]
    drives = [(ros["drives"], key) for key in ("states", "commands") if "drives" in ros]
    for holder, key in (*sensors, *drives, (ros, "namespace")):
        holder[key] = prefix + holder[key]
