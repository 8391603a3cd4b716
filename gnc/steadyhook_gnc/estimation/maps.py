"""The deck maps that arrive: each is checked at once, and kept until the planner has time for it."""

from collections.abc import Sequence

from steadyhook.config import Config
from steadyhook.msg.perception_pb2 import DeckMap
from steadyhook.node import Envelope
from steadyhook.space.deck_map import HeightMap
from steadyhook.space.described import described_map
from steadyhook.topics import TOPICS
from steadyhook_gnc.estimation.estimator import Estimator
from steadyhook_gnc.estimation.screening import Feed


class Maps:
    def __init__(self) -> None:
        self.feed = Feed("deck_map")
        self._content: tuple[object, ...] = ()
        self._heights: HeightMap | None = None
        self._is_new = False

    def update(self, now_s: float, inbox: Sequence[Envelope]) -> None:
        messages = [message for topic, message in inbox if topic == "deck_map"]
        if messages and self.feed.admit(messages[-1].header, (), now_s):
            try:
                self._decode(messages[-1])
            except ValueError as error:
                self.feed.refuse(str(error))
            else:
                self._is_new = True
                self.feed.believe(messages[-1].header.sample_s)

    def take(self) -> HeightMap | None:
        """The map that has come since the last call, if any. It is read-only, and the same object while unchanged."""
        is_new, self._is_new = self._is_new, False
        return self._heights if is_new else None

    def _decode(self, message: DeckMap) -> None:
        grid = (message.origin_x_m, message.origin_y_m, message.cell_m, message.cells_x, message.cells_y)
        if (content := (grid, message.base_m, message.floor_mm, message.occupied_mm)) != self._content:
            self._keep(content, HeightMap.from_message(message))

    def _keep(self, content: tuple[object, ...], heights: HeightMap) -> None:
        heights.floor_m.flags.writeable = heights.occupied_m.flags.writeable = False
        self._content, self._heights = content, heights


class DescribedMaps(Maps):
    """`workspace.obstacles` in place of the camera's. The receptacles that are obstacles change with the target."""

    def __init__(self, config: Config, estimator: Estimator) -> None:
        super().__init__()
        self._config, self._estimator = config, estimator
        self._holding: int | None = None

    def update(self, now_s: float, inbox: Sequence[Envelope]) -> None:
        if 0 <= now_s - self.feed.believed_s < 1 / TOPICS["deck_map"].rate_hz:
            return
        target = self._config.receptacle.nearest(self._estimator.target.at(now_s).position_m.tolist())
        if not self._estimator.load.released:
            self._holding = None
        elif self._holding is None:
            self._holding = target
        if (content := (target, self._holding)) != self._content:
            self._keep(content, described_map(self._config, *content))
        self._is_new, self.feed.believed_s = True, now_s


def maps_for(config: Config, estimator: Estimator) -> Maps:
    return Maps() if config.workspace.obstacles is None else DescribedMaps(config, estimator)
