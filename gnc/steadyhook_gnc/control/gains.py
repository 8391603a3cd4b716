"""Gain scheduling: how hard to fight the sea."""

import math
from typing import NamedTuple

from steadyhook.config import Config

GENTLEST = 0.002  # The least share of the horizontal weights. With it the swing is only damped.
UNPROVEN = 0.05  # The most that is risked on a forecast with no record, or on taking over.
CALM = 0.04  # The shake that is allowed: the boom's speeds above the deck's frequencies, as a share of their limits.
PACE_PER_S = (
    1.0  # For the reference crane. The shake answers a swing late and as the gain's fifth root, so this is stable.
)
STEPS_PER_E = 4  # The weights change in steps, since each change costs the MPC a new tail.


class Gains(NamedTuple):
    horizontal: float = 1.0  # The share of the configured weights on the load's place and speed across the deck.
    hush: float = 1.0  # How many times dearer than usual quick commands are.


class GainSchedule:
    """Stiff tracking turns every error of the forecast and the model into a quick move of the boom. So the gain is
    the highest at which the boom stays calm. A loose crane or a rough sea gets a lower one, and nobody has to tune it.
    """

    def __init__(self, config: Config) -> None:
        self._pace = PACE_PER_S / (config.control.rate_hz * math.sqrt(config.scale))
        self._log = math.log(UNPROVEN)

    @property
    def horizontal(self) -> float:
        return math.exp(round(self._log * STEPS_PER_E) / STEPS_PER_E)

    def rest(self) -> None:
        """The MPC is not in charge, and will take over gently."""
        self._log = min(self._log, math.log(UNPROVEN))

    def update(self, shake: float, forecast_ready: bool) -> None:
        change = self._pace * min(math.log(CALM / max(shake, 1e-6)), 1.0)
        self._log = min(max(self._log + change, math.log(GENTLEST)), 0.0 if forecast_ready else math.log(UNPROVEN))
