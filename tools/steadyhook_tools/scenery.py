"""What is drawn of a simulated world besides the crane, from a scenario's tables. It steers nothing."""

import math
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from steadyhook.config import Config
from steadyhook.config.files import Table, validate
from steadyhook.config.rig import Block
from steadyhook.errors import InputError
from steadyhook.job import Job

if TYPE_CHECKING:
    from steadyhook_sim.scenario.site import Site

_OF_THE_HULL = ("kind", "scale", "bow_deg", "crane_position_m", "length_m", "beam_m")


def site_of(scenario: Table, job: Job) -> "Site":
    """It reads only the keys that place things, since others may name files that this computer lacks."""
    from steadyhook_sim.deck import Deck
    from steadyhook_sim.scenario import Scenario
    from steadyhook_sim.scenario.site import Site

    vessel, deck = scenario.get("other_vessel"), scenario.get("deck", {})
    placing = {"platform": scenario["platform"]} if "platform" in scenario else {}
    placing |= {} if vessel is None else {"other_vessel": {key: vessel[key] for key in vessel if "share" in key}}
    hull = Deck().model_copy(update={key: deck[key] for key in _OF_THE_HULL if key in deck})
    sizes = Config().model_copy(update={"crane": job.crane, "payload": job.payload, "receptacle": job.receptacle})
    return Site.of(sizes, validate(Scenario, placing, "the scenario", Path()).model_copy(update={"deck": hull}))


def with_scenery(scenario: Table, config: Config) -> Config:
    """Tells the station where the bow points, where the decks end, and what the target stands on.

    What a log's damaged scenario does not tell is left as it is configured.
    """
    changes: Table = {}
    with suppress(InputError, KeyError, TypeError, ValueError, AttributeError):
        deck = scenario["deck"]
        if deck["kind"] in ("sea", "log") and math.isfinite(deck["bow_deg"]):  # Only these have a ship of their own.
            changes["bow_deg"] = deck["bow_deg"]
        site = site_of(scenario, Job.of(config))
        if site.berth:
            changes["water_m"] = site.berth.own_edge_m, site.berth.other_edge_m
        if structure := site.structure:
            changes["structure"] = tuple(Block(min_m=solid.min_m, max_m=solid.max_m) for solid in structure)
    return config.model_copy(update={"station": config.station.model_copy(update=changes)})
