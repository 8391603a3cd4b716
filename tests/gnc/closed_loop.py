"""A run of GNC against the MuJoCo plant and its judge, with every message kept."""

import numpy as np

from steadyhook.arrays import from_joints
from steadyhook.config import Config
from steadyhook_gnc.control.plan import Course
from steadyhook_tools.simulation import simulate

NEAR = "task.start_m=[1.85,0.15,0.65]"
ORDINARY, IDEAL = "plant.kind=ordinary", "plant.kind=ideal"
BRIEF = "judge.after_s=0"  # The run ends with the job.


def run(scenario, *settings, seed=1, operator=None):
    """The result, and every message by topic."""
    topics = {}
    observers = [lambda envelope: topics.setdefault(envelope.topic, []).append(envelope.message)]
    result = simulate(scenario, seed, settings, observers=observers, operator=operator)
    rates = [from_joints(rate) for command in topics["drive_command"] for rate in command.rates]
    assert (np.abs(rates) <= Config().crane.rate_limits).all()
    return result, topics


def changes(values):
    values = list(values)
    return [value for index, value in enumerate(values) if index == 0 or value != values[index - 1]]


def alarms(topics, after_s=1.0):
    return {alarm.code for state in topics["gnc_state"] if state.header.sample_s > after_s for alarm in state.alarms}


def course_of(guidance):
    return Course(guidance.positions_m, guidance.velocities_mps, guidance.low_m, guidance.high_m, guidance.haul_m)
