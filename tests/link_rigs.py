"""Rigs whose devices are on a network. No sign, zero or mounting in them is the trivial one."""

import functools
import itertools
import socket
from contextlib import suppress

from steadyhook.config.crane import Crane
from steadyhook.machine import Machine

STATED = {"free_above_m": 1.0, "free_radius_m": 1.0}
MRU = {"format": "em3000", "position_m": [-0.4, 0.3, -0.2], "bow_deg": 30.0, "udp_port": 3001, "latency_s": 0.02}


def plc_table(crane=(), port=502, **changes):
    """Its setpoints are 16-bit, and its positions are of each 32-bit type in turn."""
    drives, types = Machine.of(Crane(**dict(crane))).drives, itertools.cycle(("int32", "float32"))
    axes = {}
    for index, drive in enumerate(drives):
        per_count = 0.005 if drive.unit == "rad" else 0.0001
        axes[drive.name] = {
            "setpoint": {"address": 12 + index, "type": "int16", "per_count": per_count},
            "position": {"address": 110 + 4 * index, "type": next(types), "per_count": per_count},
            "speed": {"address": 112 + 4 * index, "type": "int16", "per_count": per_count},
            "sign": (-1) ** (index + 1),
            "zero": 12.0 if drive.unit == "rad" else 0.3,
        }
    handshake = {"heartbeat": 10, "run": 11, "plc_heartbeat": 100, "echo": 101, "ready": 102, "fault": 103}
    return {"port": port, "word_order": "little", "holds_load": True, "handshake": handshake, "axes": axes} | changes


def ros_drives(crane=()):
    drives = enumerate(Machine.of(Crane(**dict(crane))).drives)
    joints = {drive.name: {"name": f"joint_{index}", "sign": (-1) ** index, "zero": 0.3} for index, drive in drives}
    topics = {"states": "/joint_states", "commands": "/joint_commands"}
    return topics | {"joints": joints, "has_watchdog": True, "holds_load": True}


def ros_table(crane=()):
    """Every sensor and drive."""
    return {
        "imu_base": {"topic": "/deck/imu", "mounting_deg": [180.0, 0.0, 90.0]},
        "imu_boom": {"topic": "/boom/imu", "mounting_deg": [0.0, 10.0, -90.0]},
        "payload_pose": {"topic": "/pipe", "position_m": [0.02, 0.0, 0.4], "mounting_deg": [90.0, 0.0, 0.0]},
        "target_pose": {"topic": "/funnel", "type": "PoseWithCovarianceStamped", "mounting_deg": [0.0, 0.0, 40.0]},
        "drives": ros_drives(crane),
    }


def own_domain():
    """A DDS domain that no other process of tests has."""
    return _claim()[0]


@functools.cache
def _claim():
    for domain in range(20, 45):
        with suppress(OSError):  # The last port of the domain's range stays bound, and TCP's is not in DDS's way.
            return domain, socket.create_server(("127.0.0.1", 7400 + 250 * domain + 249))
    raise RuntimeError("every domain is taken")
