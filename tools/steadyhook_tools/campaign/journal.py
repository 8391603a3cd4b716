"""The record that a campaign resumes from: one line of JSON for each finished run, only ever appended to."""

import fcntl
import json
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

from pydantic import TypeAdapter

from steadyhook.errors import InputError
from steadyhook_tools.campaign.jobs import Ending, Job
from steadyhook_tools.console import RunError

NAME = "journal.jsonl"
SOFTWARE = "the software"  # Its name in a campaign's identity.
DEFAULT_PLANT = "the default plant"  # Journals that lack this are from when it was the ideal one.
IDEAL = "plant.kind=ideal"
_MAGIC = b'{"format": "steadyhook campaign", "version": '
_HEADER = _MAGIC + b"1}\n"
_ENDING, _IDENTITY = TypeAdapter(Ending), TypeAdapter(dict[str, str])

logger = logging.getLogger(__name__)


class Journal:
    def __init__(self, path: Path, file: BinaryIO, identity: dict[str, str], any_software: bool | None = None) -> None:
        self.endings: dict[str, Ending] = {}  # By the job's key.
        self.softwares: dict[str, None] = {}  # Each that has made runs here, in order.
        self._by_command: dict[str, Ending] = {}
        self._any_software = any_software
        self._path, self._file, self._identity = path, file, identity
        self._recorded: dict[str, str] = {}
        file.seek(0)
        header = file.readline(len(_HEADER))
        if not _HEADER.startswith(header):
            cause = "has a version that this release does not read" if header.startswith(_MAGIC) else "is not a journal"
            raise InputError(f"{path}: {cause}; give --out another folder")
        lines = file.readlines()
        damaged = sum(not self._read(line) for line in lines)
        for name, value in identity.items():
            if self._recorded.get(name, value) != value and not (any_software and name == SOFTWARE):
                way = (
                    ", or give --any-software to keep its runs" if name == SOFTWARE and any_software is not None else ""
                )
                raise InputError(
                    f"{path.parent}: holds a campaign that differs in {name}; give --out another folder{way}"
                )
        if damaged:
            logger.warning("%s: passed over %d damaged line%s", path, damaged, "s" * (damaged > 1))
        # A kill may have cut the last line short.
        self._write(b"\n" if lines and not lines[-1].endswith(b"\n") else _HEADER[len(header) :])

    def find(self, job: Job) -> Ending | None:
        """A key covers the software too, so the run of another can be known only by its command."""
        if job.key in self.endings or not self._any_software:
            return self.endings.get(job.key)
        return self._by_command.get(job.command) or self._by_command.get(job.command.replace(f" --set {IDEAL}", ""))

    def add(self, job: Job, ending: Ending) -> None:
        """It is on the disk when this returns."""
        if not self._identity.items() <= self._recorded.items():  # Not sooner: a start that failed claims nothing.
            self._append({"campaign": self._identity})
            self._claim(self._identity)
        self._append({"run": job.key, "command": job.command, **asdict(ending)})
        self.endings[job.key] = ending

    def _read(self, line: bytes) -> bool:
        try:
            entry = json.loads(line)
            if "campaign" in entry:
                self._claim(_IDENTITY.validate_python(entry["campaign"]))
            else:
                ending = _ENDING.validate_python(entry)
                if (ending.result is None) == (ending.crash is None):
                    return False
                self.endings[entry["run"]] = self._by_command[entry["command"]] = ending
        except (ValueError, TypeError, KeyError, RecursionError):
            return False
        return True

    def _claim(self, identity: dict[str, str]) -> None:
        self._recorded |= identity
        if SOFTWARE in identity:
            self.softwares[identity[SOFTWARE]] = None

    def _append(self, entry: dict[str, Any]) -> None:
        self._write(json.dumps(entry).encode() + b"\n")

    def _write(self, data: bytes) -> None:
        try:
            while data:  # Past the file's buffer, which would try again on closing.
                data = data[os.write(self._file.fileno(), data) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            raise RunError(f"{self._path}: cannot be written: {error.strerror}") from None


def began_with_ideal_default(folder: Path) -> bool:
    """Whether the folder holds a campaign in which a run that named no plant had the ideal one."""
    with suppress(OSError, ValueError, TypeError, KeyError, RecursionError), open(folder / NAME, "rb") as file:
        file.readline()
        return DEFAULT_PLANT not in json.loads(file.readline())["campaign"]
    return False


@contextmanager
def open_journal(
    folder: Path, identity: dict[str, str], outputs: Sequence[str], any_software: bool | None = None
) -> Iterator[Journal]:
    """Take the folder for a campaign that will write `outputs` there. Raises `InputError` if it is another's.

    `any_software` is None for a command that has no such option.
    """
    path = folder / NAME
    with ExitStack() as stack:
        try:
            if not path.exists() and (taken := [name for name in outputs if os.path.lexists(folder / name)]):
                raise InputError(f"{folder / taken[0]}: exists, with no journal beside it; give --out another folder")
            folder.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(open(path, "a+b"))
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            journal = Journal(path, file, identity, any_software)
        except BlockingIOError:
            raise InputError(f"{folder}: another campaign is running there") from None
        except FileExistsError:
            raise InputError(f"{folder}: cannot hold the campaign, because it is not a folder") from None
        except OSError as error:
            raise InputError(f"{folder}: cannot hold the campaign: {error.strerror}") from None
        yield journal
