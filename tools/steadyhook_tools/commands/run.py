"""`steadyhook run`."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from steadyhook.errors import InputError
from steadyhook_tools.commands.options import ConfigFile, Seed, SimulatedScenario

NominalTrial = Annotated[
    bool,
    typer.Option("--nominal-trial", help="Allow real drives the paper's trial with no margin, under a standing alarm."),
]


class NodeName(str, Enum):
    gnc = "gnc"
    perception_payload = "perception_payload"
    perception_mapping = "perception_mapping"
    operator = "operator"
    imu = "imu"
    drives = "drives"
    boom_camera = "boom_camera"
    tip_camera = "tip_camera"
    ros = "ros"
    sim = "sim"


def run(
    node: Annotated[NodeName, typer.Argument(metavar="NODE", help=f"One of {', '.join(NodeName.__members__)}.")],
    config: ConfigFile,
    scenario: SimulatedScenario = None,
    seed: Seed = 0,
    nominal_trial: NominalTrial = False,
    # These are the launcher's.
    speed: Annotated[float, typer.Option(hidden=True)] = 1.0,
    truth: Annotated[Path | None, typer.Option(hidden=True)] = None,
    emulate: Annotated[bool, typer.Option(hidden=True)] = False,
    station: Annotated[bool, typer.Option(hidden=True)] = True,
    takeover_file: Annotated[Path | None, typer.Option(hidden=True)] = None,
    pause_file: Annotated[Path | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run one process, as deployed, until it is interrupted."""
    from steadyhook.config.real_drives import refuse
    from steadyhook_tools import devices, own_nodes, processes

    if not 0 < speed <= 1:
        raise InputError(f"the clock's speed must be above 0 and at most 1, but is {speed:g}")
    setting = processes.Setting.load(config, scenario, seed, nominal_trial, emulate)
    refuse(config, setting.refusals)
    if own := setting.own_node(node.value):
        own_nodes.run_own(own, node.value, setting)
    elif node is NodeName.sim:
        processes.run_simulator(setting, speed, truth)
    elif node is NodeName.operator:
        processes.run_operator(setting, station, takeover_file, pause_file)
    elif devices.is_device_process(node.value, setting):
        devices.run_device(node.value, setting)
    else:
        processes.run_program(node.value, setting)
