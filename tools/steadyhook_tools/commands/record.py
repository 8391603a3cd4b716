"""`steadyhook record`."""

import json
from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from steadyhook_tools.commands.options import ConfigFile, Seed, SimulatedScenario


class Camera(str, Enum):
    boom = "boom"
    tip = "tip"


def record(
    config: ConfigFile,
    log: Annotated[
        Path | None, typer.Option(metavar="F.mcap", help="A new file. By default, one in recording.folder.")
    ] = None,
    camera: Annotated[
        Camera | None, typer.Option(help="Record only this camera's frames. Run it on the camera's computer.")
    ] = None,
    scenario: SimulatedScenario = None,
    seed: Seed = 0,
    resume: Annotated[bool, typer.Option(hidden=True)] = False,  # The launcher's, as are the next two.
    emulate: Annotated[bool, typer.Option(hidden=True)] = False,
    warnings: Annotated[Path | None, typer.Option(hidden=True, exists=True)] = None,
) -> None:
    """Record the bus until interrupted."""
    from steadyhook_tools.processes import Setting, run_recording

    noted = json.loads(warnings.read_bytes()) if warnings else ()
    setting = Setting.load(config, scenario, seed, emulate=emulate)
    run_recording(setting, log, camera.value if camera else None, resume, noted)
