"""From a scenario's name to one that is ready to run: read, reviewed, and with nothing in the way of its outputs."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from steadyhook.config import Config
from steadyhook_tools.extras import require
from steadyhook_tools.nodes import simulation_extras
from steadyhook_tools.run_files import check_outputs, input_files

if TYPE_CHECKING:
    from steadyhook_sim.scenario import Scenario

logger = logging.getLogger(__name__)


class Prepared(NamedTuple):
    scenario: "Scenario"
    config: Config
    warnings: tuple[str, ...]
    inputs: list[Path]


def run_seed(source: str | Path, settings: Sequence[str], seed: int | None) -> int:
    """The one given, or else the scenario's own, or else 0."""
    if seed is not None:
        return seed
    require("sim", "gnc")
    from steadyhook_sim.scenario import load_scenario

    return load_scenario(str(source), settings)[0].seed or 0


def prepare(
    source: str | Path,
    settings: Sequence[str],
    seed: int,
    log: Path | None,
    truth: Path | None,
    strict: bool,
    emulate: bool = False,
) -> Prepared:
    """Raises `InputError`. With `strict`, a setting of the world that would change nothing is one, not a warning."""
    require("sim", "gnc")
    from steadyhook_sim.scenario.loading import open_scenario
    from steadyhook_sim.scenario.review import review

    loaded = open_scenario(str(source), settings, seed)
    require(*simulation_extras(loaded.scenario))
    inputs = input_files(source, loaded.scenario, loaded.config)
    check_outputs(log, truth, inputs)
    found = review(loaded, seed, emulated=emulate)
    if strict:
        found.refuse_unused()
    for warning in found.warnings:
        if warning not in found.about_motion:  # The simulator tells those as it starts.
            logger.warning("Warning: %s", warning)
    return Prepared(loaded.scenario, loaded.config, found.warnings, inputs)
