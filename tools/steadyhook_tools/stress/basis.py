"""The user's crane, scenario and recordings, which every drawn run starts from and is scaled to."""

import functools
import logging
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from steadyhook.config import Config
from steadyhook.config.files import Table, flatten
from steadyhook.errors import InputError
from steadyhook.machine import Machine
from steadyhook_sim.deck import Deck, Remarks
from steadyhook_sim.deck.logs import read_recording
from steadyhook_sim.scenario import OtherVessel
from steadyhook_sim.scenario.checks import check_area
from steadyhook_sim.scenario.loading import Loaded, open_scenario
from steadyhook_sim.scenario.review import read_deck, review
from steadyhook_sim.scenario.usage import deck_reads
from steadyhook_sim.thresholds import usual_after_s
from steadyhook_tools.extras import require
from steadyhook_tools.nodes import simulation_extras
from steadyhook_tools.stress.harm import refuse_jogging

REFERENCE_SEA_SCALE = 25.0
WORK_S = 23.0  # For the reference crane. In a kind sea the job takes about two thirds of this.
TRAVELS = 4.0  # The way to the receptacle takes this many times as long as it would at full speed.
CYCLE_WORKS = 4  # A cycle has two insertions, and the empty hook's way out and back.
# The time limit over the time in which trouble comes. The rest is for waiting for a lull, and for another try.
PATIENCE = {"insert": 1.5, "lift_off": 1.5, "land": 2.0}
SHORTEST_SHARE = 0.5  # Of the time in which trouble comes, that a recording must last for.
SWELL_S = (13.0, 20.0)  # Peak periods, at ship scale.
MAX_RECORDINGS = 200

logger = logging.getLogger(__name__)


class Basis:
    """Raises `InputError`."""

    def __init__(self, source: str, settings: Sequence[str], motion: Sequence[str | Path]) -> None:
        loaded = open_scenario(source, settings)
        self.scenario, self.config = scenario, config = loaded.scenario, loaded.config
        require(*simulation_extras(scenario))
        refuse_jogging(source, scenario, config)
        if "frozen_from_s" in loaded.from_settings:
            raise InputError("--set: frozen_from_s cannot be set, since the stress test freezes the drives itself")
        self.stated = _without(loaded.stated, "config", "seed", "frozen_from_s")
        self.pinned = _without(loaded.from_settings, "config")  # No draw changes these.
        self.keeps_own_deck = "kind" in self.pinned.get("deck", {})
        if self.keeps_own_deck and motion:
            raise InputError("--motion: would never be played, because --set deck.kind keeps the scenario's own deck")

        self.machine = Machine.of(config.crane)
        # A gantry's span is only half of its rails, so its load and target may say more of its size.
        self.size = max(self.machine.span_m / Machine.of(Config().crane).span_m, config.scale)
        self.tempo = math.sqrt(self.size)
        deck = scenario.deck
        has_scale = deck.kind in ("sea", "log") or "scale" in deck.model_fields_set
        self.sea_scale = deck.scale if has_scale else round(min(max(REFERENCE_SEA_SCALE / self.size, 1), 1000), 1)
        self.hs_m = deck.hs_m or Deck().hs_m
        self.after_s = usual_after_s(config) if scenario.judge.after_s is None else scenario.judge.after_s
        self.duration_s = self.work_s = scenario.duration_s
        if "duration_s" not in self.pinned:
            works = CYCLE_WORKS if config.task.kind == "cycle" else 1
            self.work_s = works * (WORK_S * max(self.tempo, 1) + TRAVELS * self._travel_s())
            self.duration_s = round(PATIENCE.get(config.task.kind, 1) * self.work_s, 1)

        self.own_limit_s = self._limit_s(deck) if deck.kind == "log" else math.inf
        self.recordings = dict(self._read_recordings(motion))  # The longest time limit that each allows, by path.
        sea, vessel = deck.model_copy(update={"kind": "sea"}), scenario.other_vessel
        tabled = [each for each in (sea, vessel and vessel.deck_beside(sea)) if each and each.rao_file]
        self.has_response_table = bool(tabled)
        self.answers_swell = all(map(self._answers_swell, tabled))
        self._review(loaded)

    @functools.cached_property
    def files(self) -> list[str]:
        return [*files_read(self.stated), *self.recordings]

    @functools.cached_property
    def vessel_without_hull(self) -> OtherVessel | None:
        """For a deck that is no ship: as stated, or with the edges that the hulls gave it if the area needs those."""
        if self.scenario.other_vessel is None:
            return None
        vessel = OtherVessel(**self.stated["other_vessel"])
        try:
            check_area(self.scenario.model_copy(update={"other_vessel": vessel}), self.config)
        except InputError:
            return self.scenario.other_vessel
        return vessel

    def _review(self, loaded: Loaded) -> None:
        """A setting that the scenario itself has no use for may still count in the runs that are drawn."""
        found = review(loaded, reader=lambda *_: Remarks())
        kinds = [] if self.keeps_own_deck else ["sine", "sea", *["log"] * bool(self.recordings)]

        def is_drawn_on(key: str) -> bool:
            table, _, name = key.partition(".")
            if table == "deck" and name not in ("file", "start_s"):
                return any(deck_reads(kind, name) for kind in kinds)
            return table == "wind"

        unused = {key: why for key, why in found.unused_settings.items() if not is_drawn_on(key)}
        found = replace(found, unused_settings=unused)
        found.refuse_unused()
        for warning in found.warnings:
            logger.warning("Warning: %s", warning)

    def _answers_swell(self, sea: Deck) -> bool:
        """Whether a vessel's table reaches the longest waves that are drawn."""
        usual, swell = (
            read_deck(sea.model_copy(update=keys), self.duration_s, 0, "deck") for keys in ({}, {"tp_s": SWELL_S[1]})
        )
        return set(swell.warnings) <= set(usual.warnings)

    def _travel_s(self) -> float:
        ends = (self.scenario.task.start_m, self.config.receptacle.position_m)
        start, goal = (self.machine.hanging_joints(end, self.config.payload.length_m) for end in ends)
        return float(np.max(np.abs(goal - start) / self.machine.rates))

    def _read_recordings(self, motion: Sequence[str | Path]) -> Iterator[tuple[str, float]]:
        named = [Path(os.path.abspath(Path(path).expanduser())) for path in motion]
        listings = [_listing(path) for path in named]
        if sum(map(len, listings)) > MAX_RECORDINGS:
            raise InputError(f"--motion: names more than the limit of {MAX_RECORDINGS} files")
        for path, files in zip(named, listings, strict=True):
            usable = 0
            for file in files:
                update = {"kind": "log", "file": file, "start_s": None, "scale": self.sea_scale}
                try:
                    yield str(file), self._limit_s(self.scenario.deck.model_copy(update=update))
                    usable += 1
                except InputError as error:
                    if file == path:
                        raise
                    logger.warning("Passed over %s", error)
            if not usable:
                raise InputError(f"--motion {path}: holds no motion log that can be used")

    def _limit_s(self, deck: Deck) -> float:
        """A recording that is a little too short gets shorter runs."""
        assert deck.file is not None
        recording = read_recording(deck.file, deck)
        spans_s = [(recording.times_s[part][0], recording.times_s[part][-1]) for part in recording.stretches]
        if deck.start_s is not None:
            spans_s = [(deck.start_s, last_s) for first_s, last_s in spans_s if first_s <= deck.start_s]
        longest_s = max(last_s - first_s for first_s, last_s in spans_s) / math.sqrt(deck.scale)
        shortest_s = self.work_s * (1 if "duration_s" in self.pinned else SHORTEST_SHARE)
        limit_s = min(max(math.floor(10 * (longest_s - self.after_s)) / 10, shortest_s), self.duration_s)
        for warning in read_deck(deck, limit_s + self.after_s, 0, "deck").warnings:
            logger.warning("Warning: %s", warning)
        return limit_s


def files_read(table: Table) -> list[str]:
    """Those that a scenario's table names, and that a run may open."""
    keys = ("deck.file", "deck.rao_file", "other_vessel.rao_file", "task.file")
    return [os.path.expanduser(value) for key, value in flatten(table) if key in keys]


def _listing(path: Path) -> list[Path]:
    try:
        if not path.is_dir():
            return [path]
        return sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith("."))
    except OSError as error:
        raise InputError(f"--motion {path}: cannot be read: {error.strerror}") from None


def _without(table: Table, *keys: str) -> Table:
    return {key: value for key, value in table.items() if key not in keys}
