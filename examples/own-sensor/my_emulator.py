"""The tracker itself, for a rehearsal: it sends what the simulator measures."""

import math
import socket

from my_tracker import PACKET, TOPICS


class TrackerEmulator:
    def __init__(self, config, port):
        self.socket, self.address = socket.socket(type=socket.SOCK_DGRAM), ("127.0.0.1", port)

    def send(self, topic, message):
        if topic not in TOPICS or not message.header.valid:
            return
        if topic == "deck_pose":
            turn = [getattr(message.orientation, part) for part in "xyzw"]
        else:  # The shortest turn that takes z to the axis.
            turn = [-message.axis.y, message.axis.x, 0, 1 + message.axis.z]
        at, turn = message.position_m, [part / math.hypot(*turn) for part in turn]
        packet = PACKET.pack(TOPICS.index(topic), message.header.sample_s, at.x, at.y, at.z, *turn)
        self.socket.sendto(packet, self.address)
