"""The people on deck. They act on the operator's word, once the controller has accepted it."""

import math

from steadyhook.arrays import from_vector
from steadyhook.config import Config
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.operator_pb2 import OperatorCommand, Request
from steadyhook_sim.judge import Judge
from steadyhook_sim.plant import Plant
from steadyhook_sim.shapes import Funnel

PULL_M = 0.03  # On the reference crane: the most that a rigger gains on a short wire, which the load had stretched.
ANSWER_CYCLES = 3  # By this many of the controller's cycles after a request, its state shows what came of it.
PATIENCE_S = 1.0  # A word that the controller has not acted on by then is forgotten.


class Crew:
    """The rigger makes the load fast and hooks it on again. With `poses`, the sensing turns to a chosen receptacle.

    What cannot really be done is not done, and the judge is told.
    """

    def __init__(self, config: Config, plant: Plant, judge: Judge) -> None:
        self._config, self._plant, self._judge = config, plant, judge
        self._last = Request()
        self._word: Request | None = None  # Not acted on yet.
        self._heard_s = -math.inf
        self._refused = False

    def hear(self, command: OperatorCommand) -> None:
        if command.header.valid and command.by_hand:
            self._judge.hand_over()
        request = command.request
        if not (command.header.valid and math.isfinite(request.issued_s)) or request == self._last:
            return
        if self._word and self._word.kind == Request.CHOOSE_TARGET:
            self._choose(self._word)  # The controller's next refusal would be about the new request.
        self._last = request
        if request.kind in (Request.RELEASE, Request.HOOK_ON, Request.CHOOSE_TARGET):
            self._word, self._heard_s, self._refused = request, self._plant.time_s, False

    def watch(self, state: GncState) -> None:
        word, plant = self._word, self._plant
        if word is None or not state.header.valid:
            return
        waited_s = state.header.sample_s - self._heard_s
        self._refused = waited_s > 0 and bool(state.refusal)
        if waited_s > PATIENCE_S:
            self._word = None
        elif word.kind == Request.RELEASE and state.load == "released" and plant.hook_m is None:
            self._release()
        elif word.kind == Request.HOOK_ON and state.load not in ("", "released") and plant.hook_m is not None:
            self._hook_on()
        elif word.kind == Request.CHOOSE_TARGET and waited_s >= ANSWER_CYCLES / self._config.control.rate_hz:
            self._choose(word)

    def _release(self) -> None:
        plant, receptacle, self._word = self._plant, self._config.receptacle, None
        bottom_m = plant.at_receptacle(plant.bottom_m)
        if not receptacle.area_m and Funnel.of(receptacle, receptacle.nearest(bottom_m)).has_in_tube(bottom_m):
            plant.release()
        else:
            self._judge.note_mishap("the load was to be released, but it was not in a tube")

    def _hook_on(self) -> None:
        plant, self._word = self._plant, None
        if plant.shortfall_m <= PULL_M * self._config.scale:
            plant.hook_on()
        else:
            self._judge.note_mishap(f"the load was to be hooked on, but the wire was {plant.shortfall_m:.2f} m short")

    def _choose(self, word: Request) -> None:
        self._word = None
        if not self._refused:
            self._plant.target = self._config.receptacle.nearest(from_vector(word.goal_m).tolist())
