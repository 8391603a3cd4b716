"""Puts a user's forecaster in the place of the learned one, which goes on learning so that it can take over."""

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook_gnc.estimation.forecast import CHANNELS, Forecast
from steadyhook_gnc.own.caller import Caller
from steadyhook_gnc.own.interface import DeckHistory, Forecaster

WILDEST = np.repeat((3 * GRAVITY_MPS2, 2 * np.pi), 3)  # No deck, even a model's, accelerates or turns faster.


class OwnForecast(Forecast):
    def __init__(self, config: Config, forecaster: Forecaster) -> None:
        super().__init__(config)
        self._interval_s = config.control.interval_s
        self._future: Array | None = None
        self.caller = Caller(config, forecaster.forecast, (self.ahead, CHANNELS), WILDEST)

    def predict(self, history: Array, time_s: float = 0.0) -> Array:
        self._future = self.caller(time_s, DeckHistory(time_s, self._interval_s, history.copy(), self.ahead))
        return super().predict(history) if self._future is None else self._future

    def _issue(self, history: Array) -> Array:
        return super()._issue(history) if self._future is None else self._future
