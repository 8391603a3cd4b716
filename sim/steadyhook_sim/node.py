"""The simulator as a node: it stands in for the drivers, on the same topics."""

import math
from collections.abc import Sequence
from operator import attrgetter
from pathlib import Path
from typing import Protocol

from steadyhook.config import Config
from steadyhook.msg.control_pb2 import DriveSetpoint, GncState
from steadyhook.msg.simulation_pb2 import Truth, Verdict
from steadyhook.node import Envelope
from steadyhook.topics import TOPICS
from steadyhook_sim.afloat import decks
from steadyhook_sim.crew import Crew
from steadyhook_sim.faults import Schedule
from steadyhook_sim.judge import EmptyHook, Judge, Pull
from steadyhook_sim.judge.shake import Shake, deck_edge_hz
from steadyhook_sim.plant import STEP_S, Plant, Touch, with_mismatch
from steadyhook_sim.plant.cargo import BoxStart
from steadyhook_sim.plant.wind import wind_velocities
from steadyhook_sim.randomness import stream
from steadyhook_sim.scenario import Hardware, Scenario
from steadyhook_sim.scenario.mistakes import with_true_payload
from steadyhook_sim.sensors.base import BaseSensor
from steadyhook_sim.sensors.motion import MotionSensors
from steadyhook_sim.sensors.poses import PoseSensors
from steadyhook_sim.sensors.timing import Ticker
from steadyhook_sim.truth import TruthFile, structure_message, truth_message

STRUCTURE_HZ = 20.0


class Vision(Protocol):
    def sample(self, plant: Plant) -> list[Envelope]: ...

    def close(self) -> None: ...


class SimNode:
    """Time starts at 0. Once `finished`, the truth file is closed, but the world and the judge go on."""

    name = "sim"
    period_s = STEP_S
    subscribes: tuple[str, ...] = ("drive_setpoint", "gnc_state", "operator_command")

    def __init__(
        self, scenario: Scenario, config: Config, seed: int, truth_csv: Path | None = None, tells_truth: bool = True
    ) -> None:
        """Where nothing would hear the topic `truth`, `tells_truth` saves making it."""
        wind, (motion, other_deck) = scenario.wind, decks(scenario, config, seed, scenario.longest_s)
        config = with_true_payload(config, scenario.plant)
        self.plant = Plant(
            with_mismatch(config, stream(seed, "mismatch")) if scenario.imperfect else config,
            motion,
            scenario.task.start_m,
            tether_axis=scenario.task.swing_axis,
            pipe_axis=scenario.task.swing_axis,
            obstacles=scenario.obstacles,
            wind=wind_velocities(wind, stream(seed, "wind")) if wind.mean_mps or wind.gust_mps else None,
            other_deck=other_deck,
            hardware=Hardware.draw(scenario.plant, config.crane, seed),
            box=BoxStart.draw(config, stream(seed, "box")) if config.payload.size_m else None,
        )
        self._judge = Judge(config, scenario.duration_s, scenario.judge)
        self._shake = Shake(list(config.crane.rate_limits), deck_edge_hz(scenario.deck, config))
        self._crew = Crew(config, self.plant, self._judge)
        self._frozen_from_s = math.inf if scenario.frozen_from_s is None else scenario.frozen_from_s
        self._upset_s = math.inf
        self._motion_sensors = MotionSensors(config, seed, scenario.imperfect, self.plant.hardware)
        self.base = BaseSensor(scenario, config, seed)
        self._truth_file = TruthFile(truth_csv, config.receptacle.position_m) if truth_csv else None
        self._faults = Schedule(scenario.faults)
        self._may_stall = any(fault.kind == "stall" for fault in scenario.faults)
        self.vision = _open_vision(scenario, config, seed, self._faults)
        self._truth_ticker = Ticker(TOPICS["truth"].rate_hz) if tells_truth else None
        self._structure, self._structure_ticker = Truth(), Ticker(STRUCTURE_HZ) if self.plant.site.structure else None
        self._verdict_ticker = Ticker(TOPICS["verdict"].rate_hz)
        self._setpoint = DriveSetpoint()
        self._polls = Ticker(1 / config.crane.poll_period_s) if config.crane.poll_period_s else None
        self._names = self.plant.machine.names
        self._read_rates, self._still = attrgetter(*self._names), (0.0,) * len(self._names)
        self._jog = self._still[:-1]  # The speeds that a polled positioner was last given.
        self.gnc: GncState | None = None  # The last that was heard.
        self._last_judged = GncState()
        self._started = False

    @property
    def finished(self) -> bool:
        return self._judge.finished

    @property
    def unsafe(self) -> bool:
        return self._judge.unsafe

    @property
    def verdict(self) -> Verdict:
        verdict = self._judge.verdict(self.plant.time_s)
        if math.isfinite(self._upset_s):
            verdict.upset_s = self._upset_s
        verdict.shake, verdict.effort = self._shake.share, self._shake.effort
        if (other := self.plant.other_deck) and other.hulls_met_s is not None:
            verdict.hulls_met_s = other.hulls_met_s
        _add_own_figures(verdict, self._last_judged)
        return verdict

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        outputs = [] if self._started else self._observe([])
        self._started = True
        for topic, message in inbox:
            if topic == "gnc_state":
                self.gnc = message
                self._last_judged = self._last_judged if self.finished else message
                self._faults.observe(message)
                self._crew.watch(message)
            elif topic == "operator_command":
                self._crew.hear(message)
                if message.stop or not message.enable:
                    self._note_upset(message.header.publish_s)
        if self._faults.first_s <= now_s:
            self._note_upset(self._faults.first_s)
        while self.plant.time_s + STEP_S / 2 < now_s:
            outputs += self._observe(self.plant.step(self._unless_stalled(self._rates())))
        for topic, message in inbox:
            if topic == "drive_setpoint":
                self._setpoint = message
        return outputs

    def call_time(self) -> None:
        self._judge.call_time()

    def close(self) -> None:
        self.vision.close()
        self._close_truth_file()

    def _close_truth_file(self) -> None:
        if self._truth_file:
            truth_file, self._truth_file = self._truth_file, None
            truth_file.close()

    def _note_upset(self, time_s: float) -> None:
        if not self.finished:
            self._upset_s = min(self._upset_s, time_s)

    def _unless_stalled(self, rates: Sequence[float]) -> Sequence[float]:
        if self.plant.time_s >= self._frozen_from_s:
            return self._still
        if not self._may_stall:
            return rates
        stalled = {fault.source for fault in self._faults.active(self.plant.time_s)}
        return [0.0 if name in stalled else rate for name, rate in zip(self._names, rates, strict=True)]

    def _rates(self) -> tuple[float, ...]:
        header = self._setpoint.header
        rates: tuple[float, ...] = self._read_rates(self._setpoint.rate)
        fresh = TOPICS["drive_setpoint"].is_fresh(header.sample_s, self.plant.time_s)
        usable = header.valid and fresh and math.isfinite(sum(rates))
        rates = rates if usable else self._still
        if self._polls is None:
            return rates
        if self._polls.fires(self.plant.time_s) or self._setpoint.stopped or not usable:  # A stop waits for no poll.
            self._jog = rates[:-1]
        return (*self._jog, rates[-1])

    def _observe(self, touches: Sequence[Touch]) -> list[Envelope]:
        plant, judge = self.plant, self._judge
        was_finished, harm = judge.finished, (judge.strikes, judge.unsafe)
        if judge.landing:
            judge.landing.observe(
                plant.time_s, plant.corners_m, plant.load_pull_n if judge.landing.on_deck else math.inf
            )
        bottom_m = plant.at_receptacle(plant.bottom_m)
        judge.observe(plant.time_s, bottom_m, touches, self.gnc, plant.bottom_m, plant.target, _empty_hook(plant))
        judge.observe_wire(Pull.of(plant))
        self._shake.observe([drive.rate for drive in plant.drives])
        just_finished = judge.finished and not was_finished
        outputs = self.base.replace(self._motion_sensors.sample(plant), plant) + self.vision.sample(plant)
        if self._truth_file:
            self._truth_file.write(plant)
        if just_finished:
            self._close_truth_file()
        if self._truth_ticker and self._truth_ticker.fires(plant.time_s):
            if self._structure_ticker and self._structure_ticker.fires(plant.time_s):
                self._structure = structure_message(plant)
            (truth := truth_message(plant, judge)).MergeFrom(self._structure)
            outputs.append(Envelope("truth", truth))
        if self._verdict_ticker.fires(plant.time_s) or just_finished or (judge.strikes, judge.unsafe) != harm:
            outputs.append(Envelope("verdict", self.verdict))
        return outputs


def _add_own_figures(verdict: Verdict, state: GncState) -> None:
    if state.HasField("own_failures"):
        verdict.own_failures = state.own_failures
    if (filtering := state.filtering).enabled and filtering.commands:
        verdict.filter_share = filtering.changed / filtering.commands
        verdict.filter_change = filtering.total_change / max(filtering.changed, 1)


def _empty_hook(plant: Plant) -> EmptyHook | None:
    if plant.hook_m is None:
        return None
    tip_m, top_m = plant.tip_m, plant.top_m
    return EmptyHook(tip_m[2] - plant.hoist.position - top_m[2], math.dist(tip_m[:2], top_m[:2]))


def _open_vision(scenario: Scenario, config: Config, seed: int, faults: Schedule) -> Vision:
    if scenario.sensing.kind == "poses":
        return PoseSensors(scenario, config, seed)
    from steadyhook_sim.cameras.sensors import CameraSensors  # It is slow to import.

    return CameraSensors(scenario, config, seed, faults)
