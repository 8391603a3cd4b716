"""The paper's bounds on estimation error."""

import math

import numpy as np

from steadyhook.arrays import Array
from steadyhook.machine import Machine
from steadyhook_gnc.layout import State

TARGET_M = 0.03


def state_bounds(machine: Machine) -> Array:
    """The paper gives no bound for the tether's angles. Its bounds on the payload's position follow from these."""
    bounds = np.zeros(State.size)
    turns = np.array([drive.unit == "rad" for drive in machine.drives])
    bounds[State.joints][: len(turns)] = np.where(turns, math.radians(2), 0.04)
    bounds[State.joint_rates][: len(turns)] = np.where(turns, math.radians(3), 0.08)
    bounds[State.load] = math.radians(2)
    bounds[State.wire_rates] = bounds[State.load_rates] = math.radians(4)
    return bounds
