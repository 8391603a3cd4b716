"""`steadyhook export`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from steadyhook.errors import InputError

logger = logging.getLogger(__name__)


def export(
    logs: Annotated[list[Path], typer.Argument(metavar="F.mcap...", help="A log, or several files of one run.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="F.csv", help="The file, or the bag's new folder.")],
    topic: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as gnc_state, joints or drive_command.")
    ] = None,
    ros: Annotated[
        bool, typer.Option("--ros", help="Write the whole run as a ROS 2 bag, in place of a topic.")
    ] = False,
) -> None:
    """Write one topic of a log as CSV, or the run as a ROS 2 bag."""
    from steadyhook.log.reader import Log

    if ros == (topic is not None):
        raise InputError("give either --topic, for a CSV file, or --ros, for a bag")
    if topic is None:
        from steadyhook_tools.ros_bag import export_bag

        logger.info("%s: %d messages", output, export_bag(Log(logs), output))
    else:
        from steadyhook_tools.export import export_topic

        logger.info("%s: %d rows of %s", output, export_topic(Log(logs), topic, output), topic)
