from steadyhook.msg import common_pb2 as _common_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Clock(_message.Message):
    __slots__ = ("header", "speed", "full_speed", "next_s", "run", "waiting_for")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    SPEED_FIELD_NUMBER: _ClassVar[int]
    FULL_SPEED_FIELD_NUMBER: _ClassVar[int]
    NEXT_S_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    WAITING_FOR_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    speed: float
    full_speed: float
    next_s: float
    run: int
    waiting_for: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., speed: _Optional[float] = ..., full_speed: _Optional[float] = ..., next_s: _Optional[float] = ..., run: _Optional[int] = ..., waiting_for: _Optional[_Iterable[str]] = ...) -> None: ...

class Progress(_message.Message):
    __slots__ = ("header", "process", "hold_s", "step_s")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    PROCESS_FIELD_NUMBER: _ClassVar[int]
    HOLD_S_FIELD_NUMBER: _ClassVar[int]
    STEP_S_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    process: str
    hold_s: float
    step_s: float
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., process: _Optional[str] = ..., hold_s: _Optional[float] = ..., step_s: _Optional[float] = ...) -> None: ...

class Identity(_message.Message):
    __slots__ = ("version", "schema_digest", "tables")
    class Table(_message.Message):
        __slots__ = ("name", "digest")
        NAME_FIELD_NUMBER: _ClassVar[int]
        DIGEST_FIELD_NUMBER: _ClassVar[int]
        name: str
        digest: int
        def __init__(self, name: _Optional[str] = ..., digest: _Optional[int] = ...) -> None: ...
    VERSION_FIELD_NUMBER: _ClassVar[int]
    SCHEMA_DIGEST_FIELD_NUMBER: _ClassVar[int]
    TABLES_FIELD_NUMBER: _ClassVar[int]
    version: str
    schema_digest: int
    tables: _containers.RepeatedCompositeFieldContainer[Identity.Table]
    def __init__(self, version: _Optional[str] = ..., schema_digest: _Optional[int] = ..., tables: _Optional[_Iterable[_Union[Identity.Table, _Mapping]]] = ...) -> None: ...

class Probe(_message.Message):
    __slots__ = ("asked_s", "asked_real_s", "answered_s", "identity")
    ASKED_S_FIELD_NUMBER: _ClassVar[int]
    ASKED_REAL_S_FIELD_NUMBER: _ClassVar[int]
    ANSWERED_S_FIELD_NUMBER: _ClassVar[int]
    IDENTITY_FIELD_NUMBER: _ClassVar[int]
    asked_s: float
    asked_real_s: float
    answered_s: float
    identity: Identity
    def __init__(self, asked_s: _Optional[float] = ..., asked_real_s: _Optional[float] = ..., answered_s: _Optional[float] = ..., identity: _Optional[_Union[Identity, _Mapping]] = ...) -> None: ...

class ClockOffset(_message.Message):
    __slots__ = ("process", "offset_s", "uncertainty_s")
    PROCESS_FIELD_NUMBER: _ClassVar[int]
    OFFSET_S_FIELD_NUMBER: _ClassVar[int]
    UNCERTAINTY_S_FIELD_NUMBER: _ClassVar[int]
    process: str
    offset_s: float
    uncertainty_s: float
    def __init__(self, process: _Optional[str] = ..., offset_s: _Optional[float] = ..., uncertainty_s: _Optional[float] = ...) -> None: ...

class Health(_message.Message):
    __slots__ = ("header", "process", "started_s", "missed_deadlines", "step_ms", "alarms", "lost_messages", "stale_messages", "malformed_messages", "real_time_factor", "identity", "clock_offsets", "refused_messages", "arming_blocks")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    PROCESS_FIELD_NUMBER: _ClassVar[int]
    STARTED_S_FIELD_NUMBER: _ClassVar[int]
    MISSED_DEADLINES_FIELD_NUMBER: _ClassVar[int]
    STEP_MS_FIELD_NUMBER: _ClassVar[int]
    ALARMS_FIELD_NUMBER: _ClassVar[int]
    LOST_MESSAGES_FIELD_NUMBER: _ClassVar[int]
    STALE_MESSAGES_FIELD_NUMBER: _ClassVar[int]
    MALFORMED_MESSAGES_FIELD_NUMBER: _ClassVar[int]
    REAL_TIME_FACTOR_FIELD_NUMBER: _ClassVar[int]
    IDENTITY_FIELD_NUMBER: _ClassVar[int]
    CLOCK_OFFSETS_FIELD_NUMBER: _ClassVar[int]
    REFUSED_MESSAGES_FIELD_NUMBER: _ClassVar[int]
    ARMING_BLOCKS_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    process: str
    started_s: float
    missed_deadlines: int
    step_ms: float
    alarms: _containers.RepeatedCompositeFieldContainer[_common_pb2.Alarm]
    lost_messages: int
    stale_messages: int
    malformed_messages: int
    real_time_factor: float
    identity: Identity
    clock_offsets: _containers.RepeatedCompositeFieldContainer[ClockOffset]
    refused_messages: int
    arming_blocks: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., process: _Optional[str] = ..., started_s: _Optional[float] = ..., missed_deadlines: _Optional[int] = ..., step_ms: _Optional[float] = ..., alarms: _Optional[_Iterable[_Union[_common_pb2.Alarm, _Mapping]]] = ..., lost_messages: _Optional[int] = ..., stale_messages: _Optional[int] = ..., malformed_messages: _Optional[int] = ..., real_time_factor: _Optional[float] = ..., identity: _Optional[_Union[Identity, _Mapping]] = ..., clock_offsets: _Optional[_Iterable[_Union[ClockOffset, _Mapping]]] = ..., refused_messages: _Optional[int] = ..., arming_blocks: _Optional[_Iterable[str]] = ...) -> None: ...

class RecorderStatus(_message.Message):
    __slots__ = ("header", "recording", "file", "messages", "missed", "alarms")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    RECORDING_FIELD_NUMBER: _ClassVar[int]
    FILE_FIELD_NUMBER: _ClassVar[int]
    MESSAGES_FIELD_NUMBER: _ClassVar[int]
    MISSED_FIELD_NUMBER: _ClassVar[int]
    ALARMS_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    recording: bool
    file: str
    messages: int
    missed: int
    alarms: _containers.RepeatedCompositeFieldContainer[_common_pb2.Alarm]
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., recording: _Optional[bool] = ..., file: _Optional[str] = ..., messages: _Optional[int] = ..., missed: _Optional[int] = ..., alarms: _Optional[_Iterable[_Union[_common_pb2.Alarm, _Mapping]]] = ...) -> None: ...

class Trace(_message.Message):
    __slots__ = ("header", "node", "duration_s", "inputs", "outputs")
    class Reference(_message.Message):
        __slots__ = ("topic", "sequence", "publish_s")
        TOPIC_FIELD_NUMBER: _ClassVar[int]
        SEQUENCE_FIELD_NUMBER: _ClassVar[int]
        PUBLISH_S_FIELD_NUMBER: _ClassVar[int]
        topic: str
        sequence: int
        publish_s: float
        def __init__(self, topic: _Optional[str] = ..., sequence: _Optional[int] = ..., publish_s: _Optional[float] = ...) -> None: ...
    HEADER_FIELD_NUMBER: _ClassVar[int]
    NODE_FIELD_NUMBER: _ClassVar[int]
    DURATION_S_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    node: str
    duration_s: float
    inputs: _containers.RepeatedCompositeFieldContainer[Trace.Reference]
    outputs: _containers.RepeatedCompositeFieldContainer[Trace.Reference]
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., node: _Optional[str] = ..., duration_s: _Optional[float] = ..., inputs: _Optional[_Iterable[_Union[Trace.Reference, _Mapping]]] = ..., outputs: _Optional[_Iterable[_Union[Trace.Reference, _Mapping]]] = ...) -> None: ...
