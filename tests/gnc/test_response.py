"""What is learned of a drive while it works, against the simulator's drive."""

import math

import numpy as np
import pytest

from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import DriveSetpoint
from steadyhook_gnc.estimation.drives import Drives
from steadyhook_sim.plant import STEP_S
from steadyhook_sim.plant.drive import Drive
from steadyhook_sim.scenario import Hardware, load_scenario

LUFF, STEPS = 1, 6


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("form", ["zero", "subtract"])
def test_a_lopsided_cylinder_makes_the_speed_that_is_meant_in_both_directions(form, seed):
    """It is first worked gently, where a valve's overlap looks like a low gain."""
    settings = ["plant.cylinder_gain=[0,0.15]", "plant.dead_band=0.03", f"plant.dead_band_form={form}"]
    config, hardware = Config(), Hardware.draw(load_scenario("sea", settings, seed)[0].plant, Config().crane, seed)
    luff, drives = Machine.of(config.crane).drives[LUFF], Drives(config)
    real, reached = Drive(0.0, -50.0, 50.0, luff.rate, luff.lag_s, hardware, LUFF), {}
    for cycle in range(700):
        now_s, began = cycle * STEPS * STEP_S, real.position
        share = (0.15 if now_s < 8 else 0.5) * math.sin(3 * now_s) if now_s < 17 else 0.4 if now_s < 19 else -0.4
        setpoint = DriveSetpoint(header={"sample_s": now_s, "valid": True})
        setpoint.rate.luff = drives.setpoints_for(now_s, np.array([[0, share * luff.rate, 0]]), 1)[0][LUFF]
        drives.update(now_s, [setpoint])
        for _ in range(STEPS):
            real.step(setpoint.rate.luff)
        drives.fits[LUFF].measure(now_s, now_s + STEPS * STEP_S, (real.position - began) / (STEPS * STEP_S))
        drives.learn()
        reached[share] = real.rate / luff.rate
    assert (reached[0.4], reached[-0.4]) == pytest.approx((0.4, -0.4), rel=0.03)
