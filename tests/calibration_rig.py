"""The calibration routine's jogs played straight into the simulator. Without GNC it is ten times as fast."""

import math
from dataclasses import replace

import numpy as np

from steadyhook.arrays import JOINT_NAMES, to_joints, valid_header
from steadyhook.kinematics import boom_pivot, boom_rotation, hanging_joints
from steadyhook.lockstep import Lockstep
from steadyhook.log.reader import Entry
from steadyhook.msg.control_pb2 import DriveSetpoint
from steadyhook.node import Envelope
from steadyhook.scripted.jog_plan import JogPlan
from steadyhook.vision.camera import CameraPose
from steadyhook_sim.node import SimNode
from steadyhook_sim.plant import with_mismatch
from steadyhook_sim.randomness import stream
from steadyhook_sim.scenario import Hardware, load_scenario
from steadyhook_tools.calibration.signals import Series, Signals

LEAD_S = 1.0


class Player:
    name, period_s, subscribes = "guard", 0.005, ()

    def __init__(self, config, start_m, drives):
        self.plan = JogPlan.starting_at(config, hanging_joints(config.crane, config.payload, start_m))
        self._rates = config.control.joint_jog_fraction * config.crane.rate_limits * drives

    def step(self, now_s, inbox):
        rates = self.plan.direction(now_s - LEAD_S) * self._rates * (now_s >= LEAD_S)
        return [Envelope("drive_setpoint", DriveSetpoint(header=valid_header(now_s), rate=to_joints(rates)))]


def play(seed, settings=(), drives=(1, 1, 1), until_s=math.inf):
    """The signals and the configuration. A 0 in `drives` keeps that drive still. The plant is ideal unless set."""
    scenario, config = load_scenario("calibration", ["plant.kind=ideal", *settings], seed)
    player, entries = Player(config, scenario.task.start_m, drives), []
    lockstep = Lockstep(
        [player, SimNode(scenario, config, seed)], [lambda sent: entries.append(Entry(lockstep.now_s, *sent))]
    )
    lockstep.run_until(min(LEAD_S + player.plan.duration_s, until_s))
    return Signals.of(entries), config


def hidden(config, seed):
    """What the simulator really used, under the names of the findings."""
    real = with_mismatch(config, stream(seed, "mismatch"))
    values = {f"crane.{key}": getattr(real.crane, key) for key in ("slew_lag_s", "luff_lag_s", "hoist_lag_s")}
    return values | {
        f"payload.{key}": getattr(real.payload, key) for key in ("center_of_mass_offset_m", "damping_per_s")
    }


def effects(config, scenario, seed):
    """The same for the effects of real hardware that the plant has."""
    hardware, values = Hardware.draw(scenario.plant, config.crane, seed), {}
    for axis, name in enumerate(JOINT_NAMES):
        for part, drawn in (
            ("dead_time_s", hardware.dead_time_s),
            ("gain", hardware.speed_gain),
            ("dead_band", hardware.dead_band),
        ):
            values[f"{name}_drive.{part}"] = drawn[axis]
    if hardware.bends:
        values["boom.sideways_mode_hz"], values["boom.vertical_mode_hz"] = hardware.boom_mode_hz
    values["sensors.camera_stamp_error_s"] = hardware.stamp_error_s
    return values | {f"crane.{key}": value for key, value in hardware.sheet(config.crane).items()}


def misseen(signals, config, name, stamp_error_s=0.0, **mounting):
    """The signals as they would be if a camera's stamps were late, or it had other mounting keys than configured."""
    field, camera = {"boom": "payload", "tip": "target"}[name], getattr(config.cameras, name)
    sightings = getattr(signals, field)
    real, believed = (each.in_boom_frame(config.crane) for each in (camera.model_copy(update=mounting), camera))

    def pose(mount, joints):
        boom = boom_rotation(*joints[:2])
        return CameraPose(boom @ mount[0], boom_pivot(config.crane) + boom @ mount[1])

    times_s, rows = sightings.poses.times_s, []
    joints = (signals.joints_at(times_s), signals.joints_at(times_s + stamp_error_s))
    for seen, taken, stamped in zip(sightings.poses.values, *joints, strict=True):
        ends = np.array((seen[:3], seen[:3] + seen[3:]))
        low, high = pose(believed, stamped).to_deck(pose(real, taken).to_camera(ends))
        rows.append((*low, *(high - low)))
    poses = Series(times_s + stamp_error_s, np.array(rows))
    return replace(signals, **{field: replace(sightings, poses=poses, delays_s=sightings.delays_s - stamp_error_s)})
