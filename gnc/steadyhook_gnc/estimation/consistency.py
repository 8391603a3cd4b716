"""Checks the filter's uncertainty against its innovations, and widens it where they say that it must."""

import math

from steadyhook.config import Config
from steadyhook_gnc.estimation.kalman import CALM_GUST_MPS2, GATE_SIGMAS
from steadyhook_gnc.prior import windage_m2pkg

SURPRISE_POSES = 30
WORST_SURPRISE = GATE_SIGMAS**2 / 5  # That of a pose which is only just refused, for one of its five numbers.
TREND_POSES = 8
GUST_GAIN = 0.15
STRONGEST_GUST_MPS2 = 3.0
GUST_PA = 65.0  # The change in drag, per m² of the load's side, of a 3 m/s gust in a 15 m/s wind.
GUST_LEVELS_PER_E = 4


class Consistency:
    def __init__(self, config: Config, surprise: float = 1.0) -> None:
        # Whatever looks like more wind than this is something else, and chasing it would only make the estimate noisy.
        blown_mps2 = GUST_PA * windage_m2pkg(config)
        self._most_log_gust = math.log(min(max(blown_mps2, CALM_GUST_MPS2), STRONGEST_GUST_MPS2) / CALM_GUST_MPS2)
        self._poses = 0
        self._surprise = surprise
        self._trend = (0.0, 0.0)
        self._log_gust = 0.0

    @property
    def has_record(self) -> bool:
        return self._poses >= SURPRISE_POSES

    @property
    def inflation(self) -> float:
        """The factor by which recent innovations exceed what the covariance predicts, and at least 1."""
        return max(self._surprise, 1.0)

    @property
    def gust_mps2(self) -> float:
        """How strong the gusts seem to be, in steps, so that the filter can reuse its noise matrices."""
        return CALM_GUST_MPS2 * math.exp(round(self._log_gust * GUST_LEVELS_PER_E) / GUST_LEVELS_PER_E)

    def take(self, surprise: float, wind_change_x: float, wind_change_y: float) -> None:
        """A well-tuned filter's corrections are white. If those to the wind keep pointing one way, it is too slow."""
        self._poses += 1
        self._surprise += (min(surprise, WORST_SURPRISE) - self._surprise) / SURPRISE_POSES
        if size := math.hypot(wind_change_x, wind_change_y):
            x, y, (trend_x, trend_y) = wind_change_x / size, wind_change_y / size, self._trend
            # The small constant lets the estimate fall back when the wind drops.
            self._log_gust += GUST_GAIN * (2 * (x * trend_x + y * trend_y) - 0.03)
            self._log_gust = min(max(self._log_gust, 0.0), self._most_log_gust)
            self._trend = (trend_x + (x - trend_x) / TREND_POSES, trend_y + (y - trend_y) / TREND_POSES)
