from steadyhook.msg import common_pb2 as _common_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Pose(_message.Message):
    __slots__ = ("header", "position_m", "axis", "covariance", "systematic_m", "problem", "yaw_rad", "length_m")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    POSITION_M_FIELD_NUMBER: _ClassVar[int]
    AXIS_FIELD_NUMBER: _ClassVar[int]
    COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    SYSTEMATIC_M_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    YAW_RAD_FIELD_NUMBER: _ClassVar[int]
    LENGTH_M_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    position_m: _common_pb2.Vector3
    axis: _common_pb2.Vector3
    covariance: _containers.RepeatedScalarFieldContainer[float]
    systematic_m: float
    problem: str
    yaw_rad: float
    length_m: float
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., position_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., axis: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., covariance: _Optional[_Iterable[float]] = ..., systematic_m: _Optional[float] = ..., problem: _Optional[str] = ..., yaw_rad: _Optional[float] = ..., length_m: _Optional[float] = ...) -> None: ...

class DeckMap(_message.Message):
    __slots__ = ("header", "origin_x_m", "origin_y_m", "cell_m", "cells_x", "cells_y", "floor_mm", "occupied_mm", "base_m")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_X_M_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_Y_M_FIELD_NUMBER: _ClassVar[int]
    CELL_M_FIELD_NUMBER: _ClassVar[int]
    CELLS_X_FIELD_NUMBER: _ClassVar[int]
    CELLS_Y_FIELD_NUMBER: _ClassVar[int]
    FLOOR_MM_FIELD_NUMBER: _ClassVar[int]
    OCCUPIED_MM_FIELD_NUMBER: _ClassVar[int]
    BASE_M_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    origin_x_m: float
    origin_y_m: float
    cell_m: float
    cells_x: int
    cells_y: int
    floor_mm: bytes
    occupied_mm: bytes
    base_m: float
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., origin_x_m: _Optional[float] = ..., origin_y_m: _Optional[float] = ..., cell_m: _Optional[float] = ..., cells_x: _Optional[int] = ..., cells_y: _Optional[int] = ..., floor_mm: _Optional[bytes] = ..., occupied_mm: _Optional[bytes] = ..., base_m: _Optional[float] = ...) -> None: ...

class FreeBox(_message.Message):
    __slots__ = ("header", "box")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    BOX_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    box: _common_pb2.Box
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., box: _Optional[_Union[_common_pb2.Box, _Mapping]] = ...) -> None: ...

class Selection(_message.Message):
    __slots__ = ("issued_s", "x", "y", "x2", "y2")
    ISSUED_S_FIELD_NUMBER: _ClassVar[int]
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    X2_FIELD_NUMBER: _ClassVar[int]
    Y2_FIELD_NUMBER: _ClassVar[int]
    issued_s: float
    x: float
    y: float
    x2: float
    y2: float
    def __init__(self, issued_s: _Optional[float] = ..., x: _Optional[float] = ..., y: _Optional[float] = ..., x2: _Optional[float] = ..., y2: _Optional[float] = ...) -> None: ...

class Prompts(_message.Message):
    __slots__ = ("header", "payload", "target")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    PAYLOAD_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    payload: Selection
    target: Selection
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., payload: _Optional[_Union[Selection, _Mapping]] = ..., target: _Optional[_Union[Selection, _Mapping]] = ...) -> None: ...

class CameraView(_message.Message):
    __slots__ = ("header", "jpeg", "mask_png", "status")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    JPEG_FIELD_NUMBER: _ClassVar[int]
    MASK_PNG_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    jpeg: bytes
    mask_png: bytes
    status: str
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., jpeg: _Optional[bytes] = ..., mask_png: _Optional[bytes] = ..., status: _Optional[str] = ...) -> None: ...
