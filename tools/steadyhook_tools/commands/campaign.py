"""`steadyhook campaign`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from steadyhook_tools.commands.options import Json, ScenarioArgument, Settings
from steadyhook_tools.console import print_json, stdout_to_stderr

logger = logging.getLogger(__name__)


def campaign(
    scenario: ScenarioArgument,
    seeds: Annotated[int, typer.Option(min=1, metavar="N", help="How many seeds to run in each cell.")],
    first_seed: Annotated[int, typer.Option(min=0, metavar="N", help="The seeds count up from this one.")] = 0,
    settings: Settings = None,
    sweeps: Annotated[
        list[str] | None,
        typer.Option("--sweep", metavar="KEY=A,B,C", help="Try each value of a key. Several sweeps make a full grid."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, max=1024, metavar="N", help="Runs at a time. By default, one for each core.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the results, and to resume from. By default, under runs/.")
    ] = None,
    redo_crashed: Annotated[
        bool, typer.Option("--redo-crashed", help="When resuming, make the crashed runs again.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Run many seeds over a grid of settings. Report rates and operability limits."""
    with stdout_to_stderr():
        from steadyhook_tools.campaign import readout, run_campaign
        from steadyhook_tools.campaign.outputs import REPORT
        from steadyhook_tools.campaign.summary import summarise

        chosen = range(first_seed, first_seed + seeds)
        done = run_campaign(scenario, chosen, settings or (), sweeps or (), out, workers, scheduler, redo_crashed)
    if as_json:
        print_json({"cells": [{"settings": cell.settings, **summarise(cell.runs)} for cell in done.cells]})
    else:
        print(readout.describe_cells(done), flush=True)
    if failures := readout.describe_failures(done):
        logger.warning("%s", failures)
    logger.info("Report: %s", done.folder / REPORT)
    raise typer.Exit(1 if failures else 0)
