"""What a task is told in one cycle, made up for a box over a moving deck."""

from dataclasses import replace

import numpy as np

from steadyhook_gnc.belief import Belief, Target
from steadyhook_gnc.prior import still_deck
from steadyhook_gnc.tasks.task import Moment


def over_a_deck(config, time_s, rising_mps, load, slack_lengths=0.0):
    belief, stages = Belief.hanging(config, (18.5, 0, 0)), np.ones((config.control.intervals + 1, 1))
    area_m = belief.target.position_m
    motion = Target.Motion(stages * area_m, stages * (0, 0, rising_mps), area_m, np.zeros(3), np.zeros(3))
    belief = replace(belief, time_s=time_s, target=replace(belief.target, motion=motion))
    if slack_lengths:
        belief = replace(belief, rest_m=np.add(belief.bottom_m, (0, 0, slack_lengths * config.payload.length_m)))
    return Moment(belief, load, np.zeros(3), True, stages * still_deck(), True)
