"""What a calibration found, and the configuration that follows from it."""

import math
import textwrap
from dataclasses import asdict, dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

import tomli_w

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.config.files import Table, merge, validate
from steadyhook.errors import InputError
from steadyhook.machine import Machine
from steadyhook_tools.calibration.findings import Finding, Findings

WIDTH = 118
DIGITS = 5
NEVER_NEGATIVE = ("damping_per_s", "dead_time_s")
# Offered only when every drive's is known: the finding, and what stands for that of a locked drive.
PER_DRIVE = {"speed_gains": ("gain", 1.0), "dead_bands": ("dead_band", 0.0)}


@dataclass
class Calibration:
    """A finding whose name starts with a table of the configuration, such as `crane.`, is about that key."""

    config: Config  # The one that the log was made with.
    findings: Findings = field(default_factory=dict)
    mountings: dict[str, Array] = field(default_factory=dict)  # Of the cameras that are not where they are configured.
    notes: list[str] = field(default_factory=list)
    settings: Table = field(default_factory=dict)  # The keys to change. With them the configuration is valid.

    def choose_settings(self) -> None:
        for name, finding in self.findings.items():
            table, key = name.split(".", 1)
            if table in ("crane", "payload", "sensors") and finding.value is not None:
                value = max(finding.value, 0.0) if key in NEVER_NEGATIVE else finding.value
                self._offer(name, {table: {key: round(value, DIGITS)}})
        for key, (part, locked) in PER_DRIVE.items():
            found = [
                self.findings.get(f"{drive.name}_drive.{part}", Finding(None)).value
                if drive.low < drive.high
                else locked
                for drive in Machine.of(self.config.crane).drives
            ]
            if len(values := [round(max(value, 0.0), DIGITS) for value in found if value is not None]) == len(found):
                self._offer(f"crane.{key}", {"crane": {key: values}})
        for name, mounting in self.mountings.items():
            x, y, z, *angles = mounting.round(DIGITS).tolist()
            keys = {"offset_m": [x, y, z], **dict(zip(("tilt_deg", "pan_deg", "roll_deg"), angles, strict=False))}
            self._offer(f"cameras.{name}", {"cameras": {name: keys}})
            self.notes.append(f"cameras.{name} is not mounted as configured. Take all of its keys or none.")

    def as_json(self) -> dict[str, Any]:
        parameters = {
            name: {"identified": finding.value is not None, **asdict(finding), "configured": self._configured(name)}
            for name, finding in self.findings.items()
        }
        return {"parameters": parameters, "config": self.settings, "toml": self.as_toml(), "notes": self.notes}

    def as_toml(self) -> str:
        """The settings, with everything else as comments."""
        lines = ["# What the log tells, ± one standard deviation:"]
        ordered = sorted(self.findings.items(), key=lambda item: item[1].value is None)
        for name, finding in ordered:
            if finding.value is not None:
                was = "" if (configured := self._configured(name)) is None else f"configured {configured:g}"
                lines.append(f"#   {name:<33}{_figure(finding):<23}{was}".rstrip())
        if len(lines) == 1:
            lines.append("#   nothing")
        unknown = sorted(((f.note, name) for name, f in self.findings.items() if f.value is None), key=lambda x: x[0])
        if unknown:
            lines += ["#", "# What it does not:"]
        for why, group in groupby(unknown, key=lambda item: item[0]):
            lines += _comment(f"{', '.join(name for _, name in group)}: {why}.", "#   ")
        for note in self.notes:
            lines += ["#", *_comment(note, "# ")]
        if not self.settings:
            return "\n".join([*lines, "#", "# There is nothing to change.", ""])
        return "\n".join([*lines, "", "# Put these keys into the crane's file.", tomli_w.dumps(self.settings)])

    def _offer(self, name: str, change: Table) -> None:
        settings = merge(self.settings, change)
        try:
            validate(Config, merge(self.config.model_dump(mode="json"), settings), name, Path())
        except InputError as error:
            self.notes.append(f"Left out, since the configuration would be refused with the new {error}.")
        else:
            self.settings = settings

    def _configured(self, name: str) -> float | None:
        value: Any = self.config
        for part in name.split("."):
            value = value["xyz".index(part)] if isinstance(value, tuple) else getattr(value, part, None)
        return None if value is None else float(value)


def _figure(finding: Finding) -> str:
    """To the second digit of its uncertainty."""
    sigma = finding.sigma or 0.0
    decimals = min(max(1 - math.floor(math.log10(sigma)), 0), DIGITS) if sigma > 0 else DIGITS
    return f"{finding.value: .{decimals}f} ± {sigma:.{decimals}f}"


def _comment(text: str, start: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)  # A note may quote a file's name.
    return textwrap.wrap(printable, WIDTH, initial_indent=start, subsequent_indent=f"{start}  ")
