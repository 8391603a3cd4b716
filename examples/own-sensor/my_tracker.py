"""Motion capture over UDP. A datagram is a body's number, its time, its position and its quaternion (x, y, z, w)."""

import struct

from steadyhook.arrays import to_vector, valid_header
from steadyhook.msg.perception_pb2 import Pose
from steadyhook.msg.sensors_pb2 import DeckPose
from steadyhook_drivers.datagrams import UdpPort

PACKET = struct.Struct("<B8d")
TOPICS = ("deck_pose", "payload_pose", "target_pose")  # The deck is in the room's frame, and the others in the deck's.


class Tracker:
    period_s, subscribes = 0.005, ()

    def __init__(self, config, port):
        self.port = UdpPort(port)  # It never waits, and by default hears only this computer.
        self.dropped = self.port.dropped  # These counts go into the process's health.

    def step(self, now_s, inbox):
        for datagram in self.port.read(now_s):
            if len(datagram) != PACKET.size or datagram[0] >= len(TOPICS):
                self.dropped["malformed"] += 1
                continue
            body, time_s, *position, x, y, z, w = PACKET.unpack(datagram)
            fields = {"header": valid_header(time_s), "position_m": to_vector(position)}
            if body == 0:
                yield TOPICS[body], DeckPose(**fields, orientation={"x": x, "y": y, "z": z, "w": w})
            else:
                up = (2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y))
                yield TOPICS[body], Pose(**fields, axis=to_vector(up))
