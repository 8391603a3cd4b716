"""What a user should know about a valid scenario before believing its result."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from steadyhook.config import Config
from steadyhook.config.files import flatten, merge
from steadyhook.config.slips import find_slips
from steadyhook.errors import InputError
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook.machine.kinds import drive_keys
from steadyhook_sim.deck import Deck, Remarks, motion_and_remarks
from steadyhook_sim.randomness import stream
from steadyhook_sim.scenario.loading import Loaded
from steadyhook_sim.scenario.other_vessel import OtherVessel, other_stream
from steadyhook_sim.scenario.tables import Scenario
from steadyhook_sim.scenario.usage import describes_the_world, why_unused
from steadyhook_sim.thresholds import Thresholds

STEEPEST_SEA = 0.1  # Hs over the peak's wavelength. Measured seas stay below about 0.06.
_BERTH_KEYS = (
    "deck.crane_position_m",
    "other_vessel.receptacle_position_m",
    "other_vessel.edge_share",
    "other_vessel.gap_share",
)
_LISTED_KEYS = 6

DeckReader = Callable[[Deck, float, int, str], Remarks]


@dataclass(frozen=True)
class Review:
    findings: tuple[str, ...]
    """Keys of the user's files that have no effect, and values that look wrong."""
    about_motion: tuple[str, ...]
    """From reading the motion log or the vessel's response."""
    unused_settings: dict[str, str]
    """Each key given as a setting that the run does not read, and why not."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*unused_warnings(self.unused_settings), *self.findings, *self.about_motion)

    def refuse_unused(self) -> None:
        """For a command line, where a setting of the world that changes nothing is a mistake."""
        refuse_unused(self.unused_settings, "--set")


def read_deck(deck: Deck, duration_s: float, seed: int, name: str) -> Remarks:
    """Opens the motion log or the vessel response. Raises `InputError`."""
    return motion_and_remarks(deck, duration_s, stream(seed, name))[1] if deck.file or deck.rao_file else Remarks()


def review(loaded: Loaded, seed: int = 0, reader: DeckReader = read_deck, emulated: bool = False) -> Review:
    """Raises `InputError` for a job that cannot succeed, or a motion log or vessel response that cannot be used.

    A run with `emulated` devices reads their keys too.
    """
    scenario, config = loaded.scenario, loaded.config
    _check_seat(config)
    decks = [("deck", scenario.deck)]
    if scenario.other_vessel:
        decks.append((other_stream(scenario.deck), scenario.other_vessel.deck_beside(scenario.deck)))
    remarks = [reader(deck, scenario.longest_s, seed, name) for name, deck in decks]

    def unused(key: str) -> str | None:
        if emulated and key.startswith("devices.") and "_camera." not in key:
            return None
        of_file = remarks[-1 if key.startswith("other_vessel.") else 0].unused_keys
        return why_unused(key, scenario, config) or of_file.get(key.replace("other_vessel.", "deck."))

    defaults = loaded.defaults
    changed = [key for key, value in flatten(loaded.from_files) if _plain(value) != _plain(defaults.get(key))]
    settings = dict(flatten(loaded.from_settings))
    in_files = {key: why for key in changed if key not in settings and (why := unused(key))}
    in_settings = {
        key: why
        for key, value in settings.items()
        if (why := unused(key)) and (describes_the_world(key) or _plain(value) != _plain(defaults.get(key)))
    }
    slips = [slip for slip in find_slips(loaded.stated) if not unused(slip.key)]
    findings = (
        *unused_warnings(in_files),
        *(f"{slip.key}: {slip.text}" for slip in slips),
        *_unlikely_sea(scenario, config),
        *_overruled_by_hulls(loaded),
        *_area_for_lip(loaded),
        *_too_lively(scenario, config, remarks[0]),
        *_too_slow(scenario, config),
    )
    about_motion = dict.fromkeys(warning for found in remarks for warning in found.warnings)
    return Review(findings, tuple(about_motion), in_settings)


def refuse_unused(unused: Mapping[str, str], option: str) -> None:
    for key, why in unused.items():
        if describes_the_world(key):
            raise InputError(f"{option}: {key} would change nothing, because {why}")


def unused_warnings(unused: Mapping[str, str]) -> Iterator[str]:
    """One for each cause."""
    keys: dict[str, list[str]] = defaultdict(list)
    for key, why in unused.items():
        keys[why].append(key)
    for why, some in keys.items():
        more = f" and {len(some) - _LISTED_KEYS} more" if len(some) > _LISTED_KEYS else ""
        yield f"{', '.join(some[:_LISTED_KEYS])}{more} had no effect, because {why}"


def _check_seat(config: Config) -> None:
    seat_m, needed_m = config.receptacle.seat_depth_m, Thresholds.of(config).inserted_depth_m
    if config.task.kind in ("insert", "cycle") and seat_m < needed_m:
        raise InputError(
            f"receptacle.seat_depth_m: the payload is lowered only {seat_m:g} m below the throat, so it can never "
            f"count as inserted, which takes {needed_m:.3g} m on a machine of this size"
        )


def _unlikely_sea(scenario: Scenario, config: Config) -> Iterator[str]:
    deck = scenario.deck
    if deck.kind != "sea":
        return
    if deck.hs_m > STEEPEST_SEA * 9.81 * deck.tp_s**2 / math.tau:
        yield (
            f"deck.hs_m: waves {deck.hs_m:g} m high with a deck.tp_s of {deck.tp_s:g} s would break; "
            "both are at the ship's full size, in metres and seconds"
        )
    span_m = Machine.of(config.crane).span_m
    if deck.scale == 1 and deck.hs_m > span_m / 2 and span_m < 5:
        yield (
            f"deck.scale: at 1, a crane with a {span_m:g} m boom meets full-size waves of "
            f"{deck.hs_m:g} m; if it is a model, give its scale"
        )


def _overruled_by_hulls(loaded: Loaded) -> Iterator[str]:
    stated, used = dict(flatten(loaded.stated)), dict(flatten(loaded.scenario.model_dump()))
    usual = dict(flatten(Scenario(other_vessel=OtherVessel()).model_dump()))
    for key in _BERTH_KEYS:
        if key in stated and not any(np.allclose(stated[key], each[key], atol=0.005) for each in (usual, used)):
            yield (
                f"{key}: the run uses {np.round(used[key], 2).tolist()}, not {stated[key]}, to fit the two hulls; "
                "check beam_m and length_m of each, deck.bow_deg and the receptacle's distance"
            )


def _area_for_lip(loaded: Loaded) -> Iterator[str]:
    stated = dict(flatten(merge(loaded.from_files, loaded.from_settings))).get("receptacle.position_m")
    if stated and stated[2] != (used_m := loaded.config.receptacle.position_m[2]):
        yield (
            f"receptacle.position_m: {stated[2]:g} m is the height of a pipe's lip, so the area lies at {used_m:g} m, "
            "where that receptacle stood; give position_m together with area_m to put it elsewhere"
        )


def _too_lively(scenario: Scenario, config: Config, remarks: Remarks) -> Iterator[str]:
    if (thrown_g := remarks.tilting_radps2 * math.hypot(*config.receptacle.position_m[:2]) / GRAVITY_MPS2) > 1:
        yield (
            f"deck.file: at a deck.scale of {scenario.deck.scale:g}, the log's roll and pitch shake the boom's tip at "
            f"up to {thrown_g:.1f} g, which throws the load off its wire; check the scale, and the log's time and units"
        )


def _too_slow(scenario: Scenario, config: Config) -> Iterator[str]:
    """A drive that needs most of the time limit just to bring the load over the target."""
    if config.task.kind not in ("insert", "hover", "land") or config.control.kind == "off":
        return
    x, y, lip = config.receptacle.position_m
    start, goal = (
        Machine.of(config.crane).hanging_joints(point, config.payload.length_m)
        for point in (scenario.task.start_m, (x, y, lip + config.task.hover_height_m))
    )
    speeds = config.crane.rate_limits * config.planner.rate_share
    for name, begin, end, speed in zip(Machine.of(config.crane).names, start, goal, speeds, strict=True):
        if (needed_s := abs(end - begin) / speed) > max(scenario.duration_s / 2, 10 * math.sqrt(config.scale)):
            yield (
                f"crane.{drive_keys(name)[2]}: at this speed the {name} alone takes {needed_s:.0f} s to bring the "
                f"load over the target, and duration_s is {scenario.duration_s:g}"
            )


def _plain(value: Any) -> Any:
    """As TOML would give it."""
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
