from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Header(_message.Message):
    __slots__ = ("sample_s", "publish_s", "sequence", "valid")
    SAMPLE_S_FIELD_NUMBER: _ClassVar[int]
    PUBLISH_S_FIELD_NUMBER: _ClassVar[int]
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    VALID_FIELD_NUMBER: _ClassVar[int]
    sample_s: float
    publish_s: float
    sequence: int
    valid: bool
    def __init__(self, sample_s: _Optional[float] = ..., publish_s: _Optional[float] = ..., sequence: _Optional[int] = ..., valid: _Optional[bool] = ...) -> None: ...

class Vector3(_message.Message):
    __slots__ = ("x", "y", "z")
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    Z_FIELD_NUMBER: _ClassVar[int]
    x: float
    y: float
    z: float
    def __init__(self, x: _Optional[float] = ..., y: _Optional[float] = ..., z: _Optional[float] = ...) -> None: ...

class Quaternion(_message.Message):
    __slots__ = ("x", "y", "z", "w")
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    Z_FIELD_NUMBER: _ClassVar[int]
    W_FIELD_NUMBER: _ClassVar[int]
    x: float
    y: float
    z: float
    w: float
    def __init__(self, x: _Optional[float] = ..., y: _Optional[float] = ..., z: _Optional[float] = ..., w: _Optional[float] = ...) -> None: ...

class Joints(_message.Message):
    __slots__ = ("slew", "luff", "hoist", "jib", "extension", "trolley", "bridge")
    SLEW_FIELD_NUMBER: _ClassVar[int]
    LUFF_FIELD_NUMBER: _ClassVar[int]
    HOIST_FIELD_NUMBER: _ClassVar[int]
    JIB_FIELD_NUMBER: _ClassVar[int]
    EXTENSION_FIELD_NUMBER: _ClassVar[int]
    TROLLEY_FIELD_NUMBER: _ClassVar[int]
    BRIDGE_FIELD_NUMBER: _ClassVar[int]
    slew: float
    luff: float
    hoist: float
    jib: float
    extension: float
    trolley: float
    bridge: float
    def __init__(self, slew: _Optional[float] = ..., luff: _Optional[float] = ..., hoist: _Optional[float] = ..., jib: _Optional[float] = ..., extension: _Optional[float] = ..., trolley: _Optional[float] = ..., bridge: _Optional[float] = ...) -> None: ...

class Box(_message.Message):
    __slots__ = ("min_m", "max_m")
    MIN_M_FIELD_NUMBER: _ClassVar[int]
    MAX_M_FIELD_NUMBER: _ClassVar[int]
    min_m: Vector3
    max_m: Vector3
    def __init__(self, min_m: _Optional[_Union[Vector3, _Mapping]] = ..., max_m: _Optional[_Union[Vector3, _Mapping]] = ...) -> None: ...

class Alarm(_message.Message):
    __slots__ = ("code", "text", "since_s", "action")
    CODE_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    SINCE_S_FIELD_NUMBER: _ClassVar[int]
    ACTION_FIELD_NUMBER: _ClassVar[int]
    code: str
    text: str
    since_s: float
    action: str
    def __init__(self, code: _Optional[str] = ..., text: _Optional[str] = ..., since_s: _Optional[float] = ..., action: _Optional[str] = ...) -> None: ...
