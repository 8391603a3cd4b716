"""One motion reference unit: its link, and the time of each reading. Nothing is ever sent to it."""

import math
from collections import Counter

from steadyhook.config.mru import Mru
from steadyhook.mru.formats import REDUCED, Reading
from steadyhook.mru.poses import MruPoses
from steadyhook.mru.stream import Stream
from steadyhook.msg.sensors_pb2 import DeckPose
from steadyhook.topics import CLOCK_TOLERANCE_S, TOPICS
from steadyhook_drivers.datagrams import UdpPort
from steadyhook_drivers.links import BITS_PER_BYTE, SerialLink
from steadyhook_drivers.timing import DeviceClock, Timer

SILENCE_S = TOPICS["deck_pose"].max_age_s
FASTEST_HZ = 500  # No unit sends more than 200 readings a second.
LEAST_STEP_S = 1e-4


class MruSensor:
    def __init__(self, settings: Mru) -> None:
        self.problem = "starting"  # Empty while valid readings are coming.
        self.reduced = False  # It says that they are less accurate than usual.
        self._settings = settings
        self._link: SerialLink | UdpPort = (
            SerialLink(settings.port, settings.baud)
            if settings.port
            else UdpPort(settings.udp_port or 0, str(settings.listen), settings.peer)
        )
        self._stream, self._poses = Stream(settings.format), MruPoses(settings.position_m, settings.bow_deg)
        self._clock, self._silence = DeviceClock(), Timer(SILENCE_S)
        self._dropped: Counter[str] = Counter()
        self._dropped_before: Counter[str] = Counter()  # At the last good reading.
        self._allowance = 0.0
        self._read_s = self._arrived_s = self._stamp_s = self._device_s = -math.inf

    @property
    def dropped(self) -> Counter[str]:
        """What was not used, by cause."""
        counts = self._dropped + Counter(malformed=self._stream.malformed)
        return counts + self._link.dropped if isinstance(self._link, UdpPort) else counts

    def read(self, now_s: float) -> list[DeckPose]:
        readings = self._receive(now_s)
        if readings and math.isfinite(readings[0].time_s):
            readings = self._in_order(now_s, readings)
        if not readings:
            if self._silence.expired(now_s):
                self.problem, self.reduced = self._link.problem or self._why_silent(), False
            return []
        poses = [self._poses.pose(*each) for each in zip(self._stamps(now_s, readings), readings, strict=False)]
        self._silence.restart(now_s)
        self.problem, self.reduced = poses[-1].problem, readings[-1].quality == REDUCED
        self._arrived_s, self._dropped_before = now_s, self.dropped
        return poses

    def close(self) -> None:
        self._link.close()

    def _receive(self, now_s: float) -> list[Reading]:
        """Nothing says how old a backlog is. In a flood, nothing says which readings are the unit's."""
        elapsed_s, self._read_s = max(now_s - self._read_s, 0.0), now_s
        received = self._link.read(now_s)
        if isinstance(received, list):
            readings = [reading for datagram in received for reading in self._stream.feed(datagram, whole=True)]
        else:
            readings = self._stream.feed(received) if received else []
        if elapsed_s > SILENCE_S or self._link.problem:
            self._stream.forget()
            self._dropped["stale"] += len(readings)
            return []
        most = FASTEST_HZ * SILENCE_S
        self._allowance = max(min(self._allowance + FASTEST_HZ * elapsed_s, most) - len(readings), -most)
        if self._allowance < -most / 2:
            self._dropped["flooding"] += len(readings)
            return []
        return readings

    def _in_order(self, now_s: float, readings: list[Reading]) -> list[Reading]:
        """Without repeats, stragglers and leaps of the unit's clock. After a silence that clock may be anywhere."""
        kept: list[Reading] = []
        for reading in readings:
            step_s = reading.time_s - self._device_s
            if step_s and self._silence.expired(now_s) and not kept:
                self._clock = DeviceClock()
            elif not 0 < step_s < 2 * SILENCE_S:
                self._dropped["stale"] += 1
                continue
            self._device_s = reading.time_s
            kept.append(reading)
        return kept

    def _stamps(self, now_s: float, readings: list[Reading]) -> list[float]:
        settings, count = self._settings, len(readings)
        sent_s = now_s - settings.latency_s - bool(settings.port) * self._stream.size * BITS_PER_BYTE / settings.baud
        if math.isfinite(readings[-1].time_s):
            self._clock.observe(readings[-1].time_s, sent_s)
            stamps = [self._clock.to_system(reading.time_s) for reading in readings]
        else:  # Those that come together were measured at even steps since the last.
            step_s = min(max(now_s - self._arrived_s, 0.0), SILENCE_S) / count
            stamps = [sent_s - behind * step_s for behind in reversed(range(count))]
        for index, stamp_s in enumerate(stamps):
            # A better offset must not put readings out of order, but a clock that was set back is followed.
            if self._stamp_s - stamp_s < CLOCK_TOLERANCE_S:
                stamps[index] = max(stamp_s, self._stamp_s + LEAST_STEP_S)
            self._stamp_s = stamps[index]
        return stamps

    def _why_silent(self) -> str:
        link, since = self._link, self.dropped - self._dropped_before
        if since["flooding"]:
            return f"more than {FASTEST_HZ} readings a second arrive on {link.name}"
        if since["malformed"]:
            keys = "format and baud" if self._settings.port else "format"
            return f"what arrives on {link.name} is not {self._settings.format}: check devices.mru.{keys}"
        if since["stale"] > 1:
            return "its readings are old, or its clock stands still"
        if since["foreign"] and isinstance(link, UdpPort):
            return f"only {link.stranger} sends to {link.name}, and devices.mru.peer is {self._settings.peer}"
        return f"nothing arrives on {link.name}"
