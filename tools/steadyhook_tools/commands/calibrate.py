"""`steadyhook calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from steadyhook_tools.commands.options import Json
from steadyhook_tools.console import print_json
from steadyhook_tools.extras import require


def calibrate(
    logs: Annotated[list[Path], typer.Argument(metavar="F.mcap...", help="The log files of one run.")],
    as_json: Json = False,
) -> None:
    """Identify a rig's parameters from a log.

    It finds how the drives answer, the backlash, the boom's mode, camera latency and mounting, and the payload's
    swing, and prints the configuration to paste.
    A log of the calibration routine tells the most, but any log will do.
    """
    require("gnc")  # The drives are fitted with its compiled model of them.
    from steadyhook.log.reader import Log
    from steadyhook_tools import calibration

    found = calibration.calibrate(Log(logs))
    if as_json:
        print_json(found.as_json())
    else:
        print(found.as_toml(), end="")
