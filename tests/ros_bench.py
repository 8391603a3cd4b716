"""The far side of the ROS 2 bridge. Within one process DDS delivers at once, so tests can use a simulated clock."""

from contextlib import closing

import pytest

from link_rigs import own_domain
from steadyhook.config import Config
from steadyhook_tools.devices import make_device_node

dds = pytest.importorskip("steadyhook.ros.dds", reason="cyclonedds has no wheel for this platform")

UP = (0.0, 0.0, 9.81)


class Far:
    """A configuration, its nodes, and publishers on the far side."""

    def __init__(self, stack):
        self._stack = stack

    def configure(self, crane=(), task=(), **ros):
        devices = {"ros": ros | {"domain_id": own_domain()}}
        self.config = Config(crane=dict(crane), task=dict(task), workspace={"obstacles": []}, devices=devices)
        return self.config

    def node(self, name):
        return self.keep(make_device_node(name, self.config))

    def writer(self, topic, kind):
        return self.keep(dds.Writer(self.config.devices.ros, topic, kind))

    def reader(self, topic, kind):
        return self.keep(dds.Reader(self.config.devices.ros, topic, kind))

    def keep(self, thing):
        return self._stack.enter_context(closing(thing))


def said(node):
    return "; ".join(alarm.text for alarm in node.alarms)
