"""Puts a run's draws together into a scenario."""

import functools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

from steadyhook.config.files import Table, merge
from steadyhook.scripted.cues import Cue
from steadyhook_sim.deck import Deck
from steadyhook_sim.deck.settings import SINE_AXES
from steadyhook_tools.campaign.fingerprints import digest, file_digest, own_code, software
from steadyhook_tools.campaign.jobs import Recipe
from steadyhook_tools.stress.basis import Basis, files_read
from steadyhook_tools.stress.cases import Case
from steadyhook_tools.stress.dice import Dice
from steadyhook_tools.stress.mix import MIXES
from steadyhook_tools.stress.obstacles import draw_obstacles
from steadyhook_tools.stress.plants import draw_plant
from steadyhook_tools.stress.upsets import draw_faults, draw_orders
from steadyhook_tools.stress.weather import draw_deck, draw_wind

DIGITS = 4  # Enough to draw finely, and few enough to read.


class Drawer:
    def __init__(self, source: str, basis: Basis, wants_clearance: bool) -> None:
        self.software = ", own code ".join([software(), *own_code(basis.config)])
        self.file_digest = functools.cache(lambda path: file_digest(Path(path)))
        self._source, self._basis, self._wants_clearance = source, basis, wants_clearance

    def draw(self, dice: Dice, seed: int) -> Case:
        mix = dice.choice("mix", {name: mix.share for name, mix in MIXES.items()})
        table = {"version": 1, "seed": seed} | _draw_table(dice, self._basis, mix)
        text = tomli_w.dumps(table)
        files = {path: self.file_digest(path) for path in files_read(table)}
        recipe = Recipe(
            self._source, (), files, self.software, digest([self.software, text, files, self._wants_clearance])
        )
        return Case(recipe, seed, text, mix, "; ".join(_in_words(table)), self._wants_clearance)


def _draw_table(dice: Dice, basis: Basis, name: str) -> Table:
    """What the user's scenario states lies under the draws, and what `--set` states over them."""
    mix, stated = MIXES[name], basis.stated
    deck, duration_s = draw_deck(dice, basis, mix)
    own = stated.get("deck", {}) | {"scale": basis.sea_scale}
    deck = {key: value if value == own.get(key) else _rounded(value, key) for key, value in deck.items()}
    drawn: Table = {"duration_s": duration_s, "judge": {"after_s": basis.after_s}}
    drawn["plant"] = _rounded(draw_plant(dice, basis, mix))
    if (vessel := basis.vessel_without_hull) and deck["kind"] not in ("sea", "log"):
        drawn["other_vessel"] = vessel.model_dump(include={"edge_share", "gap_share"})
    if wind := draw_wind(dice, basis, mix):
        drawn["wind"] = _rounded(wind)
    for key, more in (
        ("obstacles", draw_obstacles(dice, basis, mix, deck)),
        ("faults", draw_faults(dice, basis, mix, duration_s)),
        ("orders", draw_orders(dice, basis, mix, duration_s)),
    ):
        if items := [*stated.get(key, ()), *_rounded(list(more))]:
            drawn[key] = items
    return merge(merge(stated, drawn), basis.pinned) | {"deck": deck}


def _rounded(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item, key) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item, key) for item in value]
    if key.endswith("_deg") and key != "amplitude_deg":
        return round(value, 1)
    return float(f"{value:.{DIGITS}g}") if isinstance(value, float) else value


def _in_words(table: Table) -> Iterator[str]:
    deck = Deck.model_construct(**table["deck"])
    axes = [axis for axis in SINE_AXES if axis in table["deck"]]
    sines = [f"sine of {deck.amplitude_m:.2g} m, {deck.period_s:.2g} s"] * ("amplitude_m" in table["deck"] or not axes)
    sines += [f"sines in {', '.join(axes)}"] * bool(axes)
    yield {
        "still": "still deck",
        "sine": " and ".join(sines),
        "sea": f"sea of {deck.hs_m:.1f} m, {deck.tp_s:.1f} s, {deck.wave_deg:.0f}°",
        "log": f"recording {Path(deck.file or '').name}",
    }[deck.kind]
    if build := table["deck"].get("build"):
        yield f"builds {build['factor']:.1f} times"
    if wave := table["deck"].get("large_wave"):
        yield f"wave of {wave['height_m']:.1f} m at {wave['at_s']:.1f} s"
    if deck.turn_degps:
        yield f"turning at {deck.turn_degps:.2f}°/s"
    yield from _plant_in_words(table["plant"])
    if speed_mps := table.get("wind", {}).get("mean_mps"):
        yield f"wind of {speed_mps:.1f} m/s"
    if count := len(table.get("obstacles", ())):
        yield f"{count} obstacle{'s' * (count > 1)}"
    for cue in (*table.get("faults", ()), *table.get("orders", ())):
        what = f"{cue['source']} {cue['kind']}" if "source" in cue else f"order {cue['kind']}"
        lasts = f"for {cue['for_s']:.1f} s" if "for_s" in cue else "for good"
        yield f"{what} {Cue.model_construct(**cue).when}, {lasts}"


def _plant_in_words(plant: Table) -> Iterator[str]:
    yield f"{plant['kind']} plant"
    if list_deg := plant.get("list_deg"):
        yield f"list of {list_deg:.1f}°"
    for imu in ("base", "boom"):
        if turn_deg := plant.get(f"{imu}_imu_turn_deg"):
            yield f"{imu} IMU {math.hypot(*turn_deg):.1f}° askew"
    for name in ("mass", "length"):
        if factor := plant.get(f"payload_{name}_factor"):
            yield f"true {name} {factor:.2f} of the configured"
