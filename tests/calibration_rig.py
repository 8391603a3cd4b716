"""The calibration routine's jogs played straight into the simulator. Without GNC it is ten times as fast."""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import eigh

from steadyhook.arrays import to_joints, valid_header
from steadyhook.lockstep import Lockstep
from steadyhook.log.reader import Entry
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import DriveSetpoint
from steadyhook.node import Envelope
from steadyhook.scripted.jog_plan import JogPlan
from steadyhook.vision.camera import CameraPose
from steadyhook_sim.node import SimNode
from steadyhook_sim.plant import with_mismatch
from steadyhook_sim.plant.structure import Structure
from steadyhook_sim.randomness import stream
from steadyhook_sim.scenario import Hardware, load_scenario
from steadyhook_tools.calibration.signals import Series, Signals

LEAD_S = 1.0


class Player:
    name, period_s, subscribes = "guard", 0.005, ()

    def __init__(self, config, start_m, drives):
        self.machine = Machine.of(config.crane)
        self.plan = JogPlan.starting_at(config, self.machine.hanging_joints(start_m, config.payload.length_m))
        self._rates = config.control.joint_jog_fraction * config.crane.rate_limits * drives

    def step(self, now_s, inbox):
        rates = self.plan.direction(now_s - LEAD_S) * self._rates * (now_s >= LEAD_S)
        setpoint = DriveSetpoint(header=valid_header(now_s), rate=to_joints(rates, self.machine.names))
        return [Envelope("drive_setpoint", setpoint)]


def play(seed, settings=(), drives=1, until_s=math.inf, source="calibration"):
    """The signals and the configuration. A 0 in `drives` keeps that drive still. The plant is ideal unless set."""
    scenario, config = load_scenario(source, ["plant.kind=ideal", *settings], seed)
    player, entries = Player(config, scenario.task.start_m, drives), []
    lockstep = Lockstep(
        [player, SimNode(scenario, config, seed)], [lambda sent: entries.append(Entry(lockstep.now_s, *sent))]
    )
    lockstep.run_until(min(LEAD_S + player.plan.duration_s, until_s))
    return Signals.of(entries, config), config


def hidden(config, seed):
    """What the simulator really used, under the names of the findings."""
    real = with_mismatch(config, stream(seed, "mismatch"))
    values = {f"crane.{drive.name}_lag_s": drive.lag_s for drive in Machine.of(real.crane).drives}
    return values | {
        f"payload.{key}": getattr(real.payload, key) for key in ("center_of_mass_offset_m", "damping_per_s")
    }


def effects(config, scenario, seed):
    """The same for the effects of real hardware that the plant has."""
    hardware, values = Hardware.draw(scenario.plant, config.crane, seed), {}
    for axis, name in enumerate(Machine.of(config.crane).names):
        for part, drawn in (
            ("dead_time_s", hardware.dead_time_s),
            ("gain", hardware.speed_gain),
            ("dead_band", hardware.dead_band),
        ):
            values[f"{name}_drive.{part}"] = drawn[axis]
    values["sensors.camera_stamp_error_s"] = hardware.stamp_error_s
    values |= {f"crane.{key}": value for key, value in hardware.sheet(config.crane).items()}
    if hardware.bends:
        modes_hz = first_modes_hz(config, hardware, scenario.task.start_m)
        values |= dict(zip(("boom.sideways_mode_hz", "boom.vertical_mode_hz"), modes_hz, strict=True))
        values["crane.boom_mode_hz"] = min(modes_hz)
    return values


def first_modes_hz(config, hardware, bottom_m):
    """Sideways and vertical, with no load, in the posture that hangs the payload here."""
    machine, structure = Machine.of(config.crane), Structure(config.crane, hardware)
    hanging, modes_hz = machine.hanging_joints(bottom_m, config.payload.length_m), []
    joints = dict(zip(machine.names, hanging, strict=True))
    motions = structure._motions([joints.get(name, 0.0) for name in structure.names])[1]
    for way in ("swerve", "rise"):
        names = [name for name in structure.springs if name.endswith(way)]
        moved = motions[[structure.names.index(name) for name in names]]
        masses = np.einsum("ipk,p,jpk->ij", moved, structure.masses_kg, moved)
        stiffnesses = np.diag([structure.springs[name].stiffness for name in names])
        modes_hz.append(math.sqrt(eigh(stiffnesses, masses, eigvals_only=True)[0]) / math.tau)
    return modes_hz


def misseen(signals, config, name, stamp_error_s=0.0, **mounting):
    """The signals as they would be if a camera's stamps were late, or it had other mounting keys than configured."""
    field, camera = {"boom": "payload", "tip": "target"}[name], getattr(config.cameras, name)
    sightings = getattr(signals, field)
    real, believed = (each.in_boom_frame(config.crane) for each in (camera.model_copy(update=mounting), camera))

    def pose(mount, joints):
        link, root_m = Machine.of(config.crane).boom_frame(joints)
        return CameraPose(link @ mount[0], root_m + link @ mount[1])

    times_s, rows = sightings.poses.times_s, []
    joints = (signals.joints_at(times_s), signals.joints_at(times_s + stamp_error_s))
    for seen, taken, stamped in zip(sightings.poses.values, *joints, strict=True):
        ends = np.array((seen[:3], seen[:3] + seen[3:]))
        low, high = pose(believed, stamped).to_deck(pose(real, taken).to_camera(ends))
        rows.append((*low, *(high - low)))
    poses = Series(times_s + stamp_error_s, np.array(rows))
    return replace(signals, **{field: replace(sightings, poses=poses, delays_s=sightings.delays_s - stamp_error_s)})
