"""Finds which faults are present, and keeps their alarms."""

import math
from collections.abc import Sequence

from steadyhook.config import Config
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.msg.control_pb2 import GncState
from steadyhook.node import Envelope
from steadyhook.topics import TOPICS
from steadyhook_gnc.estimation.estimator import Estimator
from steadyhook_gnc.estimation.screening import Feed
from steadyhook_gnc.safety.faults import (
    ENTRY_BLOCKS,
    FAULTS,
    JOINTS_GRACE_S,
    MODEL_ONLY_S,
    SET_UP,
    TITLES,
    WORDS,
    Mode,
    Present,
    action_for,
    told,
)

FAILED_SOLVES = 3  # In a row. Fewer are bridged by the last good plan.


class FaultMonitor:
    def __init__(self, config: Config, estimator: Estimator, operator: Feed, deck_map: Feed) -> None:
        self._estimator, self._pace = estimator, math.sqrt(config.scale)
        self._must_try_drives = config.control.try_drives_first
        self._titles = TITLES[config.sensors.base]
        self._feeds = {
            "drives_lost": estimator.drives.feed,
            "joints_lost": estimator.encoders.feed,
            "imu_lost": estimator.deck.feed,
            "payload_lost": estimator.payload.feed,
            "target_lost": estimator.target.feed,
            "map_lost": deck_map,
            "operator_lost": operator,
        }
        self._failed_in_a_row = 0
        self._own: dict[str, str] = {}
        self._blocks: dict[str, tuple[float, Sequence[str]]] = {}  # By process: until when, and why.
        self._since_s: dict[str, float] = {}
        self._lasted_s: dict[str, float] = {}
        self._now_s = math.inf
        self.faults: dict[str, Present] = {}  # By code, in the table's order.
        self.solver_failures = 0

    def note_solve(self, solved: bool) -> None:
        self._failed_in_a_row = 0 if solved else self._failed_in_a_row + 1
        self.solver_failures += not solved

    def note_own(self, problems: dict[str, str]) -> None:
        """What is wrong with the controller and the forecaster, by fault code."""
        self._own = problems

    def update(self, now_s: float, inbox: Sequence[Envelope], has_belief: bool, compensating: bool) -> None:
        causes = {code: feed.problem(now_s) for code, feed in self._feeds.items()} | self._own
        causes["disagreement"] = self._arming_blocks(now_s, inbox)
        causes["boom_imu_lost"] = self._estimator.boom.problem(now_s)
        causes["drive_stalled"] = self._estimator.encoders.stalled
        causes["load_snagged"], causes["load_jammed"] = self._estimator.load.snag, self._estimator.load.jam
        if self._estimator.load.released:
            causes["payload_lost"] = ""
        causes["wrong_way"] = self._estimator.rigging.wrong_way
        causes |= self._mistakes()
        if causes.get("wrong_length") and self._estimator.encoders.tension_n is None:
            causes["load_snagged"] = ""  # That too is known only from the length.
        if has_belief and not compensating:
            causes["signs_untried"] = self._estimator.rigging.untried * self._must_try_drives
        if causes["joints_lost"]:
            gone = not has_belief or now_s - self._estimator.encoders.feed.believed_s > JOINTS_GRACE_S
            causes["joints_gone"] = causes["joints_lost"] * gone
        elif not has_belief:
            causes["estimate_lost"] = self._estimator.check.overloaded or "the model cannot follow what is measured"
        if causes.get("joints_gone"):
            causes["joints_lost"] = ""
        if jump := self._estimator.deck.jump_mps2:
            causes["imu_jump"] = f"its acceleration stepped by {jump:.1f} m/s², which is being taken out"
        if self._failed_in_a_row >= FAILED_SOLVES:
            causes["solver_failed"] = f"{self._failed_in_a_row} solves in a row gave no usable plan"
        # A sensor that comes and goes is no better than one that is gone, so a fault's age runs down only slowly.
        elapsed_s, self._now_s = min(max(now_s - self._now_s, 0.0), 1.0) / self._pace, now_s
        present = [code for code in FAULTS if causes.get(code)] if any(causes.values()) else []
        lasted = {code: min(age_s, 2 * MODEL_ONLY_S) - elapsed_s for code, age_s in self._lasted_s.items()}
        self._lasted_s = {code: age_s for code, age_s in lasted.items() if age_s > 0} | {
            code: self._lasted_s.get(code, 0.0) + elapsed_s for code in present
        }
        self.faults = {
            code: Present(causes[code], self._lasted_s[code], self._titles.get(code, "")) for code in present
        }
        self._since_s = {code: self._since_s.get(code, now_s) for code in present}

    def _mistakes(self) -> dict[str, str]:
        """Where the configuration is found to be wrong."""
        estimator, check = self._estimator, self._estimator.check
        causes = {"imu_mounting": estimator.deck.mount.problem, "boom_imu_mounting": estimator.boom.mount.problem}
        if not estimator.load.released:
            causes["wrong_length"] = length = check.wrong_length
            causes["wrong_mass"] = check.wrong_mass or check.overloaded * bool(length)
        return causes

    def _arming_blocks(self, now_s: float, inbox: Sequence[Envelope]) -> str:
        """Aged from their arrival, since a wrong clock is one of the things that they report."""
        for topic, health in inbox:
            if topic == "health":
                self._blocks[health.process] = (now_s + TOPICS["health"].max_age_s, health.arming_blocks)
        if not self._blocks:
            return ""
        self._blocks = {process: entry for process, entry in self._blocks.items() if entry[0] >= now_s and entry[1]}
        return "; ".join(dict.fromkeys(text for _, texts in self._blocks.values() for text in texts))

    def alarms(self, mode: Mode, needs_target: bool) -> list[Alarm]:
        """Each says what its fault does in this mode, or if it does nothing here, what it would do to a job."""
        alarms, load = [], self._estimator.load.load
        for code, fault in self.faults.items():
            action = action_for(code, mode, load, fault.lasted_s) or action_for(code, GncState.AUTOMATIC, load, 0.0)
            words = "refuse to enable" if code in (*ENTRY_BLOCKS, *SET_UP) else WORDS[action]
            if code == "target_lost" and mode == GncState.AUTOMATIC and not needs_target:
                words = "carry on, but start no descent"
            alarms.append(Alarm(code=code, text=told(code, self.faults), since_s=self._since_s[code], action=words))
        return alarms
