"""The faults `pause` and `jitter`: GNC is late as a process would be."""

from itertools import pairwise

import numpy as np
import pytest

from steadyhook.arrays import valid_header
from steadyhook.errors import InputError
from steadyhook.lockstep import Lockstep
from steadyhook.log.reader import Log
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.sensors_pb2 import Imu
from steadyhook.node import Envelope
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.nodes import faulty
from steadyhook_tools.replay.rerun import rerun_node
from steadyhook_tools.simulation import simulate, simulate_processes

PERIOD_S = 0.04


class Thinker:
    name, period_s, subscribes = "gnc", PERIOD_S, ("imu_base",)

    def __init__(self):
        self.steps = []  # Each one's time, and the sample times in its inbox.

    def step(self, now_s, inbox):
        self.steps.append((now_s, [message.header.sample_s for _, message in inbox]))
        return [Envelope("gnc_state", GncState(header=valid_header(now_s)))]


class World:
    name, period_s, subscribes = "sim", 0.005, ("gnc_state",)

    def __init__(self):
        self.delays_s = {}  # By sample time.

    def step(self, now_s, inbox):
        self.delays_s |= {round(message.header.sample_s, 3): now_s - message.header.sample_s for _, message in inbox}
        return [Envelope("imu_base", Imu(header=valid_header(now_s)))]


def run(fault, seconds):
    world, thinker = World(), Thinker()
    scenario, _ = load_scenario("paper", [f'faults=[{{source="gnc", {fault}}}]'])
    Lockstep([world, faulty(thinker, scenario)]).run_until(seconds)
    return world.delays_s, thinker.steps


def test_a_pause_sends_its_step_late_skips_ticks_and_leaves_a_backlog_without_the_stale():
    delays_s, steps = run('kind="pause", at_s=0.2, for_s=0.31', 0.7)
    assert [now_s for now_s, _ in steps][4:8] == pytest.approx([0.16, 0.2, 0.52, 0.56])
    assert delays_s.pop(0.2) == pytest.approx(0.31, abs=0.006) and max(delays_s.values()) < 0.006
    backlog_s = steps[6][1]
    assert (backlog_s[0], backlog_s[-1]) == pytest.approx((0.42, 0.52), abs=0.006)
    assert np.diff(backlog_s) == pytest.approx(0.005)


def test_jitter_spreads_the_delays_and_skips_a_tick_only_after_a_step_that_overran():
    delays_s, steps = run('kind="jitter", size=0.06', 10)
    assert np.percentile(list(delays_s.values()), (10, 50, 90)) == pytest.approx((0.009, 0.033, 0.057), abs=0.008)
    for (now_s, _), (next_s, _) in pairwise(steps):
        assert -1e-9 <= next_s - now_s - delays_s[round(now_s, 3)] < PERIOD_S
    assert len(steps) == pytest.approx(10 / PERIOD_S * 3 / 4, rel=0.1)


@pytest.mark.parametrize("fault", ['kind="pause", source="imu"', 'kind="drop", source="gnc"'])
def test_only_gnc_pauses_and_it_does_nothing_else(fault):
    with pytest.raises(InputError, match="pause and jitter go with gnc"):
        load_scenario("paper", [f"faults=[{{{fault}}}]"])


@pytest.mark.parametrize("runner", [simulate, simulate_processes])
def test_the_guard_sees_the_pause_under_either_runner_and_the_log_runs_again(runner, tmp_path):
    faults = '{kind="pause", source="gnc", at_s=1.5, for_s=0.4}, {kind="jitter", source="gnc", at_s=2.2}'
    result = runner("paper", 0, ["duration_s=3", f"faults=[{faults}]"], log=tmp_path / "run.mcap")
    log = Log([tmp_path / "run.mcap"])
    times_s = [entry.message.header.sample_s for entry in log.entries(["drive_command"])]
    gaps_s = np.diff(times_s)
    assert (times_s[gaps_s.argmax()], gaps_s.max()) == pytest.approx((1.5, 0.42), abs=0.07)
    refused_s = [entry.message.header.sample_s for entry in log.entries(["drive_setpoint"]) if entry.message.refusal]
    assert any(1.6 < time_s < 1.9 for time_s in refused_s) and result.upset_s == 1.5
    assert rerun_node(log, "gnc").differing_steps == 0
