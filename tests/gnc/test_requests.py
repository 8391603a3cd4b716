"""No request starts motion that its name does not promise. The crane is simulated whole, on a still deck."""

import numpy as np
import pytest

from gnc.closed_loop import NEAR
from steadyhook.arrays import from_vector, to_vector, valid_header
from steadyhook.kinematics import boom_tip
from steadyhook.lockstep import Lockstep
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.operator_pb2 import OperatorCommand, Request
from steadyhook.node import Envelope
from steadyhook_gnc.guard import GuardNode
from steadyhook_gnc.node import GncNode
from steadyhook_sim.node import SimNode
from steadyhook_sim.scenario import load_scenario

MOVING = {"INSERT", "HOVER", "TRACK", "GO_TO", "FETCH", "LIFT_CLEAR", "LAND", "LIFT_OFF"}
CHANGING_THE_LOAD = {"RELEASE", "HOOK_ON"}
# Whatever is added to the schema is tried here, until it is listed as promising motion.
STILL = [name for name in Request.Kind.keys() if name not in MOVING | CHANGING_THE_LOAD]  # noqa: SIM118
STILL_M = 0.015


class Crane:
    """A simulated crane, and its station."""

    name, period_s, subscribes = "operator", 0.02, ("gnc_state", "joints")

    def __init__(self, scenario, *settings):
        scenario, self.config = load_scenario(
            scenario, ["deck.kind=still", "plant.kind=ideal", "duration_s=200", *settings], 1
        )
        self.sim = SimNode(scenario, self.config, 1)
        self.command, self.state, self.joints = OperatorCommand(enable=True), GncState(), {}
        self.clock = Lockstep([GuardNode(self.config), self.sim, self, GncNode(self.config)])
        self.wait(0.5)

    def step(self, now_s, inbox):
        for topic, message in inbox:
            if topic == "gnc_state":
                self.state = message
            else:
                self.joints |= {field.name: value for field, value in message.position.ListFields()}
        self.command.beat += 1
        command = OperatorCommand(header=valid_header(now_s))
        command.MergeFrom(self.command)
        return [Envelope("operator_command", command)]

    @property
    def watched_m(self):
        """The load's bottom, and the hook while it is empty."""
        plant, (slew, luff, wire_m) = self.sim.plant, (self.joints[name] for name in ("slew", "luff", "hoist"))
        hook_m = boom_tip(self.config.crane, slew, luff) - np.array((0, 0, wire_m))
        return np.array((plant.bottom_m, hook_m))

    def wait(self, duration_s, done=lambda: False):
        self.clock.run_until(self.clock.now_s + duration_s, done)

    def ask(self, name):
        if name in ("DISABLE", "STOP"):
            self.command.enable, self.command.stop = name != "DISABLE", name == "STOP"
            return
        self.command.enable, self.command.stop = True, False
        lip_m = to_vector(self.config.receptacle.position_m)
        self.command.request.CopyFrom(Request(kind=name, issued_s=self.clock.now_s, goal_m=lip_m))

    def work(self, name, until):
        self.ask(name)
        self.wait(0.2)
        self.wait(40, lambda: until in (self.state.phase, GncState.Mode.Name(self.state.mode)))
        assert until in (self.state.phase, GncState.Mode.Name(self.state.mode)), self.state.reason
        self.wait(2)

    def stays_through(self, *names, each_s=0.5):
        bottom_m, hook_m = self.watched_m
        for name in names:
            self.ask(name)
            for _ in range(round(each_s / 0.1)):
                self.wait(0.1)
                assert self.state.mode != GncState.LIFT_CLEAR, name
                assert self.watched_m[0] == pytest.approx(bottom_m, abs=STILL_M), name
                if self.state.load == "released":
                    assert self.watched_m[1] == pytest.approx(hook_m, abs=STILL_M), name

    def stays_through_all(self, *more):
        self.stays_through(*more, *STILL, "HOLD", "DISABLE", "ENABLE", "STOP", "RESET", "ENABLE")
        assert self.state.mode == GncState.HOLD


def test_a_pipe_and_its_hook_move_only_when_asked_to_through_a_whole_cycle():
    crane = Crane("paper", NEAR)
    crane.stays_through("ENABLE", each_s=6)
    crane.stays_through_all("RELEASE", "HOOK_ON")
    crane.work("INSERT", "seated")
    crane.stays_through_all("HOOK_ON")
    crane.stays_through("RELEASE", each_s=2)
    assert crane.state.load == "released"
    crane.stays_through_all("RELEASE")
    crane.work("LIFT_CLEAR", "HOLD")
    crane.stays_through_all("RELEASE", "HOOK_ON")
    crane.work("FETCH", "fetched")
    crane.stays_through("HOLD", "HOOK_ON", each_s=3)
    assert crane.state.load in ("guided", "landed")
    crane.stays_through_all()
    crane.stays_through("DISABLE", "RELEASE", "HOOK_ON", "ENABLE", each_s=1)
    crane.work("LIFT_CLEAR", "HOLD")
    assert from_vector(crane.state.estimate.bottom_m)[2] > crane.config.receptacle.position_m[2] + 0.1
    assert crane.sim.verdict.strikes == 0


def test_a_box_moves_only_when_asked_to():
    crane = Crane("paper", "task.kind=land", "task.start_m=[1.85,0,0.3]")
    crane.stays_through("ENABLE", each_s=6)
    crane.stays_through_all("RELEASE", "HOOK_ON")
    crane.work("LAND", "landed")
    crane.stays_through_all("RELEASE", "HOOK_ON")
    landed_m = crane.watched_m[0, 2]
    crane.work("LIFT_CLEAR", "HOLD")
    assert crane.watched_m[0, 2] > landed_m + 0.1
