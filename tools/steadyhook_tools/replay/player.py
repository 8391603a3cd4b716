"""Plays a log into a read-only station."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from steadyhook.config.files import parse_settings
from steadyhook.errors import InputError
from steadyhook.log.reader import Entry, Log
from steadyhook.node import Envelope
from steadyhook_operator.protocol import Playback, Said
from steadyhook_operator.ship_motion import FORGETTING_S
from steadyhook_operator.station import Station
from steadyhook_operator.view import BASE_TOPICS, HISTORY_S, STREAMED_TOPICS
from steadyhook_tools.log_files import name_of, recorded_table
from steadyhook_tools.replay.recorded import recorded_config
from steadyhook_tools.scenery import with_scenery

PERIOD_S = 0.03
MAX_STRIDE_S = 0.25  # Real time. A computer that cannot keep up plays slower, and still answers its buttons.


class Player:
    """Serves the station while it is entered. Every browser sees the same moment, which moves only while one looks.

    The server's thread calls `hear`, `leave` and `status`; another calls `run`, or `advance`.
    With `ended_s` it closes a demo: it starts paused at that time, and the page offers another run.
    """

    read_only = True

    def __init__(self, log: Log, settings: Sequence[str] = (), ended_s: float | None = None) -> None:
        if others := parse_settings(settings).keys() - {"station"}:
            raise InputError(f"--set {min(others):.60}: needs --node; without it, only station keys can be set")
        with TemporaryDirectory() as folder:
            # Any free port, since a live station may have the usual one.
            config = recorded_config(log, Path(folder), ["station.port=0", *settings], unused=("perception",))
            scenario = recorded_table(log, log.info.scenario_toml or "")
            self._station = Station(with_scenery(scenario, config), player=self, judged=True)
        if log.span_s is None:
            raise InputError(f"{name_of(log)}: holds no messages to play")
        self._log, self._lead_in_s = log, FORGETTING_S * math.sqrt(config.scale)
        self._start_s, self._end_s = log.span_s
        self._lock = threading.Lock()
        self._browsers: set[int] = set()
        self._closes_demo, self.again = ended_s is not None, False  # `again`: another run has been asked for.
        if ended_s is not None:
            self._end_s = min(max(ended_s, self._start_s), self._end_s)
        self._playing, self._speed = not self._closes_demo, 1.0
        self._now_s = self._end_s if self._closes_demo else self._start_s
        self._sought_s: float | None = None
        self._seek(self._now_s)

    def __enter__(self) -> "Player":
        self._station.__enter__()
        return self

    def __exit__(self, *exception: object) -> None:
        self._station.__exit__(*exception)

    @property
    def url(self) -> str:
        return self._station.url

    def run(self, until: Callable[[], bool] = lambda: False) -> None:
        """Until that function returns true, or it is interrupted."""
        last = time.monotonic()
        while not until():
            time.sleep(PERIOD_S)
            now = time.monotonic()
            self.advance(min(now - last, MAX_STRIDE_S))
            last = now

    def advance(self, elapsed_s: float) -> None:
        """Carry out the latest seek, or else play on for this much real time."""
        with self._lock:
            sought_s, self._sought_s = self._sought_s, None
            if sought_s is not None:
                self._now_s = sought_s
            elif self._playing and self._browsers:
                self._now_s = min(self._now_s + self._speed * elapsed_s, self._end_s)
                self._playing = self._now_s < self._end_s
            else:
                return
        if sought_s is None:
            self._station.node.step(self._now_s, self._take(self._now_s))
        else:
            self._seek(sought_s)

    def hear(self, browser: int, said: Said) -> None:
        """Orders for a crane, the stop among them, mean nothing here."""
        with self._lock:
            self._browsers.add(browser)
            if not isinstance(said, Playback):
                return
            self.again |= said.again and self._closes_demo
            if said.seek_s is not None:
                self._sought_s = min(max(said.seek_s, self._start_s), self._end_s)
            if said.speed is not None:
                self._speed = said.speed
            if said.playing is not None:
                self._playing = said.playing
                if said.playing and self._position_s >= self._end_s:
                    self._sought_s = self._start_s

    def leave(self, browser: int) -> None:
        with self._lock:
            self._browsers.discard(browser)

    def status(self, browser: int) -> dict[str, Any]:
        with self._lock:
            return {
                "files": [path.name for path in self._log.paths],
                "simulated": self._log.info.scenario_toml is not None,
                "warnings": list(self._log.warnings),
                "start_s": self._start_s,
                "end_s": self._end_s,
                "now_s": self._position_s,
                "playing": self._playing,
                "speed": self._speed,
                "offers_again": self._closes_demo,
            }

    @property
    def _position_s(self) -> float:
        return self._now_s if self._sought_s is None else self._sought_s

    def _seek(self, time_s: float) -> None:
        """Reads from as far back as the station's plots reach, so that they are full at once.

        The ship's motion is filtered, so its source is read from earlier still: a seek then shows what playing would.
        """
        node, from_s = self._station.node, time_s - HISTORY_S
        entries = self._log.entries(node.subscribes, start_s=from_s - self._lead_in_s)
        self._entries: Iterator[Entry] = (
            each for each in entries if each.time_s >= from_s or each.topic in BASE_TOPICS
        )
        self._next = next(self._entries, None)
        inbox = self._take(time_s)
        node.step(time_s - 2 * HISTORY_S, [])  # A leap makes the station forget what it has shown.
        node.step(time_s, inbox)

    def _take(self, until_s: float) -> list[Envelope]:
        """What is plotted, and of everything else only the newest, since only that is shown."""
        states, newest = [], {}
        while self._next is not None and self._next.time_s <= until_s:
            _, topic, message = self._next
            if topic in STREAMED_TOPICS:
                states.append(Envelope(topic, message))
            else:
                newest[topic, message.process if topic == "health" else ""] = Envelope(topic, message)
            self._next = next(self._entries, None)
        return [*states, *newest.values()]
