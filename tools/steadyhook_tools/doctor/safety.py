"""Checks that the configuration is one with which real drives may start."""

from collections.abc import Iterator

from steadyhook.config.real_drives import trial_settings
from steadyhook_tools.doctor.check import Check, failed, ok, skipped
from steadyhook_tools.doctor.computer import Computer


def check_safety(computer: Computer) -> Iterator[Check]:
    setting = computer.setting
    if not setting.has_real_drives:
        yield skipped("safety", "there are no real drives")
    elif setting.refusals:
        yield from (failed(*refusal) for refusal in setting.refusals)
    elif trial := trial_settings(setting.config):
        yield ok("safety", f"real drives may start, for the paper's trial alone: {trial}")
    else:
        yield ok("safety", "real drives may start with this configuration")
