"""The map that `poses` sensing publishes: all that stands round the crane, exactly where it is at that instant."""

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.msg.perception_pb2 import DeckMap
from steadyhook.space.deck_map import HeightMap
from steadyhook_sim.plant import Plant
from steadyhook_sim.plant.other_deck import OtherDeck
from steadyhook_sim.scenario import Scenario
from steadyhook_sim.scenario.site import HOLD, OTHER_DECK
from steadyhook_sim.shapes import Funnel, Xyz

STEP_CELLS = 0.5  # A slope is drawn in steps this high, as a mapper would. Smooth, it would fill the logs.


class MapSensor:
    def __init__(self, scenario: Scenario, config: Config) -> None:
        self._scenario, self._config = scenario, config
        self._moves = any(obstacle.moves for obstacle in scenario.obstacles)
        self._map = DeckMap()
        self._layout: tuple[int, bool] | None = None
        self._x_m, self._y_m = np.meshgrid(*HeightMap.clear(config).centers_m(), indexing="ij")

    def sample(self, plant: Plant) -> DeckMap:
        layout = plant.target, self._left_standing(plant)
        if plant.other_deck or self._moves or layout != self._layout:
            self._map, self._layout = self._draw(plant).to_message(plant.time_s), layout
        deck_map = DeckMap()
        deck_map.CopyFrom(self._map)
        deck_map.header.sample_s = plant.time_s
        return deck_map

    def _left_standing(self, plant: Plant) -> bool:
        """Whether the released payload is in a receptacle that is no longer the target."""
        return plant.hook_m is not None and self._config.receptacle.nearest(plant.bottom_m) != plant.target

    def _draw(self, plant: Plant) -> HeightMap:
        heights, receptacle = HeightMap.clear(self._config), self._config.receptacle
        top_m = self._other_deck_m(plant.other_deck) if plant.other_deck else heights.occupied_m
        boxes: list[tuple[Xyz, Xyz]] = [obstacle.corners_m(plant.time_s) for obstacle in self._scenario.obstacles]
        boxes += [
            Funnel.of(receptacle, index).box_m for index in range(len(receptacle.lips_m)) if index != plant.target
        ]
        structure_m = plant.structure_m
        if plant.site.floor == HOLD:
            low, high = structure_m[:, 0].min(axis=0), structure_m[:, 1].max(axis=0)
            top_m[heights.cells_under(low + heights.cell_m, high - heights.cell_m)] = high[2]
        # A tower leans out over much of the map, far above anything that could touch it.
        boxes += structure_m[structure_m[:, 0, 2] < plant.machine.top_m].tolist()
        if self._left_standing(plant):
            ends_m, radius_m = np.array((plant.bottom_m, plant.top_m)), self._config.payload.diameter_m / 2
            boxes.append((ends_m.min(axis=0) - radius_m, ends_m.max(axis=0) + radius_m))
        for low, high in np.array(boxes):
            cells = heights.cells_under(low, high)
            top_m[cells] = np.maximum(top_m[cells], high[2])
        heights.floor_m = heights.occupied_m = top_m
        return heights

    def _other_deck_m(self, deck: OtherDeck) -> Array:
        """Both decks. A load must not go down to the water, so that is drawn level with the lower of the two."""
        cell_m, berth, surface_m = self._config.workspace.cell_m, deck.berth, self._config.receptacle.surface_m
        (x, y, z), (a, b, c) = deck.to_deck((*berth.center_m(berth.other_edge_m), surface_m)), deck.rotation[:, 2]
        plane_m = z - (a * (self._x_m - x) + b * (self._y_m - y) - (abs(a) + abs(b)) * cell_m / 2) / c
        plane_m = STEP_CELLS * cell_m * np.ceil(plane_m / (STEP_CELLS * cell_m) - 1e-6)
        (cos, sin), (out_x, out_y, _) = berth.center_m(1.0), deck.rotation @ (*berth.center_m(1.0), 0.0)
        is_aboard = ((self._x_m - x) * out_x + (self._y_m - y) * out_y > -cell_m) & (deck.site.floor == OTHER_DECK)
        theirs_m = np.where(is_aboard, plane_m, np.minimum(plane_m, min(surface_m, 0.0)))
        beyond_m = self._x_m * cos + self._y_m * sin - berth.own_edge_m
        return np.where(beyond_m < cell_m, np.maximum(theirs_m, 0.0), theirs_m)
