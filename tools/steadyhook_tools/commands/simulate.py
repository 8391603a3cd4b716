"""`steadyhook simulate`."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from steadyhook_tools.commands.options import Crane, Json, RunSeed, ScenarioArgument, Settings, with_config
from steadyhook_tools.console import print_json, stdout_to_stderr


def simulate(
    scenario: ScenarioArgument,
    seed: RunSeed = None,
    settings: Settings = None,
    config: Crane = None,
    processes: Annotated[
        bool, typer.Option("--processes", help="Run each node as a process, over ZeroMQ, in real time.")
    ] = False,
    emulate: Annotated[
        bool, typer.Option("--emulate", help="The same, with the real drivers of [devices] talking to emulators.")
    ] = False,
    as_json: Json = False,
    log: Annotated[Path | None, typer.Option(metavar="F.mcap", help="Record the run in this new file.")] = None,
    truth: Annotated[Path | None, typer.Option(metavar="F.csv", help="Write the true motion to this file.")] = None,
) -> None:
    """Run one scenario and print the judge's verdict."""
    with stdout_to_stderr():
        from steadyhook_tools import simulation

        run = partial(simulation.simulate_processes, emulate=emulate) if processes or emulate else simulation.simulate
        result = run(scenario, seed, with_config(settings, config), log, truth, strict=True)
    if as_json:
        print_json(asdict(result))
    else:
        print(result.describe())
    raise typer.Exit(int(result.unsafe))
