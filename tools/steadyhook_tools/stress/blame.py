"""Finds the reasons and alarms that name a wind or a sea which the run did not have."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from steadyhook.arrays import Array, from_vector
from steadyhook.config import Config
from steadyhook.msg.simulation_pb2 import Truth
from steadyhook_sim.scenario import Scenario
from steadyhook_tools.stress.scales import leaning_wind_mps, swing_period_s, tip_speed_mps

NO_WIND_DEG = 0.05  # Of lean, in the strongest gusts. It moves the reference pipe by 1.4 mm, half of the poses' noise.
NO_SEA_SHARE = 0.03  # Of the speed of the tip, or of the hoist. An ordinary drive's dead band is nearly as wide.
GUST_SIGMAS = 3.0
MEMORY_SWINGS = 5  # A load may still be swinging from what the deck did this long ago.

_WORDS = {
    "wind": re.compile(r"\b(winds?|windy|gust\w*)\b", re.IGNORECASE),
    "sea": re.compile(r"\b(seas?|waves?|swell|lull)\b", re.IGNORECASE),
}
_DENIAL = re.compile(r"\b(no|not|neither|nor|cannot|without|than)\s(\S+\s){0,3}$", re.IGNORECASE)
_DENIED_AFTER = re.compile(r"[^:;.,]*\b(not|cannot) explain", re.IGNORECASE)


def blamed(text: str) -> set[str]:
    """Which of the wind and the sea a text names, other than to rule it out."""
    return {
        force
        for clause in re.split(r"[:;,]|\.\s", text)
        for force, words in _WORDS.items()
        for found in words.finditer(clause)
        if not (_DENIAL.search(clause[: found.start()]) or _DENIED_AFTER.match(clause, found.end()))
    }


def false_reasons(
    scenario: Scenario, config: Config, truths: Sequence[Truth], said: Sequence[tuple[float, str]]
) -> tuple[str, ...]:
    """The first false one about the wind and about the sea, of the texts that were `said` at these times."""
    claims = [(time_s, text, blamed(text)) for time_s, text in said]
    of_wind, of_sea = ([claim[:2] for claim in claims if force in claim[2]] for force in _WORDS)
    firsts = (next(_of_wind(scenario, config, of_wind), ""), next(_of_sea(config, truths, of_sea), ""))
    return tuple(filter(None, firsts))


def _of_wind(scenario: Scenario, config: Config, said: Sequence[tuple[float, str]]) -> Iterator[str]:
    strongest_mps = scenario.wind.mean_mps + GUST_SIGMAS * scenario.wind.gust_mps
    if strongest_mps < leaning_wind_mps(config, NO_WIND_DEG):
        truth = f"the wind stayed under {strongest_mps:.2g} m/s" if strongest_mps else "there was no wind"
        yield from (f'at {time_s:.1f} s it said "{text}", but {truth}' for time_s, text in said)


def _of_sea(config: Config, truths: Sequence[Truth], said: Sequence[tuple[float, str]]) -> Iterator[str]:
    if not said or len(truths) < 2:
        return
    times_s, velocities_mps = _deck_velocities_mps(config, truths)
    calm_mps = NO_SEA_SHARE * min(tip_speed_mps(config), config.crane.hoist_rate_mps)
    memory_s = MEMORY_SWINGS * swing_period_s(config)
    for time_s, text in said:
        first, last = np.searchsorted(times_s, (time_s - memory_s, time_s))
        recent_mps = velocities_mps[:, first : last + 1]
        # The mean is a steady turn's, which is no sea.
        peak_mps = np.linalg.norm(recent_mps - recent_mps.mean(axis=1, keepdims=True), axis=-1).max()
        if peak_mps < calm_mps:
            yield f'at {time_s:.1f} s it said "{text}", but no deck had lately moved faster than {peak_mps:.3f} m/s'


def _deck_velocities_mps(config: Config, truths: Sequence[Truth]) -> tuple[Array, Array]:
    """Times, and 3 × times × xyz on the deck's axes: of the target, and of what is fixed at its place and the tip's."""
    times_s = np.array([truth.header.sample_s for truth in truths])
    origin_m, angles_rad, target_m, tip_m = (
        np.array([from_vector(getattr(truth, name)) for truth in truths])
        for name in ("deck_position_m", "deck_rpy_rad", "target_m", "tip_m")
    )
    attitude = Rotation.from_euler("xyz", angles_rad)
    paths_m = [origin_m + attitude.apply(point_m) for point_m in (target_m, target_m[0], tip_m[0])]
    return times_s, np.array([attitude.inv().apply(np.gradient(path_m, times_s, axis=0)) for path_m in paths_m])
