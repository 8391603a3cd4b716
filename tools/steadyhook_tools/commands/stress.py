"""`steadyhook stress`."""

from pathlib import Path
from typing import Annotated

import typer

from steadyhook_tools.commands.options import Crane, Json, Out, RedoCrashed, Scheduler, Settings, Workers, with_config
from steadyhook_tools.console import print_json, stdout_to_stderr

MOST_LISTED = 10


def stress(
    runs: Annotated[int, typer.Option(min=1, metavar="N", help="How many runs to draw.")],
    scenario: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help="The crane and its job: a TOML file or a bundled name.")
    ] = "sea",
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The runs' own seeds count up from this one.")] = 0,
    search: Annotated[bool, typer.Option("--search", help="Steer the draws towards the least clearance.")] = False,
    motion: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Also draw from this motion log, or folder of them. May be repeated."),
    ] = None,
    settings: Settings = None,
    config: Crane = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    redo_crashed: RedoCrashed = False,
    as_json: Json = False,
) -> None:
    """Draw random seas, faults and orders. Find harm that frozen drives would not have done."""
    with stdout_to_stderr():
        from steadyhook_tools.stress import outputs, run_stress

        seeds = range(seed, seed + runs)
        found = run_stress(
            scenario, seeds, with_config(settings, config), motion or (), search, out, workers, scheduler, redo_crashed
        )
    if as_json:
        print_json(outputs.as_json(found))
    else:
        print(outputs.describe(found, MOST_LISTED))
    raise typer.Exit(1 if found.harms or found.crashes else 0)
