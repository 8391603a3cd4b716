"""What a configuration must satisfy before it may move real drives. Any other use of it is free of these rules."""

import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from steadyhook.config import Config
from steadyhook.config.files import Table, flatten
from steadyhook.errors import InputError

TRIAL_FLAG = "--nominal-trial"
LEAST_SIGMAS = 2.0  # A margin that is narrowed towards nothing is the nominal barrier by another name.


class Refusal(NamedTuple):
    key: str
    cause: str
    fix: str


def refusals(config: Config, stated: Table, nominal_trial: bool = False) -> list[Refusal]:
    """Why real drives may not start with this configuration, whose file holds `stated`. Empty without real drives."""
    if not config.devices.has_drives:
        return []
    found = [*_experiments(config), *_unsaid(config, stated)]
    if not nominal_trial:
        return [*_trial(config), *found]
    if not any(_trial(config)):
        cause = f"{TRIAL_FLAG} is given, but the file asks for no trial"
        found.append(Refusal("control.barrier", cause, 'set it to "nominal", or do without the trial'))
    return found


def refuse(source: object, found: Sequence[Refusal]) -> None:
    """Raises `InputError` if there are any, naming every key."""
    if found:
        causes = ". ".join(f"{key}: {cause}; {fix}" for key, cause, fix in found)
        raise InputError(f"{source}: not safe with real drives. {causes}")


def trial_settings(config: Config) -> str:
    """Those that real drives accept only in the paper's trial, in words. Empty if there are none."""
    return ", ".join(f"{key} = {json.dumps(getattr(config.control, key.split('.')[1]))}" for key, *_ in _trial(config))


def on_a_rig(config: Config) -> Config:
    """As the processes of a rig use it. A simulation of the same file has no wiring that could be reversed."""
    if not config.devices.has_drives:
        return config
    return config.model_copy(update={"control": config.control.model_copy(update={"try_drives_first": True})})


def _trial(config: Config) -> Iterator[Refusal]:
    control = config.control
    fix = f"remove the key, or for the paper's trial give {TRIAL_FLAG}"
    if control.barrier == "nominal":
        yield Refusal("control.barrier", '"nominal" keeps no margin for errors', fix)
    if control.margin_sigmas < LEAST_SIGMAS:
        yield Refusal("control.margin_sigmas", f"under {LEAST_SIGMAS:g}, errors often pass the margin", fix)
    if control.surface == "paper":
        yield Refusal("control.surface", '"paper" does not limit the speed of a contact', fix)
    if not control.wait_for_margin:
        yield Refusal("control.wait_for_margin", "false descends however the payload swings", fix)


def _experiments(config: Config) -> Iterator[Refusal]:
    control = config.control
    for key, present, cause in (
        ("control.barrier", control.barrier == "off", '"off" lets the payload strike the receptacle'),
        ("control.kind", control.kind == "pd", '"pd" is a baseline, with no barrier and no regard for obstacles'),
        ("control.filter", not control.filter, "false passes a controller's commands on unchecked"),
        ("control.deadline_s", control.deadline_s == 0, "0 lets a user's code hold up GNC for ever"),
        ("control.error_injection_seed", control.error_injection_seed is not None, "it falsifies the estimate"),
        ("task.method", config.task.method == "taught", '"taught" is a baseline, which snatches the wire'),
        ("perception.simulated_delay_s", config.perception.simulated_delay_s > 0, "it holds back what is seen"),
        ("network.clock_steps_folder", config.network.clock_steps_folder is not None, "a file could move the clocks"),
    ):
        if present:
            yield Refusal(key, cause, "remove the key")
    for name in ("boom_camera", "tip_camera"):
        if (camera := getattr(config.devices, name)) and camera.recording:
            cause = "the crane would steer by pictures of another time"
            yield Refusal(f"devices.{name}.recording", cause, "give the camera's serial_number in its place")


def _unsaid(config: Config, stated: Table) -> Iterator[Refusal]:
    """What only a person who has seen the rig can know."""
    if (winch := config.devices.winch) and not (winch.brake_output or winch.self_locking):
        fix = "give the brake's output, or set devices.winch.self_locking = true if the gear holds the load unpowered"
        yield Refusal("devices.winch.brake_output", "with no brake the load falls whenever the motor lets go", fix)
    ros_drives = config.devices.ros and config.devices.ros.drives
    for key, device in (("plc", config.devices.plc), ("ros.drives", ros_drives)):
        if device and "hoist" in config.devices.axes[key] and not device.holds_load:
            fix = "set it to true once you have seen the brake hold the greatest load, with the power cut"
            yield Refusal(f"devices.{key}.holds_load", "with no brake the load falls whenever the hoist trips", fix)
    if ros_drives and not ros_drives.has_watchdog:
        fix = "set it to true once you have seen them stop by themselves when the commands end"
        yield Refusal("devices.ros.drives.has_watchdog", "without one a lost link leaves the drives running", fix)
    keys = dict(flatten(stated))  # Not `model_fields_set`, which also holds the defaults that follow the crane's size.
    for name, where in (("free_above_m", "above {:g} m"), ("free_radius_m", "within {:g} m of the slew axis")):
        if (key := f"workspace.{name}") not in keys:
            cause = f"not stated, so unseen space {where.format(getattr(config.workspace, name))} would count as free"
            yield Refusal(key, cause, "state what is kept clear on this deck")
