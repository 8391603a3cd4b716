"""What must be the same in every process of a system, in a form that is cheap to send and to compare."""

import hashlib
import json
import typing
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from steadyhook import __version__
from steadyhook.bus.endpoints import PORT_OFFSETS
from steadyhook.config import Config
from steadyhook.msg.system_pb2 import Identity
from steadyhook.topics import TOPICS

OWN_TABLES = ("perception", "recording", "station")  # Each computer may set these as it needs.


def identity_of(config: Config) -> Identity:
    """Keys that are paths are left out, wherever they stand."""
    identity = Identity(version=__version__, schema_digest=_schema_digest())
    for name, table in config:
        if isinstance(table, BaseModel) and name not in OWN_TABLES:
            identity.tables.add(name=name, digest=_digest(_without_paths(table)))
    return identity


def differences(ours: Identity, theirs: Identity) -> list[str]:
    """Each completes "it has ...". Empty when they agree."""
    if ours == theirs:
        return []
    found = []
    if theirs.version != ours.version:
        found.append(f"version {theirs.version:.40} instead of {ours.version:.40}")
    if theirs.schema_digest != ours.schema_digest:
        found.append("different message schemas")
    our_tables, their_tables = ({(table.name, table.digest) for table in each.tables} for each in (ours, theirs))
    if names := sorted({name for name, _ in our_tables ^ their_tables}):
        found.append(f"different settings in {', '.join(f'[{name}]' for name in names):.200}")
    return found


def _schema_digest() -> int:
    files = {topic.type.DESCRIPTOR.file for topic in TOPICS.values()}
    files |= {dependency for file in files for dependency in file.dependencies}
    topics = [{**vars(topic), "type": topic.type.DESCRIPTOR.full_name} for topic in TOPICS.values()]
    return _digest([{file.name: file.serialized_pb.hex() for file in files}, topics, PORT_OFFSETS])


def _without_paths(value: Any) -> Any:
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        return {key: _without_paths(item) for key, item in value if not _is_path(fields[key].annotation)}
    if isinstance(value, tuple | list):
        return [_without_paths(item) for item in value]
    # A default is not validated, so 1 and 1.0 can both stand for one setting.
    return float(value) + 0.0 if isinstance(value, int | float) and abs(value) < 2**53 else value


def _is_path(annotation: Any) -> bool:
    return annotation is Path or any(map(_is_path, typing.get_args(annotation)))


def _digest(value: Any) -> int:
    return int.from_bytes(hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).digest()[:8], "big")
