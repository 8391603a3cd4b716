"""The process runner and the simulated clock, with small nodes in threads and real sockets between them."""

import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from threading import Event

import numpy as np
import pytest

from steadyhook.arrays import valid_header
from steadyhook.bus import Bus
from steadyhook.config import Config
from steadyhook.lockstep import Lockstep
from steadyhook.log.info import LogInfo
from steadyhook.log.reader import Log
from steadyhook.log.recorder import Recorder, recorded_topics
from steadyhook.log.steps import recorded_steps
from steadyhook.msg.control_pb2 import DriveCommand
from steadyhook.msg.sensors_pb2 import CameraFrame, Imu
from steadyhook.node import Envelope
from steadyhook.runner import master
from steadyhook.runner.clocks import FollowerClock, SimulatorRestarted, WallClock
from steadyhook.runner.master import ClockMaster
from steadyhook.runner.process import run_node
from steadyhook.runner.record import run_recorder


class World:
    name, period_s, subscribes = "sim", 0.005, ("drive_command",)

    def __init__(self):
        self.times_s, self.delays_s = [], []

    def step(self, now_s, inbox):
        self.times_s.append(now_s)
        self.delays_s += [now_s - message.header.sample_s for _, message in inbox]
        return [Envelope(topic, Imu(header=valid_header(now_s))) for topic in ("imu_base", "imu_boom")]


class Controller:
    """Its output depends on every input and time so far, and on their order."""

    name, period_s, subscribes = "gnc", 1 / 30, ("imu_base", "imu_boom")

    def __init__(self, work=lambda now_s: None):
        self.steps, self._work, self._memory = [], work, 0.0

    def step(self, now_s, inbox):
        self._work(now_s)
        self.steps.append((now_s, [message.header.sample_s for _, message in inbox]))
        for topic, message in inbox:
            self._memory = 0.99 * self._memory + message.header.sample_s * (1 if topic == "imu_base" else -2) + now_s
        return [Envelope("drive_command", DriveCommand(header=valid_header(now_s), interval_s=self._memory))]


class FilmedWorld(World):
    """With a frame every 35 ms, until the camera dies at 1 s."""

    def step(self, now_s, inbox):
        filmed = len(self.times_s) % 7 == 6 and now_s < 1
        return super().step(now_s, inbox) + [Envelope("boom_frame", CameraFrame(header=valid_header(now_s)))] * filmed


class Perception:
    name, period_s, frame_period_s, subscribes = "perception_payload", 0.005, 0.035, ("boom_frame",)

    def __init__(self, work_s):
        self.steps, self._work_s = [], work_s

    def step(self, now_s, inbox):
        time.sleep(self._work_s * len(inbox))
        self.steps.append((now_s, [message.header.sample_s for _, message in inbox]))
        return []


class Rig:
    def __init__(self, network, pool):
        self.network, self.pool, self.members, self.running = network, pool, ("sim", "gnc"), []

    def start(self, process, subscribes, run):
        stop = Event()

        def main():
            with Bus(self.network, process, subscribes, self.members) as bus:
                run(bus, stop)

        self.running.append((stop, self.pool.submit(main)))
        return self.running[-1]

    def world(self, speed=1.0, kind=World):
        world = kind()
        subscribes = ("progress", *world.subscribes)
        return world, self.start("sim", subscribes, lambda bus, stop: ClockMaster([world], bus, speed).run(stop))

    def follow(self, node):
        subscribes = ("clock", *node.subscribes)
        return self.start(node.name, subscribes, lambda bus, stop: run_node(node, bus, FollowerClock(bus), stop))

    def listen(self, *topics):
        heard = []

        def run(bus, stop):
            while not stop.is_set():
                heard.extend(message for _, message in bus.receive(0.02))

        self.start("listener", topics, run)
        return heard


@pytest.fixture
def rig(network):
    with ThreadPoolExecutor(8) as pool:
        rig = Rig(network, pool)
        yield rig
        for stop, _ in rig.running:
            stop.set()


@pytest.fixture
def patient(monkeypatch):
    """So that a busy test machine is not taken for a hung process."""
    monkeypatch.setattr(master, "PATIENCE_S", 60.0)


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def end(running):
    stop, future = running
    stop.set()
    future.result(30)


def reached(world, time_s):
    until(lambda: world.times_s and world.times_s[-1] >= time_s)


def test_the_clock_starts_at_zero_only_once_everyone_is_up(rig, patient):
    ticks = rig.listen("clock")
    world, _ = rig.world()
    until(lambda: len(ticks) > 3)
    assert not world.times_s and not ticks[-1].header.valid and ticks[-1].waiting_for == ["gnc"]
    controller = Controller()
    rig.follow(controller)
    until(lambda: controller.steps)
    assert controller.steps[0][0] < 0.005 and controller.steps[0][1] == [0.0, 0.0]


def test_the_clock_never_runs_faster_than_asked(rig):
    rig.members = ("sim",)
    started = time.monotonic()
    reached(rig.world(speed=0.25)[0], 0.2)
    assert time.monotonic() - started >= 0.8


def test_a_slow_peer_slows_the_clock_and_misses_nothing(rig, patient):
    reports = rig.listen("health")
    controller = Controller(lambda now_s: time.sleep(0.1))
    world, _ = rig.world()
    rig.follow(controller)
    reached(world, 0.7)
    assert [int(30 * now_s + 1e-6) for now_s, _ in controller.steps[:20]] == list(range(20))
    # A tick's readings are sent just before the tick itself, so the newest can be up to one tick ahead.
    assert all(abs(now_s - max(samples)) < 0.005 + 1e-9 for now_s, samples in controller.steps[:20])
    assert max(world.delays_s) <= 1 / 60 + 0.0051
    until(lambda: {"gnc", "sim"} <= {health.process for health in reports[:] if health.header.sample_s > 0.1})
    latest = {health.process: health for health in reports[:]}
    assert latest["gnc"].missed_deadlines == 0 and latest["gnc"].step_ms >= 100
    assert 0 < latest["sim"].real_time_factor < 0.36


@pytest.mark.parametrize("work_s", [0.0, 0.08])
def test_perception_steps_for_each_frame_however_slow_it_is_and_goes_on_without_frames(rig, patient, work_s):
    rig.members, perception = ("sim", "perception_payload"), Perception(work_s)
    world, _ = rig.world(kind=FilmedWorld)
    rig.follow(perception)
    reached(world, 1.5)
    steps = perception.steps[:]
    filmed = [frames_s for _, frames_s in steps if frames_s]
    assert sum(map(len, filmed)) == 28
    assert len(filmed) >= 26  # A frame has a socket of its own, so on a busy machine the clock can overtake one.
    assert 28 < len(steps) < 70
    assert np.diff([now_s for now_s, _ in steps]).max() < 0.07 and steps[-1][0] > 1.35


def test_a_frame_wakes_perception_on_the_wall_clock(rig):
    rig.members, perception = ("boom_camera", "perception_payload"), Perception(0.0)
    perception.frame_period_s = 1.0

    def film(bus, stop):
        while not stop.wait(0.023):
            bus.publish(Envelope("boom_frame", CameraFrame(header=valid_header(time.time()))), time.time())

    rig.start("boom_camera", (), film)
    rig.start(perception.name, perception.subscribes, lambda bus, stop: run_node(perception, bus, WallClock(bus), stop))
    until(lambda: sum(bool(frames_s) for _, frames_s in perception.steps) > 30)
    assert np.median([now_s - frames_s[0] for now_s, frames_s in perception.steps[:] if frames_s]) < 0.015


def test_a_dead_peer_is_not_waited_for_and_rejoins(rig, patient):
    world, _ = rig.world()
    running = rig.follow(Controller())
    reached(world, 0.1)
    end(running)
    reached(world, 0.6)
    second = Controller()
    rig.follow(second)
    until(lambda: len(second.steps) > 3)
    assert second.steps[0][0] >= 0.6
    assert all(later - earlier == pytest.approx(0.005) for earlier, later in pairwise(world.times_s[:]))


def test_a_hung_peer_does_not_stop_the_clock_and_wakes_to_fresh_data_only(rig):
    reports, released = rig.listen("health"), Event()
    controller = Controller(lambda now_s: now_s > 0.1 and released.wait(30))
    world, _ = rig.world()
    rig.follow(controller)
    reached(world, 2.2)
    before = len(controller.steps)
    released.set()
    until(lambda: len(controller.steps) > before + 5)
    after = controller.steps[before + 1 : before + 6]
    assert after[0][0] >= 2.2
    assert all(now_s - min(samples) <= 0.1 for now_s, samples in after)
    assert len({int(30 * now_s + 1e-6) for now_s, _ in after}) == 5  # No burst.
    until(lambda: any(health.process == "gnc" and health.missed_deadlines >= 50 for health in reports))


def test_a_restarted_simulator_ends_its_followers(rig):
    world, running = rig.world()
    _, follower = rig.follow(Controller())
    reached(world, 0.1)
    end(running)
    second, _ = rig.world()
    assert isinstance(follower.exception(30), SimulatorRestarted)
    assert not second.times_s


class SteppedClock(WallClock):
    offset_s = 0.0

    def now(self):
        return super().now() + self.offset_s


@pytest.mark.parametrize("step_s", [-3600.0, 3600.0])
def test_a_step_of_the_wall_clock_neither_stalls_a_node_nor_makes_it_burst(rig, step_s):
    controller, clocks = Controller(), []

    def run(bus, stop):
        clocks.append(SteppedClock(bus))
        run_node(controller, bus, clocks[0], stop)

    running = rig.start("gnc", (), run)
    until(lambda: len(controller.steps) > 2)
    assert controller.steps[0][0] == pytest.approx(time.time(), abs=30)
    started, before = time.monotonic(), len(controller.steps)
    clocks[0].offset_s = step_s
    until(lambda: len(controller.steps) > before + 6)
    end(running)
    assert len(controller.steps) - before <= 30 * (time.monotonic() - started) + 3


def assert_reruns_exactly(path, starts):
    steps = list(recorded_steps(Log(path), "gnc"))
    assert len(steps) > 10 and sum(step.number == 1 for step in steps) == starts
    for step in steps:
        if step.number == 1:
            controller = Controller()
        assert not step.missing
        [(_, command)] = controller.step(step.now_s, step.inbox)
        assert command.interval_s == step.outputs[0].message.interval_s


def test_a_log_of_processes_is_whole_and_reruns_exactly_across_a_restart(rig, patient, tmp_path):
    rig.members += ("recorder",)
    config, path = Config(), tmp_path / "run.mcap"

    def record(bus, stop):
        with Recorder(path, config, LogInfo.of(config)) as recorder:
            run_recorder(recorder, bus, FollowerClock(bus), stop)

    world, simulator = rig.world()
    first = rig.follow(Controller())
    time.sleep(0.3)
    recording = rig.start("recorder", ("clock", *recorded_topics(config)), record)
    reached(world, 0.4)
    end(first)
    second = Controller()
    restarted = rig.follow(second)
    until(lambda: len(second.steps) > 10)
    for running in (restarted, simulator, recording):
        end(running)
    assert [entry.message.header.sample_s for entry in Log(path).entries(["imu_base"])] == world.times_s
    assert_reruns_exactly(path, starts=2)


def test_a_lockstep_log_reruns_exactly(tmp_path):
    with Recorder(tmp_path / "run.mcap", Config(), LogInfo.of(Config())) as recorder:
        lockstep = Lockstep([World(), Controller()], [lambda envelope: recorder.write(envelope, lockstep.now_s)])
        lockstep.run_until(1.0)
    assert_reruns_exactly(tmp_path / "run.mcap", starts=1)
