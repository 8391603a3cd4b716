"""The calibration routine: when it starts, what it asks for, and what ends it."""

import json
import math

import numpy as np
import pytest

from machines import CRANES, config_of, overrides
from steadyhook.arrays import from_joints, from_vector, to_joints, to_vector, valid_header
from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook.machine import Machine
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.msg.control_pb2 import Estimate, GncState
from steadyhook.msg.operator_pb2 import Jog, OperatorCommand, Request
from steadyhook.msg.sensors_pb2 import DeckPose, Imu
from steadyhook.node import Envelope
from steadyhook.scripted.jog_plan import JogPlan
from steadyhook.space.deck_map import HeightMap
from steadyhook_gnc.safety.operator_link import OperatorLink
from steadyhook_operator import protocol
from steadyhook_operator.desk import Desk
from steadyhook_operator.node import OperatorNode
from steadyhook_operator.view import View
from steadyhook_sim.judge import Judge
from steadyhook_tools.simulation import simulate

CONFIG = Config()
START_M = (1.5, -0.58, 1.08)


class Rig:
    """A station with one person at it, and a crane that takes whichever mode it is asked for."""

    def __init__(self, bottom_m=START_M, config=CONFIG):
        self.config, self.machine, self.desk = config, Machine.of(config.crane), Desk(config)
        self.node = OperatorNode(View(config), self.desk, None)
        self.bottom_m, self.heights = np.array(bottom_m), HeightMap.clear(config)
        self.now_s, self.mode, self.alarms, self.sway_mps2, self.lean_m = 1000.0, GncState.HOLD, [], 0.0, 0.0
        self.hand, self.command, self._obeyed_s = (0, 0, 0), None, 0.0
        self.joints = self.machine.hanging_joints(bottom_m, config.payload.length_m)
        self.run(0.1)
        self.say("take")
        self.run(0.1)

    def say(self, kind, **fields):
        dated = {} if kind == "stop" else {"seen_s": self.now_s}
        self.desk.hear(1, protocol.parse(json.dumps({"type": kind, **dated, **fields})))

    def run(self, seconds):
        """Returns whether anything was jogged."""
        jogged = False
        for step in range(round(seconds / 0.02)):
            if self.hand and self.command:
                self.say("hand", direction=self.hand)
            self.now_s += 0.02
            self.command = dict(self.node.step(self.now_s, self._inbox(with_map=step % 25 == 0)))["operator_command"]
            request = self.command.request
            if request.issued_s > self._obeyed_s:
                self._obeyed_s = request.issued_s
                self.mode = {Request.JOINTS: GncState.JOINTS, Request.HOLD: GncState.HOLD}[request.kind]
            jogged |= from_vector(self.command.jog.direction).any()
        return jogged

    def _inbox(self, with_map):
        header = valid_header(self.now_s)
        estimate = Estimate(
            position=to_joints(self.joints, self.machine.names),
            bottom_m=to_vector(np.add(self.bottom_m, (self.lean_m, 0, 0))),
            top_m=to_vector(np.add(self.bottom_m, (0, 0, 0.6))),
        )
        force = to_vector((0, self.sway_mps2 * math.sin(3 * self.now_s), 9.81))
        swayed_m = to_vector((0, -self.sway_mps2 / 9 * math.sin(3 * self.now_s), 0))
        return [
            Envelope("gnc_state", GncState(header=header, mode=self.mode, alarms=self.alarms, estimate=estimate)),
            Envelope("imu_base", Imu(header=header, specific_force_mps2=force))
            if self.config.sensors.base == "imu"
            else Envelope("deck_pose", DeckPose(header=header, position_m=swayed_m, orientation={"w": 1})),
            *([Envelope("deck_map", self.heights.to_message(self.now_s))] if with_map else []),
        ]

    def calibrate(self):
        self.say("calibrate")
        return self.run(5)

    @property
    def status(self):
        return self.desk.status(1)["calibration"]


@pytest.mark.parametrize("kind", CRANES)
@pytest.mark.parametrize("bottom_m", [START_M, (2.2, 0.3, 0.3), (1.2, 0.0, 0.4)])
def test_the_plan_moves_one_drive_at_a_time_never_lower_and_back_to_its_start(kind, bottom_m):
    config = config_of(kind)
    machine = Machine.of(config.crane)
    joints = machine.hanging_joints(bottom_m, config.payload.length_m)
    plan = JogPlan.starting_at(config, joints)
    assert np.count_nonzero(plan.directions, axis=1).max() == 1
    fast, lengths_s = np.abs(plan.directions) > 1, np.diff(plan.ends_s, prepend=0.0)
    assert np.abs(plan.directions).max() * config.control.joint_jog_fraction <= 1 + 1e-9
    assert fast.sum(axis=0).tolist() == [4, *[2] * (len(joints) - 2), 4] and lengths_s[fast.any(axis=1)].max() < 0.076
    assert plan.positions[-1] == pytest.approx(joints)
    assert min(machine.tip_m(row)[2] - row[-1] for row in plan.positions) == pytest.approx(bottom_m[2] + 0.6)


def test_the_plan_leaves_a_locked_jib_alone_and_shortens_a_stroke_that_lacks_room():
    config = Config(crane=CRANES["knuckle"] | {"jib_min_deg": -60, "jib_max_deg": -60})
    lowest, highest = JogPlan.starting_at(config, np.array((0, *np.radians((40, -60)), 1))), config.crane.luff_max_deg
    cramped = JogPlan.starting_at(config, np.array((0, *np.radians((highest - 8, -60)), 1)))
    assert not lowest.directions[:, 2].any() and np.degrees(np.ptp(lowest.positions[:, 1])) > 8
    assert highest - 4 < np.degrees(cramped.positions[:, 1].max()) < highest


@pytest.mark.parametrize("kind", CRANES)
def test_it_starts_on_every_kind_unless_a_beam_would_meet_something(kind):
    start_m = (2.1, -0.58, 0.9) if kind == "knuckle" else START_M  # Further in, its luff is too near its end.
    assert Rig(start_m, config_of(kind)).calibrate()
    rig = Rig(start_m, config_of(kind))
    root_m, end_m = np.array(rig.machine.beams_m(rig.joints)[0])
    under_m = root_m + (0.95 if kind == "gantry" else 0.5) * (end_m - root_m)
    rig.heights.floor_m[rig.heights.cells_under(under_m - 0.02, under_m + 0.02)] = under_m[2]
    assert not rig.calibrate() and "the boom would pass through" in rig.status


def test_it_watches_a_deck_whose_pose_is_measured():
    still, swaying = (Rig(config=Config(sensors={"base": "poses"})) for _ in range(2))
    swaying.sway_mps2 = 0.2
    assert still.calibrate() and not swaying.calibrate() and "deck moves too much" in swaying.status


def test_an_order_jogs_each_of_four_drives_by_its_place_in_the_list():
    names, rates = ("slew", "luff", "jib", "hoist"), []
    ways = [*(-np.eye(4)).tolist(), [0, 0, 1]]
    orders = ",".join(f'{{kind="joints",at_s={0.5 + 0.4 * index},direction={way}}}' for index, way in enumerate(ways))
    observers = [lambda sent: sent.topic == "drive_setpoint" and rates.append(from_joints(sent.message.rate, names))]
    simulate("calibration", 1, [*overrides("knuckle"), f"orders=[{orders}]", "duration_s=2.5"], observers=observers)
    jogs = [(names[np.abs(row).argmax()], np.sign(row.sum())) for row in rates if np.count_nonzero(row) == 1]
    assert list(dict.fromkeys(jogs))[-5:] == [*((name, -1) for name in names), ("hoist", 1)]
    with pytest.raises(InputError, match=r"orders\[0\]\.direction.*slew, luff, hoist"):
        simulate("calibration", 1, [f"orders=[{orders}]"])


def test_it_starts_only_when_asked_and_only_from_hold_and_ends_in_hold():
    rig = Rig()
    assert not rig.run(5)
    rig.mode = GncState.DISABLED
    rig.run(0.1)
    assert not rig.calibrate()
    assert "from hold" in rig.desk.status(1)["notice"]
    rig.mode = GncState.HOLD
    rig.run(0.1)
    assert rig.calibrate()
    assert rig.mode == GncState.JOINTS
    rig.run(86)
    assert (rig.mode, rig.status) == (GncState.HOLD, "Calibration routine complete.")


def test_gnc_obeys_a_full_scale_jog_only_after_a_request_for_joints():
    def obeyed(kind):
        link, jog = OperatorLink(0.1), Jog(issued_s=1.0, direction=to_vector((5, 0, 0)), full_scale=True)
        command = OperatorCommand(header=valid_header(1.0), beat=1, request=Request(kind=kind), jog=jog)
        link.orders(1.0, [Envelope("operator_command", command)])
        return link.jog(1.0)[0]

    assert (obeyed(Request.JOINTS), obeyed(Request.MANUAL)) == (10, 1)


def with_box(rig):
    rig.heights.floor_m[rig.heights.cells_under(np.array((1.2, -0.95)), np.array((1.4, -0.85)))] = 1.3


@pytest.mark.parametrize(
    ("bottom_m", "spoil", "why"),
    [
        (START_M, lambda rig: setattr(rig, "sway_mps2", 0.2), "deck moves too much"),
        (START_M, lambda rig: setattr(rig, "lean_m", 0.04), "swings by"),
        (START_M, with_box, "free only above 1.30 m"),
        ((1.85, 0.3, 0.4), lambda rig: None, "free only above 0.45 m"),
        ((1.5, -0.58, 1.4), lambda rig: None, "hoist is"),
        ((-1.5, 0.4, 1.08), lambda rig: None, "slew is"),
    ],
)
def test_it_declines_and_says_why(bottom_m, spoil, why):
    rig = Rig(bottom_m)
    spoil(rig)
    assert not rig.calibrate()
    assert rig.mode == GncState.HOLD
    assert rig.status.startswith("Calibration declined") and why in rig.status


@pytest.mark.parametrize(
    ("interrupt", "within_s", "mode"),
    [
        (lambda rig: rig.say("stop"), 0.0, GncState.JOINTS),  # This crane knows nothing of stops.
        (lambda rig: rig.say("hold"), 0.0, GncState.HOLD),
        (lambda rig: setattr(rig, "hand", (1, 0, 0)), 0.0, GncState.JOINTS),
        (lambda rig: setattr(rig, "hand", None), 2.0, GncState.HOLD),
        (lambda rig: rig.alarms.append(Alarm(text="Boom IMU lost")), 0.0, GncState.HOLD),
        (lambda rig: setattr(rig, "lean_m", 0.25), 0.0, GncState.HOLD),
        (lambda rig: setattr(rig, "sway_mps2", 1.0), 1.0, GncState.HOLD),
    ],
)
def test_an_interruption_ends_it_for_good(interrupt, within_s, mode):
    rig = Rig()
    assert rig.calibrate()
    interrupt(rig)
    rig.run(within_s)
    assert not rig.run(0.5)
    assert rig.mode == mode
    rig.hand, rig.alarms, rig.sway_mps2, rig.lean_m = (0, 0, 0), [], 0.0, 0.0
    assert not rig.run(5)


@pytest.mark.parametrize(("jogged_s", "outcome"), [(0, "held_off"), (30, "timed_out"), (86, "hovered")])
def test_the_judge_passes_only_a_routine_that_was_played_out(jogged_s, outcome):
    judge = Judge(Config(task={"kind": "calibrate"}), 100.0)
    for time_s in range(121):  # The judge watches on for a few swings after the job.
        judge.observe(
            time_s, START_M, [], GncState(mode=GncState.JOINTS if 5 <= time_s < 5 + jogged_s else GncState.HOLD)
        )
    assert judge.verdict(120.0).outcome == outcome


def test_it_starts_on_a_vibrating_crane_and_its_pulses_pass_gnc_and_the_guard():
    hoists = []

    def watch(envelope):
        if envelope.topic == "drive_setpoint":
            hoists.append(abs(envelope.message.rate.hoist))

    settings = ["duration_s=20", "plant.kind=ordinary", "plant.vibration_mps2=0.4", "plant.vibration_hz=[9, 44]"]
    assert (
        "the calibration routine met the time limit" in simulate("calibration", 3, settings, observers=[watch]).reason
    )
    assert max(hoists) > 0.5 * CONFIG.crane.hoist_rate_mps


def test_the_scripted_operator_waits_for_the_first_sight_of_the_target(caplog):
    late = 'faults=[{kind="drop",source="target",at_s=0,for_s=1}]'
    modes = set()
    observers = [lambda envelope: envelope.topic == "gnc_state" and modes.add(envelope.message.mode)]
    simulate("calibration", 1, [late, "duration_s=7"], observers=observers)
    assert GncState.JOINTS in modes and "declined" not in caplog.text
