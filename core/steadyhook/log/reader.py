"""Reads logs of any length in bounded memory."""

import bisect
import heapq
import logging
import struct
from array import array
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from google.protobuf.message import DecodeError
from mcap.opcode import Opcode
from mcap.records import Attachment, Channel, Metadata

from steadyhook.errors import InputError
from steadyhook.log.foxglove import VIEWER_TYPES
from steadyhook.log.info import CONFIG_NAME, FORMAT_VERSION, METADATA_NAME, LogInfo
from steadyhook.log.records import DAMAGE, read_records, stream
from steadyhook.topics import TOPICS

MESSAGE_TYPES = {name: topic.type for name, topic in TOPICS.items()} | VIEWER_TYPES
_MESSAGE = struct.Struct("<HIQQ")  # Channel, sequence, log time and publish time, before the data.

logger = logging.getLogger(__name__)


class Entry(NamedTuple):
    time_s: float  # The time of publication, but never before that of the entry ahead of it.
    topic: str
    message: Any


class _Index:
    """Where to start reading a file for a given time. It is made from the messages, since a cut file has no summary."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.channels: dict[int, str] = {}
        self.span_s: tuple[float, float] | None = None
        self._offsets, self._times_s = array("Q"), array("d")  # Of each chunk, and of its first message.
        last = b""
        for offset, opcode, body in read_records(path, warn):
            if opcode == Opcode.MESSAGE and len(body) >= _MESSAGE.size:
                last = body
                if not self._offsets or offset != self._offsets[-1]:
                    self._offsets.append(offset)
                    self._times_s.append(_log_time_s(body))
            elif opcode == Opcode.CHANNEL:
                with suppress(*DAMAGE):  # Its messages are then reported, when they are read.
                    record = Channel.read(stream(body))
                    self.channels[record.id] = record.topic
        if last:
            self.span_s = self._times_s[0], _log_time_s(last)

    def offset_before(self, time_s: float) -> int:
        place = bisect.bisect_left(self._times_s, time_s)
        return self._offsets[place - 1] if place else 0


def _log_time_s(body: bytes) -> float:
    _, _, log_ns, _ = _MESSAGE.unpack_from(body)
    return log_ns / 1e9


class Log:
    """One or more files of the same run: a recorder's series of files, or those of several computers.

    Of a file that is cut or damaged, all that can be read is. What could not is logged, and listed in `warnings`.
    """

    def __init__(self, paths: Path | str | Iterable[Path | str]) -> None:
        given = [paths] if isinstance(paths, Path | str) else paths
        self.paths = list({Path(path).resolve(): Path(path) for path in given}.values())
        self.warnings: list[str] = []

    @cached_property
    def info(self) -> LogInfo:
        """From the first file that says. Raises `InputError` when none does."""
        troubles: list[str] = []
        infos = {path: info for path in self.paths if (info := self._read_info(path, troubles.append))}
        if not infos:
            names = ", ".join(map(str, self.paths))
            raise InputError(
                f"{names}: ends or is damaged before its configuration, or a tool left that attachment out"
            )
        for trouble in troubles:
            self._warn(trouble)
        first_path, first = next(iter(infos.items()))
        for path, info in infos.items():
            if info != first:
                self._warn(f"{path}: its configuration, scenario, seed or version differs from that of {first_path}")
        return first

    @cached_property
    def span_s(self) -> tuple[float, float] | None:
        """The times of the first message and the last, or None when there are none."""
        ends_s = [time_s for index in self._indexes.values() for time_s in index.span_s or ()]
        return (min(ends_s), max(ends_s)) if ends_s else None

    def entries(self, topics: Collection[str] = TOPICS, start_s: float = 0.0) -> Iterator[Entry]:
        """The messages on these topics, in order of time.

        The first use of `start_s`, or of `span_s`, takes a quick pass over the files. After it, any start is immediate.
        """
        if unknown := [topic for topic in topics if topic not in MESSAGE_TYPES]:
            raise InputError(f"there is no topic {unknown[0]!r:.60}; choose from {', '.join(MESSAGE_TYPES)}")
        files = (self._entries(path, topics, start_s) for path in self.paths)
        return heapq.merge(*files, key=lambda entry: entry.time_s)

    @cached_property
    def _indexes(self) -> dict[Path, _Index]:
        return {path: _Index(path, self._warn) for path in self.paths}

    def _entries(self, path: Path, topics: Collection[str], start_s: float) -> Iterator[Entry]:
        self._read_info(path, self._warn)  # Refuses another program's file, or a later format.
        channels: dict[int, str] = {}
        start = latest_ns = 0
        if start_s > 0:
            index = self._indexes[path]
            channels, start = dict(index.channels), index.offset_before(start_s)
        for _, opcode, body in read_records(path, self._warn, start):
            try:
                if opcode == Opcode.MESSAGE:
                    channel, _, log_ns, _ = _MESSAGE.unpack_from(body)
                    if log_ns < latest_ns:
                        self._warn(f"{path}: its messages are not in order of time; run `mcap sort` on it")
                    latest_ns = log_ns
                    if (topic := channels[channel]) in topics and (time_s := log_ns / 1e9) >= start_s:
                        yield Entry(time_s, topic, MESSAGE_TYPES[topic].FromString(body[_MESSAGE.size :]))
                elif opcode == Opcode.CHANNEL:
                    record = Channel.read(stream(body))
                    channels[record.id] = record.topic
            except (*DAMAGE, DecodeError, KeyError):
                self._warn(f"{path}: some messages cannot be decoded, and were left out")

    def _read_info(self, path: Path, warn: Callable[[str], None]) -> LogInfo | None:
        """The recorder writes the description first. Tools that sort or recompress a file may put it anywhere."""
        metadata: dict[str, str] = {}
        attachments: dict[str, bytes] = {}
        try:
            for _, opcode, body in read_records(path, warn, unpack=False):
                if opcode == Opcode.METADATA and (record := Metadata.read(stream(body))).name == METADATA_NAME:
                    metadata = record.metadata
                    if (version := metadata["format_version"]) != str(FORMAT_VERSION):
                        raise InputError(f"{path}: log format {version!r:.20} is not one that this release reads")
                elif opcode == Opcode.ATTACHMENT:
                    attachment = Attachment.read(stream(body))
                    attachments[attachment.name] = attachment.data
                elif opcode == Opcode.DATA_END and not metadata:
                    advice = "a tool that rewrites one must keep its metadata and attachments"
                    raise InputError(f"{path}: an MCAP file, but not a Steadyhook log; {advice}")
                elif opcode in (Opcode.CHUNK, Opcode.MESSAGE) and metadata and CONFIG_NAME in attachments:
                    break
            if CONFIG_NAME in attachments:
                return LogInfo.from_records(metadata, attachments)
        except (*DAMAGE, KeyError):
            warn(f"{path}: its description of the run is damaged")
        return None

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            logger.warning("%s", text)
