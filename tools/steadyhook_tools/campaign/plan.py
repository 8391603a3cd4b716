"""Lays out a campaign's grid, and checks every cell of it before anything runs."""

import functools
import itertools
import json
import logging
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import tomli_w

from steadyhook.config import Config
from steadyhook.config.files import Table, flatten, parse_settings
from steadyhook.errors import InputError
from steadyhook_sim.deck import Deck
from steadyhook_sim.scenario import Scenario, bundled_names
from steadyhook_sim.scenario.loading import open_scenario
from steadyhook_sim.scenario.review import Review, read_deck, refuse_unused, review, unused_warnings
from steadyhook_sim.scenario.usage import describes_the_world
from steadyhook_tools.campaign.fingerprints import digest, file_digest, own_code, software
from steadyhook_tools.campaign.jobs import Job, Recipe
from steadyhook_tools.campaign.journal import DEFAULT_PLANT
from steadyhook_tools.campaign.sweeps import MAX_CELLS, Choice, grid_axes, key_of, parse_sweeps
from steadyhook_tools.extras import require
from steadyhook_tools.nodes import simulation_extras
from steadyhook_tools.run_files import whole_table

MAX_RUNS = 100_000
MAX_WARNINGS = 20  # On the terminal.
MAX_SEED = 2**63 - 1
_NO_SEED = MAX_SEED + 1  # Where a scenario copies the seed into a key, this cannot be taken for a stated one.
_CONTENT = "the content of "

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class PlannedCell:
    settings: dict[str, Any]  # The swept keys.
    deck: Deck
    recipe: Recipe
    reference: Recipe | None = None  # The same with the drives still, for a hover task.
    table: Table = field(default_factory=dict)  # Every key's value.
    review: Review = field(default_factory=lambda: Review((), (), {}))


@dataclass(frozen=True)
class Plan:
    source: str
    settings: tuple[str, ...]
    seeds: range
    cells: list[PlannedCell]
    own_seeds: bool = False
    warnings: tuple[str, ...] = ()
    names_plant: bool = True  # Its kind is not left to the default.

    @property
    def inputs(self) -> list[Path]:
        return [Path(path) for path in {path for cell in self.cells for path in cell.recipe.files}]

    def seed_of(self, cell: PlannedCell, seed: int) -> int:
        """A run's own seed depends on nothing but its cell's values, so that it stays when the grid is extended."""
        if not self.own_seeds:
            return seed
        values = json.loads(json.dumps(cell.settings, default=str), parse_int=float)  # 7 and 7.0 are the same cell.
        return int(digest([values, seed])[:12], 16)  # Few enough digits for a spreadsheet to keep them all.

    @property
    def jobs(self) -> list[Job]:
        """Each once, and seed by seed, so that an unfinished campaign has covered its grid evenly."""
        references = [(cell, cell.reference) for cell in self.cells if cell.reference]
        recipes = [*references, *((cell, cell.recipe) for cell in self.cells)]
        jobs = (Job(recipe, self.seed_of(cell, seed)) for seed in self.seeds for cell, recipe in recipes)
        return list({job.key: job for job in jobs}.values())

    @property
    def identity(self) -> dict[str, str]:
        """What stays the same when a campaign is extended. Each name completes "differs in ..."."""
        recipe = self.cells[0].recipe
        return {
            "the software": recipe.software,
            "the scenario": recipe.files.get(recipe.source, recipe.source),
            "the --set values": digest(parse_settings(self.settings)),
            DEFAULT_PLANT: Scenario().plant.kind,
            "the swept keys": ", ".join(sorted(self.cells[0].settings)),
            **{_CONTENT + path: content for cell in self.cells for path, content in cell.recipe.files.items()},
        }

    @property
    def name(self) -> str:
        """For a folder. More seeds or more swept values leave it as it is."""
        identity, first = self.identity, self.cells[0]
        texts = [value for value in first.settings.values() if isinstance(value, str)]
        if any(str(Path(text).expanduser().resolve()) in first.recipe.files for text in texts):  # Files are swept.
            identity = {name: value for name, value in identity.items() if not name.startswith(_CONTENT)}
        return f"campaign-{Path(self.source).stem[:60]}-{digest(identity)[:8]}"


def make_plan(
    source: str,
    seeds: range,
    settings: Sequence[str],
    sweeps: Sequence[str],
    own_seeds: bool = False,
    strict: bool = False,
) -> Plan:
    """Raises `InputError`. With `strict`, a setting of the world that no cell would use is one, not a warning."""
    choices = parse_sweeps(sweeps)
    axes = grid_axes(choices)
    _check_size(seeds, math.prod(map(len, axes)))
    parse_settings(settings)
    loader = _Loader(source, [setting for setting in settings if key_of(setting) not in choices])
    cells = [loader.cell([choice for step in steps for choice in step]) for steps in itertools.product(*axes)]
    unused = {
        key: why
        for key, why in cells[0].review.unused_settings.items()
        if all(key in cell.review.unused_settings for cell in cells)
    }
    replaced = {key_of(setting): "--sweep gives it too" for setting in settings if key_of(setting) in choices}
    if strict:
        refuse_unused({key: why for key, why in unused.items() if key in choices}, "--sweep")
        refuse_unused(unused | replaced, "--set")
    found = (warning for cell in cells for warning in (*cell.review.findings, *cell.review.about_motion))
    warnings = (*unused_warnings(unused | replaced), *dict.fromkeys(found), *loader.remarks)
    for warning in warnings[:MAX_WARNINGS]:
        logger.warning("Warning: %s", warning)
    return Plan(source, tuple(settings), seeds, cells, own_seeds, warnings, loader.names_plant)


def _check_size(seeds: range, cells: int) -> None:
    if not seeds:
        raise InputError("--seeds: a campaign needs at least one")
    if cells > MAX_CELLS:
        raise InputError(f"--sweep: the grid has {cells:,} cells, and the limit is {MAX_CELLS:,}")
    if seeds[MAX_RUNS // cells :]:
        raise InputError(f"--seeds: more than the limit of {MAX_RUNS:,} runs, which allows {MAX_RUNS // cells:,} seeds")
    if min(seeds) < 0 or max(seeds) > MAX_SEED:
        raise InputError(f"--first-seed: every seed must be from 0 to {MAX_SEED}")


class _Loader:
    """Reads what many cells share only once."""

    def __init__(self, source: str, settings: Sequence[str]) -> None:
        self.remarks: dict[str, None] = {}  # Each once, in order.
        self._source, self._settings = source, settings
        self.names_plant = source == "working-cycle"  # It has always been on the ordinary one.
        self._references: dict[tuple[str, ...], Recipe | None] = {}
        self._software = software()
        self._file_digest = functools.cache(file_digest)
        self._read_deck = functools.cache(lambda deck, duration_s, _, name: read_deck(deck, duration_s, 0, name))

    def cell(self, chosen: Sequence[Choice]) -> PlannedCell:
        own = {choice.key: choice.setting for choice in chosen}
        try:
            scenario, config, recipe, found = self._load(own)
        except InputError as error:
            if not own:
                raise
            cell = ", ".join(setting[:80] for setting in own.values())
            raise InputError(f"{str(error).removeprefix('--set: ')} (in the cell {cell})") from None
        reference = self._reference(own, scenario, config, recipe) if config.task.kind == "hover" else None
        values = {choice.key: choice.value for choice in chosen}
        return PlannedCell(values, scenario.deck, recipe, reference, whole_table(scenario, config), found)

    def _reference(self, own: dict[str, str], scenario: Scenario, config: Config, recipe: Recipe) -> Recipe | None:
        """Still drives leave the payload where it starts, so this starts it at the hover point, whatever is stated."""
        x, y, lip = config.receptacle.position_m
        start = f"task.start_m={[x, y, lip + config.task.hover_height_m]}"
        if config.control.kind == "off":
            if scenario.task.start_m[:2] != (x, y):
                self.remarks[f"control.kind=off stays where it starts. To compare errors, add --set '{start}'"] = None
            return recipe
        # They stand still whatever the controller's other settings, so the first such cell speaks for the rest.
        group = tuple(setting for key, setting in own.items() if key.partition(".")[0] != "control")
        if group not in self._references:
            still = {"control.kind": "control.kind=off", "task.start_m": start}
            try:
                self._references[group] = self._load({key: own[key] for key in own if key not in still} | still)[2]
            except InputError as error:
                self.remarks[f"No compensation, as there can be no run with the drives still: {error}"] = None
                self._references[group] = None
        return self._references[group]

    def _load(self, own: dict[str, str]) -> tuple[Scenario, Config, Recipe, Review]:
        settings = [*(setting for setting in self._settings if key_of(setting) not in own), *own.values()]
        loaded = open_scenario(self._source, settings, _NO_SEED)
        self.names_plant |= "kind" in loaded.stated.get("plant", {})
        require(*simulation_extras(loaded.scenario))
        found = review(loaded, 0, self._read_deck)
        scenario, config = loaded[:2]
        values = dict(itertools.chain(flatten(scenario.model_dump()), flatten(config.model_dump())))
        if own_digests := own_code(config):
            values["the user's code"] = own_digests
        recipe = self._recipe(settings, values)
        if ignored := [key for key in found.unused_settings if describes_the_world(key)]:  # Other cells may use them.
            recipe = replace(recipe, in_effect=tuple(_without(recipe.settings, ignored)))
        return scenario, config, recipe, found

    def _recipe(self, settings: list[str], values: Table) -> Recipe:
        paths = {key: value for key, value in values.items() if isinstance(value, Path) and _is_read(key, value)}
        for key, stated in flatten(parse_settings(settings)):
            if key in paths and stated != str(paths[key]):
                settings = [*(setting for setting in settings if key_of(setting) != key), f"{key}={paths[key]}"]
        files = {str(path): self._file_digest(path) for path in paths.values()}
        source = self._source
        if source not in bundled_names():
            source = str(Path(source).absolute())  # Not resolved: the files that it names are beside the link.
            files[source] = self._file_digest(Path(source))
        contents = {key: files[str(path)] for key, path in paths.items()}
        return Recipe(source, tuple(settings), files, self._software, digest([self._software, values | contents]))


def _is_read(key: str, path: Path) -> bool:
    """A simulated run opens none of the rig's ports, keys, tokens and folders."""
    return key.partition(".")[0] not in ("devices", "network", "recording", "station") and path.is_file()


def _without(settings: Sequence[str], keys: Collection[str]) -> Iterator[str]:
    """A setting that gives a whole table is taken apart, if only some of its keys must go."""
    for setting in settings:
        values = dict(flatten(parse_settings([setting])))
        if not any(key in keys for key in values):
            yield setting
            continue
        if any(key.startswith("other_vessel.") for key in values):
            yield "other_vessel={}"  # Its presence has an effect of its own.
        for key in (key for key in values if key not in keys):
            yield key + "=" + tomli_w.dumps({"value": values[key]}).partition(" = ")[2].replace("\n", "")
