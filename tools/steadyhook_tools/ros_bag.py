"""A log as a ROS 2 bag."""

import tempfile
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import Writer

from steadyhook.config.ros import Ros
from steadyhook.errors import InputError
from steadyhook.log.reader import Log
from steadyhook.machine import Machine
from steadyhook.node import Envelope
from steadyhook.ros.messages import STORE, encode
from steadyhook.ros.outgoing import SENSOR_TOPICS, STATE_TOPICS, Outgoing
from steadyhook_tools.log_files import name_of
from steadyhook_tools.replay.recorded import recorded_config

VERSION = 8  # The older of the two that rosbags writes.


def export_bag(log: Log, path: Path) -> int:
    """Write the folder whole or not at all, and return how many messages it holds. Raises `InputError`."""
    if path.exists() or path.is_symlink():
        raise InputError(f"{path}: exists, and a bag is a new folder; choose another name, or move it")
    connections: dict[str, Any] = {}
    count = 0
    try:
        with tempfile.TemporaryDirectory(prefix=".steadyhook-", dir=path.parent) as folder:
            config = recorded_config(log, Path(folder), (), unused=("perception",))
            outgoing = Outgoing(Machine.of(config.crane), config.devices.ros or Ros())
            with Writer(draft := Path(folder, "bag", path.name), version=VERSION) as bag:  # type: ignore[arg-type]
                for time_s, topic, message in log.entries((*STATE_TOPICS, *SENSOR_TOPICS)):
                    for name, made in outgoing.translate(Envelope(topic, message)):
                        if name not in connections:
                            connections[name] = bag.add_connection(name, made.__msgtype__, typestore=STORE)
                        bag.write(connections[name], round(time_s * 1e9), encode(made))
                        count += 1
            if not count:
                raise InputError(f"{name_of(log)}: has no state and no sensor's data to put in a bag")
            draft.rename(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return count
