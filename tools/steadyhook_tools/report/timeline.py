"""When each mode, phase and alarm held, and the events of a run in order. Both stay bounded however long the run."""

import itertools
import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

LANES = ("start-up", "mode", "phase", "waiting", "guard", "alarm", "strike")
MAX_ROWS = 24  # In each lane. Any more share one.
MAX_SOURCES = 40
MAX_SPANS = 300
MAX_TEXT = 300
SPELL_S = 5.0  # The guard's refusals come in bursts, and each burst is one event.
KEPT_EVENTS = 100  # From the start, and as many from the end.


class Key(NamedTuple):
    lane: str
    name: str


class Event(NamedTuple):
    time_s: float
    kind: str
    text: str


@dataclass
class Row:
    text: str  # What was said when it first held.
    count: int = 0  # How often it began.
    total_s: float = 0.0
    spans: list[list[float]] = field(default_factory=list)  # Start and end. Near ones are joined, but none is dropped.
    _join_s: float = 0.0

    def cover(self, start_s: float, end_s: float) -> None:
        self.total_s += max(end_s - max(start_s, self.spans[-1][1] if self.spans else -math.inf), 0.0)
        self._append(start_s, end_s)
        while len(self.spans) > MAX_SPANS:
            self._join_s = max(2 * self._join_s, 0.01)
            fine, self.spans = self.spans, []
            for span in fine:
                self._append(*span)

    def _append(self, start_s: float, end_s: float) -> None:
        if self.spans and start_s <= self.spans[-1][1] + self._join_s:
            self.spans[-1][1] = max(self.spans[-1][1], end_s)
        else:
            self.spans.append([start_s, end_s])


class StartUp:
    """A program that has just started has not heard from the others yet. That is no alarm, unless it goes on."""

    FIRST_S, LONGEST_S = 1.0, 10.0

    def __init__(self) -> None:
        self.over = False  # The crane has been enabled.
        self._waits: dict[str, tuple[float, set[Key]]] = {}  # By source: when it began, and what it has lacked since.

    def sort(self, source: str, time_s: float, holding: Mapping[Key, str]) -> dict[Key, str]:
        """`holding`, with one row of start-up in place of the alarms and refusals that belong to it."""
        if source not in self._waits and (self.over or len(self._waits) >= MAX_SOURCES):
            return dict(holding)
        began_s, waits = self._waits.get(source, (time_s, set()))
        # The crane can be enabled before the target's first pose has come.
        lanes = ("alarm",) if self.over else ("alarm", "guard", "waiting")
        troubles = {key for key in holding if key.lane in lanes}
        waits = troubles if time_s - began_s <= self.FIRST_S and not self.over else waits & troubles
        waits = waits if time_s - began_s <= self.LONGEST_S else set()
        self._waits[source] = began_s, waits
        rest = {key: text for key, text in holding.items() if key not in waits}
        return rest | ({Key("start-up", "waiting for the first readings"): ""} if waits else {})


class Timeline:
    def __init__(self) -> None:
        self.rows: dict[Key, Row] = {}
        self.events_left_out = 0
        self._early: list[Event] = []
        self._late: deque[Event] = deque(maxlen=KEPT_EVENTS)
        self._reasons: set[Key] = set()  # Those given in the present wait.
        self._said: dict[str, tuple[float, dict[Key, str]]] = {}  # The latest word of each source, and its time.

    def observe(self, source: str, time_s: float, holding: Mapping[Key, str], max_age_s: float) -> None:
        """`source` says what holds now, each with its words. That lasts to its next word, if one comes in time."""
        if source not in self._said and len(self._said) >= MAX_SOURCES:
            return
        before_s, before = self._said.get(source, (time_s, {}))
        now = {key if key in self.rows else self._admit(key, text): text for key, text in holding.items()}
        self._said[source] = time_s, now
        for key in before:
            if time_s - before_s <= max_age_s:
                self.rows[key].cover(before_s, time_s)
            if key.lane == "alarm" and key not in now:
                self.note(time_s, "cleared", key.name)
        for key, text in now.items():
            row = self.rows[key]
            lately = bool(row.spans) and time_s - row.spans[-1][1] < SPELL_S
            row.cover(time_s, time_s)
            if key not in before:
                row.count += 1
                if (key.lane == "start-up" and row.count > 1) or (key.lane == "guard" and lately):
                    continue
                if key.lane != "waiting":
                    self.note(time_s, key.lane, f"{key.name}: {text}" if text else key.name)
                elif key not in self._reasons:  # Two may take turns many times a second.
                    self.note(time_s, key.lane, text or key.name)
        reasons = {key for key in now if key.lane == "waiting"}
        if reasons or any(key.lane == "waiting" for key in before):
            self._reasons = self._reasons | reasons if reasons else set()

    def mark(self, time_s: float, key: Key, text: str) -> None:
        """Something that takes no time."""
        row = self.rows[self._admit(key, text)]
        row.count += 1
        row.cover(time_s, time_s)
        self.note(time_s, key.lane, text)

    def note(self, time_s: float, kind: str, text: str) -> None:
        event = Event(time_s, kind, text[:MAX_TEXT])
        if len(self._early) < KEPT_EVENTS:
            self._early.append(event)
        else:
            self.events_left_out += len(self._late) == KEPT_EVENTS
            self._late.append(event)

    def events(self) -> Iterator[Event]:
        left_out = [Event(self._late[0].time_s, "…", f"{self.events_left_out} events left out")] if self._late else []
        return itertools.chain(self._early, left_out if self.events_left_out else (), self._late)

    def lane(self, lane: str) -> dict[str, Row]:
        return {key.name: row for key, row in self.rows.items() if key.lane == lane}

    def _admit(self, key: Key, text: str) -> Key:
        key = Key(key.lane, key.name[:MAX_TEXT])
        if key not in self.rows and len(self.lane(key.lane)) >= MAX_ROWS:
            key = Key(key.lane, "others")
        self.rows.setdefault(key, Row(text[:MAX_TEXT]))
        return key
