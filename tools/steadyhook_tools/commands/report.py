"""`steadyhook report`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

logger = logging.getLogger(__name__)


def report(
    log: Annotated[Path, typer.Argument(metavar="F.mcap", help="The log.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="F.html", help="The file to write.")],
    other: Annotated[Path | None, typer.Argument(metavar="[OTHER.mcap]", help="A log to lay beside it.")] = None,
) -> None:
    """Write what happened in a run as one HTML file."""
    from steadyhook.log.reader import Log
    from steadyhook_tools.report import write_report

    write_report([Log(path) for path in (log, other) if path], output)
    logger.info("Report: %s", output)
