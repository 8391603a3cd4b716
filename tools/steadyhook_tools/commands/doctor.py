"""`steadyhook doctor`."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from steadyhook.errors import InputError
from steadyhook_tools.commands.options import Json, Seed
from steadyhook_tools.commands.run import NominalTrial
from steadyhook_tools.console import print_json, stdout_to_stderr


class Group(str, Enum):
    safety = "safety"
    dependencies = "dependencies"
    solver = "solver"
    power = "power"
    segmenter = "segmenter"
    priority = "priority"
    keys = "keys"
    devices = "devices"
    peers = "peers"
    clocks = "clocks"


def doctor(
    config: Annotated[
        Path | None,
        typer.Option("--config", metavar="F.toml", help="Check this computer's part in a rig, and not for simulation."),
    ] = None,
    only: Annotated[
        list[Group] | None,
        typer.Option(metavar="GROUP", help=f"Just these checks, from {', '.join(Group.__members__)}. May be repeated."),
    ] = None,
    scenario: Annotated[
        str | None, typer.Option("--scenario", metavar="SCENARIO", help="The system simulates this, in place of a rig.")
    ] = None,
    seed: Seed = 0,
    nominal_trial: NominalTrial = False,
    as_json: Json = False,
) -> None:
    """Check this computer, and say how to fix what is wrong. It builds the solver if need be, and moves nothing."""
    from steadyhook_tools.doctor import LOCAL_GROUPS, Computer, examine
    from steadyhook_tools.processes import Setting

    groups = [group.value for group in Group if group in only] if only else list(Group.__members__)
    if config is None:
        if scenario or (only and not set(groups) <= set(LOCAL_GROUPS)):
            raise InputError(f"without --config there is only {' and '.join(LOCAL_GROUPS)} to check, and no --scenario")
        groups = [group for group in groups if group in LOCAL_GROUPS]
    computer = Computer.of(Setting.load(config, scenario, seed, nominal_trial)) if config else Computer.for_simulation()
    if computer.setting.refusals and "safety" not in groups:  # No choice of checks passes such a file.
        groups.insert(0, "safety")
    checks = []
    for group in groups:
        with stdout_to_stderr():
            found = examine(computer, group)
        checks += [{"group": group, **check._asdict()} for check in found]
        for check in () if as_json else found:
            print(f"{check.result.upper() if check.fix else check.result:<8}{check.name}: {check.detail}", flush=True)
            if check.fix:
                print(f"{'':<8}Fix: {check.fix}", flush=True)
    failures = sum(check["result"] == "failed" for check in checks)
    if as_json:
        print_json({"passed": not failures, "checks": checks})
    else:
        print(f"\n{failures} of {len(checks)} checks failed." if failures else "\nNo check failed.")
    if failures:
        raise typer.Exit(1)
