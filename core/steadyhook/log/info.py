"""What a log says about the run it is from."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timezone
from pathlib import Path

import tomli

from steadyhook import __version__
from steadyhook.config import Config
from steadyhook.config.files import merge, parse_settings, to_toml, validate
from steadyhook.errors import InputError

FORMAT_VERSION = 1
METADATA_NAME = "steadyhook"
CONFIG_NAME, SCENARIO_NAME, TRACK_NAME = "config.toml", "scenario.toml", "track.csv"
NOTES_NAME = "notes.json"


@dataclass(frozen=True)
class LogInfo:
    config_toml: str
    scenario_toml: str | None = None  # None on a rig, as is the seed.
    seed: int | None = None
    track_csv: bytes | None = None  # The content of `task.file`.
    software_version: str = __version__
    warnings: tuple[str, ...] = ()  # About the scenario, as in its result.
    date: str | None = field(default=None, compare=False)  # When the run began, in UTC. Older logs lack it.

    @classmethod
    def of(
        cls, config: Config, scenario_toml: str | None = None, seed: int | None = None, warnings: Iterable[str] = ()
    ) -> "LogInfo":
        track_csv = config.task.file.read_bytes() if config.task.file else None
        date = f"{datetime.now(timezone.utc):%Y-%m-%d %H:%M} UTC"
        return cls(to_toml(config), scenario_toml, seed, track_csv, warnings=tuple(warnings), date=date)

    def config(self, folder: Path, settings: Iterable[str] = ()) -> Config:
        """The recorded configuration, with `KEY=VALUE` changes. Any track file is written into `folder`."""
        try:
            table = tomli.loads(self.config_toml)
        except (ValueError, RecursionError) as error:
            raise InputError(f"the log's configuration is not valid TOML: {error}") from None
        if self.track_csv is not None:
            (folder / TRACK_NAME).write_bytes(self.track_csv)
            table = merge(table, {"task": {"file": str((folder / TRACK_NAME).resolve())}})
        return validate(Config, merge(table, parse_settings(settings)), "the log's configuration", Path())

    @property
    def metadata(self) -> dict[str, str]:
        versions = {"format_version": str(FORMAT_VERSION), "software_version": self.software_version}
        return versions if self.seed is None else {**versions, "seed": str(self.seed)}

    @property
    def attachments(self) -> dict[str, bytes]:
        """The configuration comes last: a reader that has it has them all."""
        scenario = self.scenario_toml.encode() if self.scenario_toml is not None else None
        files = {
            SCENARIO_NAME: scenario,
            TRACK_NAME: self.track_csv,
            NOTES_NAME: json.dumps({"date": self.date, "warnings": self.warnings}).encode(),
            CONFIG_NAME: self.config_toml.encode(),
        }
        return {name: data for name, data in files.items() if data is not None}

    @classmethod
    def from_records(cls, metadata: dict[str, str], attachments: dict[str, bytes]) -> "LogInfo":
        scenario, notes = attachments.get(SCENARIO_NAME), dict(json.loads(attachments.get(NOTES_NAME, b"{}")))
        if scenario is not None and NOTES_NAME not in attachments:
            scenario = _with_its_plant(scenario)
        return cls(
            attachments[CONFIG_NAME].decode(),
            None if scenario is None else scenario.decode(),
            int(metadata["seed"]) if "seed" in metadata else None,
            attachments.get(TRACK_NAME),
            metadata["software_version"],
            tuple(map(str, notes.get("warnings", ()))),
            notes.get("date"),
        )


def _with_its_plant(scenario: bytes) -> bytes:
    """The first release, which wrote no notes, had only the ideal plant. Today's default would be another."""
    with suppress(ValueError, RecursionError):  # Whoever reads the scenario reports the damage.
        if "plant" not in tomli.loads(scenario.decode()):
            return scenario + b'\n[plant]\nkind = "ideal"\n'
    return scenario
