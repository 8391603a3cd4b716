"""One ROS topic as a device's link: what is fresh and well formed is let in, and the rest is counted."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from steadyhook.config.ros import Ros
from steadyhook.ros.dds import Reader, Sample
from steadyhook.ros.messages import decode, stamp_s
from steadyhook.topics import Topic
from steadyhook_drivers.timing import Timer

FASTEST_HZ = 1000  # What GNC has room for.
MOST_IN_A_STEP = 32  # More would take longer to decode than a step lasts.
LARGEST = 1e6  # No measurement in SI units comes near this.

Taken = TypeVar("Taken")


class Subscription(Generic[Taken]):
    """`convert` is given each fresh message and its stamp. It raises `ValueError` to refuse one, and returns None for
    one that is not for us. `ages` is the topic whose greatest age holds.

    Two publishers of one sensor would be heard in turn as one that jumps, so the first is kept until it falls silent.
    A `shared` topic, as `/joint_states` is, has a publisher for each part of a robot.
    """

    def __init__(
        self,
        settings: Ros,
        name: str,
        kind: str,
        ages: Topic,
        convert: Callable[[Any, float], Taken | None],
        shared: bool = False,
    ) -> None:
        self.name, self.problem = name, "starting"  # Empty while usable messages are coming.
        self.dropped: Counter[str] = Counter()
        self._counting = Timer(0.5)
        self._reader, self._kind, self._ages, self._convert = Reader(settings, name, kind), kind, ages, convert
        self._shared, self._silence, self._refusing = shared, Timer(ages.max_age_s), Timer(1.0)
        self._stamps_s: dict[int, float] = {}  # The last of each publisher that is heard.
        self._refusal = ""

    def take(self, now_s: float) -> list[Taken]:
        if self._counting.fires(now_s):
            self.dropped["foreign"] += self._reader.take_refused()
        samples = self._reader.take()
        if len(samples) > MOST_IN_A_STEP:
            self._refuse(
                "flooding", "its messages come faster than they can be read", now_s, len(samples) - MOST_IN_A_STEP
            )
        if samples:
            self._stamps_s = {key: at_s for key, at_s in self._stamps_s.items() if self._ages.is_fresh(at_s, now_s)}
        taken = [each for sample in samples[-MOST_IN_A_STEP:] if (each := self._admit(sample, now_s)) is not None]
        if taken:
            self._silence.restart(now_s)
        self.problem = f"{self.name}: {self._why_silent(now_s)}" if self._silence.expired(now_s) else ""
        return taken

    def close(self) -> None:
        self._reader.close()

    def _admit(self, sample: Sample, now_s: float) -> Taken | None:
        if self._stamps_s and sample.publisher not in self._stamps_s and not self._shared:
            return self._refuse("foreign", "it has a second publisher", now_s)
        try:
            message = decode(self._kind, sample.data)
            if not self._ages.is_fresh(sample_s := stamp_s(message), now_s):
                side = "old" if sample_s < now_s else "in the future"
                return self._refuse("stale", f"its stamps are {abs(now_s - sample_s):.3g} s {side}", now_s)
            step_s = sample_s - self._stamps_s.get(sample.publisher, -math.inf)
            if step_s <= 0:
                return self._refuse("stale", "its stamps repeat, or run backwards", now_s)
            if step_s < 0.9 / FASTEST_HZ:
                return self._refuse("flooding", f"more than {FASTEST_HZ} messages come in a second", now_s)
            taken = self._convert(message, sample_s)
        except ValueError as error:
            return self._refuse("malformed", str(error), now_s)
        if taken is not None:
            self._stamps_s[sample.publisher] = sample_s
        return taken

    def _refuse(self, cause: str, why: str, now_s: float, count: int = 1) -> Any:
        self.dropped[cause] += count
        self._refusal = why
        self._refusing.restart(now_s)

    def _why_silent(self, now_s: float) -> str:
        if not self._refusing.expired(now_s):
            return self._refusal
        if self._reader.publishers:
            return "nothing usable arrives"
        return f"no {self._kind} is published: check the topic, and devices.ros.domain_id and peers"


def check_finite(*values: float) -> None:
    if not math.hypot(*values) < LARGEST:
        raise ValueError("it holds numbers that are not finite")
