"""`steadyhook replay`."""

import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from steadyhook.errors import InputError
from steadyhook_tools.commands.options import Json, Settings
from steadyhook_tools.console import print_json, stdout_to_stderr
from steadyhook_tools.extras import require


def replay(
    logs: Annotated[list[Path], typer.Argument(metavar="F.mcap...", help="A log, or several files of one run.")],
    node: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Run gnc, perception_payload or perception_mapping again, and compare."),
    ] = None,
    settings: Settings = None,
    check: Annotated[bool, typer.Option("--check", help="Exit with 1 when outputs differ by more than 1e-9.")] = False,
    as_json: Json = False,
) -> None:
    """Play a log into the station, or run one node again.

    The node is given its recorded inputs. Neither way can reach a drive.
    """
    if node is None:
        if check or as_json:
            raise InputError(f"{'--check' if check else '--json'} needs --node, such as --node gnc")
        _play(logs, settings or [])
        return
    with stdout_to_stderr():
        from steadyhook.log.reader import Log
        from steadyhook_tools.replay.rerun import rerun_node

        rerun = rerun_node(Log(logs), node, settings or ())
    if as_json:
        print_json(rerun.as_json())
    else:
        print(rerun.describe())
    raise typer.Exit(1 if check and rerun.differing_steps else 0)


def _play(logs: list[Path], settings: list[str]) -> None:
    require("operator")
    from steadyhook.log.reader import Log
    from steadyhook_tools.replay.player import Player

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), Player(Log(logs), settings) as player:
        print(f"Replay: {player.url}\nIt plays while a browser shows it. Ctrl-C ends it.", flush=True)
        player.run()
