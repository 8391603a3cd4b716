from steadyhook.msg import common_pb2 as _common_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Request(_message.Message):
    __slots__ = ("kind", "issued_s", "goal_m", "start_s")
    class Kind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        NONE: _ClassVar[Request.Kind]
        ENABLE: _ClassVar[Request.Kind]
        RESET: _ClassVar[Request.Kind]
        HOLD: _ClassVar[Request.Kind]
        MANUAL: _ClassVar[Request.Kind]
        JOINTS: _ClassVar[Request.Kind]
        INSERT: _ClassVar[Request.Kind]
        HOVER: _ClassVar[Request.Kind]
        TRACK: _ClassVar[Request.Kind]
        GO_TO: _ClassVar[Request.Kind]
        LIFT_CLEAR: _ClassVar[Request.Kind]
        RELEASE: _ClassVar[Request.Kind]
        HOOK_ON: _ClassVar[Request.Kind]
        FETCH: _ClassVar[Request.Kind]
        CHOOSE_TARGET: _ClassVar[Request.Kind]
        LAND: _ClassVar[Request.Kind]
        LIFT_OFF: _ClassVar[Request.Kind]
    NONE: Request.Kind
    ENABLE: Request.Kind
    RESET: Request.Kind
    HOLD: Request.Kind
    MANUAL: Request.Kind
    JOINTS: Request.Kind
    INSERT: Request.Kind
    HOVER: Request.Kind
    TRACK: Request.Kind
    GO_TO: Request.Kind
    LIFT_CLEAR: Request.Kind
    RELEASE: Request.Kind
    HOOK_ON: Request.Kind
    FETCH: Request.Kind
    CHOOSE_TARGET: Request.Kind
    LAND: Request.Kind
    LIFT_OFF: Request.Kind
    KIND_FIELD_NUMBER: _ClassVar[int]
    ISSUED_S_FIELD_NUMBER: _ClassVar[int]
    GOAL_M_FIELD_NUMBER: _ClassVar[int]
    START_S_FIELD_NUMBER: _ClassVar[int]
    kind: Request.Kind
    issued_s: float
    goal_m: _common_pb2.Vector3
    start_s: float
    def __init__(self, kind: _Optional[_Union[Request.Kind, str]] = ..., issued_s: _Optional[float] = ..., goal_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., start_s: _Optional[float] = ...) -> None: ...

class Jog(_message.Message):
    __slots__ = ("issued_s", "direction", "full_scale", "spare")
    ISSUED_S_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    FULL_SCALE_FIELD_NUMBER: _ClassVar[int]
    SPARE_FIELD_NUMBER: _ClassVar[int]
    issued_s: float
    direction: _common_pb2.Vector3
    full_scale: bool
    spare: float
    def __init__(self, issued_s: _Optional[float] = ..., direction: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., full_scale: _Optional[bool] = ..., spare: _Optional[float] = ...) -> None: ...

class OperatorCommand(_message.Message):
    __slots__ = ("header", "stop", "enable", "request", "jog", "beat", "by_hand")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    STOP_FIELD_NUMBER: _ClassVar[int]
    ENABLE_FIELD_NUMBER: _ClassVar[int]
    REQUEST_FIELD_NUMBER: _ClassVar[int]
    JOG_FIELD_NUMBER: _ClassVar[int]
    BEAT_FIELD_NUMBER: _ClassVar[int]
    BY_HAND_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    stop: bool
    enable: bool
    request: Request
    jog: Jog
    beat: int
    by_hand: bool
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., stop: _Optional[bool] = ..., enable: _Optional[bool] = ..., request: _Optional[_Union[Request, _Mapping]] = ..., jog: _Optional[_Union[Jog, _Mapping]] = ..., beat: _Optional[int] = ..., by_hand: _Optional[bool] = ...) -> None: ...
