"""Whether the hoist can follow the deck that carries the target: at all, and easily just now."""

import math
from collections import deque

from steadyhook.config import Config
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.spare import heave_mps

USUAL_PEAK = math.sqrt(2)  # Of the deck's speed, in RMS speeds. One wave in three is faster.
RELENTING = 1.15  # Once the load follows the deck, the sea may grow by this much before it gives up.
# Of the hoist's speed: the deck's fastest in a lull, at first and at last. The rest is for the boom and the errors.
CALM_SHARES = (0.45, 0.7)
MEMORY_S = 1.3  # For the reference crane. With the horizon that makes a wave, and waves come in groups.


class Lull:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._speeds_mps: deque[float] = deque(
            maxlen=round(MEMORY_S * math.sqrt(config.scale) * config.control.rate_hz)
        )
        self.peak_mps = 0.0  # The deck's fastest, up or down, over the last half wave and the forecast.
        self.hoist_mps = config.crane.hoist_rate_mps  # With what a spare drive adds.

    def watch(self, belief: Belief) -> None:
        """Call it in every cycle."""
        speeds_mps = [abs(speed) for speed in belief.target.velocities_mps[:, 2].tolist()]
        self._speeds_mps.append(speeds_mps[0])
        self.peak_mps = max(max(self._speeds_mps), *speeds_mps)
        self.hoist_mps = heave_mps(self._config, belief)

    @property
    def excess_mps(self) -> float:
        """By how much the deck is faster than in any lull."""
        return self.beyond_mps(self.peak_mps)

    @property
    def unfollowed(self) -> float:
        """The share of the deck's rise and fall that must be left alone, to keep something in hand."""
        return self.excess_mps / max(self.peak_mps, 1e-9)

    def beyond_mps(self, speed_mps: float) -> float:
        """By how much a rise or a fall is more than the hoist can make up for with something in hand."""
        return max(speed_mps - CALM_SHARES[1] * self.hoist_mps, 0.0)

    def why_not_now(self, impatience: float) -> str:
        calm_mps = (CALM_SHARES[0] + impatience * (CALM_SHARES[1] - CALM_SHARES[0])) * self.hoist_mps
        if self.peak_mps <= calm_mps:
            return ""
        return f"Waiting for a lull: the deck moves at {self.peak_mps:.2f} m/s, and {calm_mps:.2f} m/s would do"

    def why_not_follow(self, belief: Belief, following: bool) -> str:
        """Empty if the hoist can keep up with the deck in most waves."""
        if (motion := belief.target.motion) is None:
            return ""
        if not motion.is_known:
            return "Learning the other vessel's motion"
        if (peak_mps := USUAL_PEAK * motion.heaving_mps) > (RELENTING if following else 1.0) * self.hoist_mps:
            return (
                f"The sea is beyond the hoist's speed: the deck rises and falls at {peak_mps:.2f} m/s, "
                f"and the hoist makes {self.hoist_mps:.2f} m/s"
            )
        return ""
