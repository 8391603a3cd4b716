"""Decides which of the payload's poses are believed."""

import math

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook_gnc.estimation.consistency import WORST_SURPRISE, Consistency
from steadyhook_gnc.estimation.jumps import JumpWatch
from steadyhook_gnc.estimation.places import Contact
from steadyhook_gnc.estimation.screening import Feed, Sighting
from steadyhook_gnc.layout import Instant

TRUSTED_INFLATION = 2.0
REACQUIRE_S = 1.0  # For the reference crane: after refusing poses for half a swing, the filter doubts itself instead.
REDEEMED = 0.25  # Of the time for which poses are believed, this share is taken off the time of refusing them.


class PoseJudge:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._unexplained_mps = config.crane.hoist_rate_mps
        self._reacquire_s, self._refusing_since_s = REACQUIRE_S * math.sqrt(config.scale), math.inf
        self._judged_s = -math.inf
        self.feed = Feed("payload_pose", noisy=True)
        self.restart()

    def restart(self) -> None:
        self.consistency = Consistency(self._config)
        self._jumps = JumpWatch(self._unexplained_mps)

    def distrust(self) -> None:
        """The filter has lost the swing, and must prove itself again."""
        self.restart()
        self.consistency = Consistency(self._config, WORST_SURPRISE)

    @property
    def has_jumped(self) -> bool:
        return bool(self._jumps.offset)

    def forgive_jump(self) -> None:
        self._jumps.offset = ()

    def should_reacquire(self, seen: Sighting) -> bool:
        """True once for each spell of refusals that has gone on too long."""
        due = seen.time_s - self._refusing_since_s > self._reacquire_s
        if due:
            self._refusing_since_s = math.inf
        return due

    def believes(self, seen: Sighting, instant: Array, contact: Contact) -> bool:
        """Call once for each pose, with the `Instant` that the filter first made of it."""
        feed, consistency = self.feed, self.consistency
        gap_s, self._judged_s = max(seen.time_s - self._judged_s, 0.0), seen.time_s
        settled = consistency.has_record and consistency.inflation < TRUSTED_INFLATION
        trusting = settled and contact in (Contact.FREE, Contact.CONE) and not feed.problem(seen.time_s)
        variance_m2 = sum(seen.covariance.diagonal().tolist()[:3])
        self._jumps.take_miss(seen.time_s, instant[Instant.pose_miss].tolist(), variance_m2, trusting)
        if self.has_jumped:
            return feed.refuse(f"it has jumped by {self._jumps.size:.2f} m, faster than a payload can move")
        if contact is Contact.FREE:
            consistency.take(instant.item(Instant.pose_surprise.start), *instant[Instant.wind_change].tolist())
        if not instant.item(Instant.pose_believed.start):
            self._refusing_since_s = min(self._refusing_since_s, seen.time_s)
            return feed.refuse("it is seen where it cannot have swung to")
        feed.believe(seen.time_s)
        # A swing that the filter has missed still fits each time it passes through the middle. That ends no spell.
        since_s = self._refusing_since_s + (1 + REDEEMED) * gap_s
        self._refusing_since_s = since_s if since_s < seen.time_s else math.inf
        return True
