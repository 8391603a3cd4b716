"""A campaign from start to end: plan, resume, run, write."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from steadyhook_tools.campaign.cells import Campaign, Cell, Run
from steadyhook_tools.campaign.dispatch import check_where, dispatching
from steadyhook_tools.campaign.jobs import Ending, Job, Recipe
from steadyhook_tools.run_files import RUNS

if TYPE_CHECKING:
    from steadyhook_tools.campaign.plan import Plan

logger = logging.getLogger(__name__)


def run_campaign(
    source: str | Path,
    seeds: range,
    settings: Sequence[str] = (),
    sweeps: Sequence[str] = (),
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    redo_crashed: bool = False,
    own_seeds: bool = False,
    any_software: bool = False,
    strict: bool = False,
) -> Campaign:
    """Run every seed in every cell of the grid, but for what the journal in `out` already has, and write the results.

    `settings` are `KEY=VALUE` and `sweeps` are `KEY=A,B,C`. The runs take `workers` processes, by default one for each
    core, or else go to the Dask `scheduler`. With `own_seeds`, no two cells share a seed. With `any_software`, the
    runs that another release made are kept. Raises `InputError` for bad input, and `RunError` when it cannot go on.
    A setting of the world that no run would use is a warning, or with `strict` an error.
    """
    check_where(workers, scheduler)
    # Every worker imports this module, and needs none of these.
    from steadyhook_tools.campaign.journal import IDEAL, began_with_ideal_default, open_journal
    from steadyhook_tools.campaign.outputs import check_outputs, output_names, write_outputs
    from steadyhook_tools.campaign.plan import make_plan

    plan = make_plan(str(source), seeds, settings, sweeps, own_seeds, strict)
    folder = RUNS / plan.name if out is None else Path(out)
    identity = plan.identity
    if not plan.names_plant and began_with_ideal_default(folder):
        logger.warning(
            "%s: its runs are on the ideal plant, which was the default then, so the new ones are too", folder
        )
        plan = make_plan(str(source), seeds, [*settings, IDEAL], sweeps, own_seeds, strict)
    with open_journal(folder, identity, output_names(plan.cells[0].settings), any_software) as journal:
        check_outputs(folder, plan.cells[0].settings, plan.inputs)
        jobs = plan.jobs
        with dispatching(journal, len(jobs), workers, scheduler, redo_crashed) as dispatcher:
            logger.info("Campaign in %s: %d of %d runs to make", folder, len(dispatcher.missing(jobs)), len(jobs))
            endings = dispatcher.finish(jobs)
        software = " and ".join(journal.softwares) if any_software else plan.cells[0].recipe.software
        campaign = _assemble(plan, folder, endings, software)
        write_outputs(campaign)
    return campaign


def _assemble(plan: "Plan", folder: Path, endings: dict[str, Ending], software: str) -> Campaign:
    def run(recipe: Recipe, seed: int, reference: Recipe | None = None) -> Run:
        job = Job(recipe, seed)
        ending, still = endings[job.key], run(reference, seed) if reference else None
        return Run(ending.result, ending.crash, seed=seed, command=job.command, reference=still)

    cells = []
    for cell in plan.cells:
        runs = [run(cell.recipe, plan.seed_of(cell, seed), cell.reference) for seed in plan.seeds]
        cells.append(Cell(cell.settings, runs, cell.deck.tp_s, cell.deck.wave_deg, cell.table))
    foreseen = {warning for cell in plan.cells for warning in cell.review.warnings}
    met = (warning for cell in cells for run in cell.runs if run.result for warning in run.result.warnings)
    warnings = tuple(dict.fromkeys((*plan.warnings, *(warning for warning in met if warning not in foreseen))))
    return Campaign(plan.source, plan.settings, plan.seeds, software, folder, cells, plan.own_seeds, warnings)
