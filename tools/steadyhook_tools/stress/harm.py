"""Whether the controller did worse than nothing: a run against the same run with its drives frozen."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook_tools import simulation
from steadyhook_tools.campaign.jobs import Ending, Frozen
from steadyhook_tools.extras import require
from steadyhook_tools.result import SUCCESSES

if TYPE_CHECKING:
    from steadyhook_sim.scenario import Scenario


def is_harmed(source: str | Path, seed: int | None = None, settings: Sequence[str] = ()) -> bool:
    """Whether the run strikes or exceeds, and with frozen drives does neither. The arguments are `simulate`'s."""
    return compare_with_frozen(source, seed, settings).harmed


def compare_with_frozen(
    source: str | Path, seed: int | None = None, settings: Sequence[str] = (), clearance: bool = False
) -> Ending:
    """Make the run, and if it is unsafe make it again with frozen drives. Raises `InputError` for bad input.

    The run ends early once it has struck, or is plainly held off. With `clearance` its least clearance is measured.
    """
    require("sim", "gnc")
    from steadyhook_sim.clearance import least_clearance_m
    from steadyhook_sim.scenario import load_scenario
    from steadyhook_sim.scenario.mistakes import with_true_payload
    from steadyhook_tools.stress.blame import false_reasons
    from steadyhook_tools.stress.scales import swing_period_s
    from steadyhook_tools.stress.watch import Watch

    scenario, config = load_scenario(str(source), settings)
    refuse_jogging(source, scenario, config)
    watch, true = Watch(scenario, config), with_true_payload(config, scenario.plant)
    result = simulation.simulate(source, seed, settings, observers=[watch], until=watch.settled)
    ending = Ending(
        result,
        clearance_m=least_clearance_m(scenario, true, watch.truths) if clearance else None,
        near_contact=watch.near_contact,
        false_reasons=false_reasons(scenario, true, watch.truths, watch.said),
        simulated_s=watch.time_s,
    )
    # A job that was done came near its target on purpose. In any other run, the sea may be what took the room.
    cramped = ending.clearance_m is not None and ending.clearance_m < config.task.hover_height_m
    if not (result.unsafe or (cramped and result.outcome not in SUCCESSES)):
        return ending

    wave, swing_s = scenario.deck.large_wave, swing_period_s(config)
    upsets_s = [time_s for time_s in (result.upset_s, wave.at_s if wave else None) if time_s is not None]
    # What comes only after the first strike or excess cannot excuse it.
    until_s = watch.time_s if watch.unsafe_s is None else watch.unsafe_s
    from_s = min((time_s for time_s in upsets_s if time_s < until_s), default=0.0)
    twin, latest_s = Watch(scenario, config), math.inf if result.unsafe else watch.time_s + swing_s
    frozen_settings = [*settings, f"frozen_from_s={from_s!r}"]
    simulation.simulate(
        source,
        seed,
        frozen_settings,
        observers=[twin],
        until=lambda: twin.unsafe_s is not None or twin.time_s > latest_s,
    )
    struck_s, exceeded_s = (twin.unsafe_s if twin.outcome == name else None for name in ("struck", "exceeded"))
    frozen = Frozen(from_s, struck_s, twin.reason, exceeded_s)
    ending = replace(ending, frozen=frozen, simulated_s=watch.time_s + twin.time_s)
    if not clearance:
        return ending

    # In the last swing before frozen drives fail, a small clearance is the sea's doing.
    end_s = math.inf if twin.unsafe_s is None else max(twin.unsafe_s - swing_s, 0.0)
    if watch.unsafe_s is not None and watch.unsafe_s <= end_s:
        return replace(ending, clearance_m=0.0)
    counted = [truth for truth in watch.truths if truth.header.sample_s <= end_s]
    return replace(ending, clearance_m=least_clearance_m(scenario, true, counted))


def refuse_jogging(source: str | Path, scenario: "Scenario", config: Config) -> None:
    if config.task.kind == "calibrate" or any(order.kind == "joints" for order in scenario.orders):
        raise InputError(f"{source}: jogs joint by joint, which is unprotected by design, so harm does not apply to it")
