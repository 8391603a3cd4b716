from steadyhook.msg import common_pb2 as _common_pb2
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Imu(_message.Message):
    __slots__ = ("header", "specific_force_mps2", "angular_rate_radps")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    SPECIFIC_FORCE_MPS2_FIELD_NUMBER: _ClassVar[int]
    ANGULAR_RATE_RADPS_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    specific_force_mps2: _common_pb2.Vector3
    angular_rate_radps: _common_pb2.Vector3
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., specific_force_mps2: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., angular_rate_radps: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ...) -> None: ...

class DeckPose(_message.Message):
    __slots__ = ("header", "position_m", "orientation", "point_m", "heave_only", "problem")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    POSITION_M_FIELD_NUMBER: _ClassVar[int]
    ORIENTATION_FIELD_NUMBER: _ClassVar[int]
    POINT_M_FIELD_NUMBER: _ClassVar[int]
    HEAVE_ONLY_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    position_m: _common_pb2.Vector3
    orientation: _common_pb2.Quaternion
    point_m: _common_pb2.Vector3
    heave_only: bool
    problem: str
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., position_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., orientation: _Optional[_Union[_common_pb2.Quaternion, _Mapping]] = ..., point_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., heave_only: _Optional[bool] = ..., problem: _Optional[str] = ...) -> None: ...

class JointState(_message.Message):
    __slots__ = ("header", "position", "rate", "tension_n")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    RATE_FIELD_NUMBER: _ClassVar[int]
    TENSION_N_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    position: _common_pb2.Joints
    rate: _common_pb2.Joints
    tension_n: float
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., position: _Optional[_Union[_common_pb2.Joints, _Mapping]] = ..., rate: _Optional[_Union[_common_pb2.Joints, _Mapping]] = ..., tension_n: _Optional[float] = ...) -> None: ...

class CameraFrame(_message.Message):
    __slots__ = ("header", "width", "height", "fx", "fy", "cx", "cy", "depth_scale_m", "color", "depth")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    WIDTH_FIELD_NUMBER: _ClassVar[int]
    HEIGHT_FIELD_NUMBER: _ClassVar[int]
    FX_FIELD_NUMBER: _ClassVar[int]
    FY_FIELD_NUMBER: _ClassVar[int]
    CX_FIELD_NUMBER: _ClassVar[int]
    CY_FIELD_NUMBER: _ClassVar[int]
    DEPTH_SCALE_M_FIELD_NUMBER: _ClassVar[int]
    COLOR_FIELD_NUMBER: _ClassVar[int]
    DEPTH_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    depth_scale_m: float
    color: bytes
    depth: bytes
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., width: _Optional[int] = ..., height: _Optional[int] = ..., fx: _Optional[float] = ..., fy: _Optional[float] = ..., cx: _Optional[float] = ..., cy: _Optional[float] = ..., depth_scale_m: _Optional[float] = ..., color: _Optional[bytes] = ..., depth: _Optional[bytes] = ...) -> None: ...
