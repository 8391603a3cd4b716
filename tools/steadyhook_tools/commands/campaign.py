"""`steadyhook campaign`."""

import logging
from typing import Annotated

import typer

from steadyhook_tools.commands.options import (
    AnySoftware,
    Crane,
    Json,
    Out,
    RedoCrashed,
    ScenarioArgument,
    Scheduler,
    Settings,
    Workers,
    with_config,
)
from steadyhook_tools.console import print_json, stdout_to_stderr

logger = logging.getLogger(__name__)


def campaign(
    scenario: ScenarioArgument,
    seeds: Annotated[int, typer.Option(min=1, metavar="N", help="How many seeds to run in each cell.")],
    first_seed: Annotated[int, typer.Option(min=0, metavar="N", help="The seeds count up from this one.")] = 0,
    settings: Settings = None,
    config: Crane = None,
    sweeps: Annotated[
        list[str] | None,
        typer.Option(
            "--sweep",
            metavar="KEY=A,B,C",
            help="Try each value of a key. Several sweeps make a full grid. KEY+KEY=[A,B],[C,D] moves keys together.",
        ),
    ] = None,
    own_seeds: Annotated[
        bool, typer.Option("--own-seeds", help="Give each run a seed of its own, so that cells can be pooled.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    redo_crashed: RedoCrashed = False,
    any_software: AnySoftware = False,
    as_json: Json = False,
) -> None:
    """Run many seeds over a grid of settings. Report rates and operability limits."""
    with stdout_to_stderr():
        from steadyhook_tools.campaign import readout, run_campaign
        from steadyhook_tools.campaign.operability import limits
        from steadyhook_tools.campaign.outputs import REPORT
        from steadyhook_tools.campaign.summary import summarise

        chosen = range(first_seed, first_seed + seeds)
        done = run_campaign(
            scenario,
            chosen,
            with_config(settings, config),
            sweeps or (),
            out,
            workers,
            scheduler,
            redo_crashed,
            own_seeds,
            any_software,
            strict=True,
        )
    if as_json:
        cells = [{"settings": cell.settings, **summarise(cell.runs)} for cell in done.cells]
        total = summarise([run for cell in done.cells for run in cell.runs])
        found = [{"settings": each.variant, **each.row(), "criteria": each.criteria} for each in limits(done.cells)]
        print_json({"cells": cells, "total": total, "limits": found, "warnings": done.warnings})
    else:
        print(f"{readout.describe_cells(done)}\n\n{readout.describe_limits(done)}".rstrip(), flush=True)
    if failures := readout.describe_failures(done):
        logger.warning("%s", failures)
    logger.info("Report: %s", done.folder / REPORT)
    raise typer.Exit(1 if failures else 0)
