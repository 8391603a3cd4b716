from steadyhook.msg import common_pb2 as _common_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Truth(_message.Message):
    __slots__ = ("header", "bottom_m", "top_m", "tip_m", "target_m", "barrier_m", "deck_position_m", "deck_rpy_rad", "strikes", "tension_n", "hook_m", "target_axis", "block_m", "drive_rates", "beam_ends_m", "structure", "yaw_rad", "target_yaw_rad")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    BOTTOM_M_FIELD_NUMBER: _ClassVar[int]
    TOP_M_FIELD_NUMBER: _ClassVar[int]
    TIP_M_FIELD_NUMBER: _ClassVar[int]
    TARGET_M_FIELD_NUMBER: _ClassVar[int]
    BARRIER_M_FIELD_NUMBER: _ClassVar[int]
    DECK_POSITION_M_FIELD_NUMBER: _ClassVar[int]
    DECK_RPY_RAD_FIELD_NUMBER: _ClassVar[int]
    STRIKES_FIELD_NUMBER: _ClassVar[int]
    TENSION_N_FIELD_NUMBER: _ClassVar[int]
    HOOK_M_FIELD_NUMBER: _ClassVar[int]
    TARGET_AXIS_FIELD_NUMBER: _ClassVar[int]
    BLOCK_M_FIELD_NUMBER: _ClassVar[int]
    DRIVE_RATES_FIELD_NUMBER: _ClassVar[int]
    BEAM_ENDS_M_FIELD_NUMBER: _ClassVar[int]
    STRUCTURE_FIELD_NUMBER: _ClassVar[int]
    YAW_RAD_FIELD_NUMBER: _ClassVar[int]
    TARGET_YAW_RAD_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    bottom_m: _common_pb2.Vector3
    top_m: _common_pb2.Vector3
    tip_m: _common_pb2.Vector3
    target_m: _common_pb2.Vector3
    barrier_m: float
    deck_position_m: _common_pb2.Vector3
    deck_rpy_rad: _common_pb2.Vector3
    strikes: int
    tension_n: float
    hook_m: _common_pb2.Vector3
    target_axis: _common_pb2.Vector3
    block_m: _common_pb2.Vector3
    drive_rates: _common_pb2.Joints
    beam_ends_m: _containers.RepeatedCompositeFieldContainer[_common_pb2.Vector3]
    structure: _containers.RepeatedCompositeFieldContainer[_common_pb2.Box]
    yaw_rad: float
    target_yaw_rad: float
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., bottom_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., top_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., tip_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., target_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., barrier_m: _Optional[float] = ..., deck_position_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., deck_rpy_rad: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., strikes: _Optional[int] = ..., tension_n: _Optional[float] = ..., hook_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., target_axis: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., block_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., drive_rates: _Optional[_Union[_common_pb2.Joints, _Mapping]] = ..., beam_ends_m: _Optional[_Iterable[_Union[_common_pb2.Vector3, _Mapping]]] = ..., structure: _Optional[_Iterable[_Union[_common_pb2.Box, _Mapping]]] = ..., yaw_rad: _Optional[float] = ..., target_yaw_rad: _Optional[float] = ...) -> None: ...

class Verdict(_message.Message):
    __slots__ = ("header", "finished", "outcome", "reason", "strikes", "insertion_time_s", "min_barrier_m", "error_rms_m", "error_max_m", "peak_contact_mps", "peak_tension_ratio", "descended", "upset_s", "touchdown_mps", "job_time_s", "least_tension_ratio", "off_lead_deg", "side_lead_deg", "shake", "exceeded_s", "hulls_met_s", "effort", "filter_share", "filter_change", "own_failures")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    FINISHED_FIELD_NUMBER: _ClassVar[int]
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    STRIKES_FIELD_NUMBER: _ClassVar[int]
    INSERTION_TIME_S_FIELD_NUMBER: _ClassVar[int]
    MIN_BARRIER_M_FIELD_NUMBER: _ClassVar[int]
    ERROR_RMS_M_FIELD_NUMBER: _ClassVar[int]
    ERROR_MAX_M_FIELD_NUMBER: _ClassVar[int]
    PEAK_CONTACT_MPS_FIELD_NUMBER: _ClassVar[int]
    PEAK_TENSION_RATIO_FIELD_NUMBER: _ClassVar[int]
    DESCENDED_FIELD_NUMBER: _ClassVar[int]
    UPSET_S_FIELD_NUMBER: _ClassVar[int]
    TOUCHDOWN_MPS_FIELD_NUMBER: _ClassVar[int]
    JOB_TIME_S_FIELD_NUMBER: _ClassVar[int]
    LEAST_TENSION_RATIO_FIELD_NUMBER: _ClassVar[int]
    OFF_LEAD_DEG_FIELD_NUMBER: _ClassVar[int]
    SIDE_LEAD_DEG_FIELD_NUMBER: _ClassVar[int]
    SHAKE_FIELD_NUMBER: _ClassVar[int]
    EXCEEDED_S_FIELD_NUMBER: _ClassVar[int]
    HULLS_MET_S_FIELD_NUMBER: _ClassVar[int]
    EFFORT_FIELD_NUMBER: _ClassVar[int]
    FILTER_SHARE_FIELD_NUMBER: _ClassVar[int]
    FILTER_CHANGE_FIELD_NUMBER: _ClassVar[int]
    OWN_FAILURES_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    finished: bool
    outcome: str
    reason: str
    strikes: int
    insertion_time_s: float
    min_barrier_m: float
    error_rms_m: float
    error_max_m: float
    peak_contact_mps: float
    peak_tension_ratio: float
    descended: bool
    upset_s: float
    touchdown_mps: float
    job_time_s: float
    least_tension_ratio: float
    off_lead_deg: float
    side_lead_deg: float
    shake: float
    exceeded_s: float
    hulls_met_s: float
    effort: float
    filter_share: float
    filter_change: float
    own_failures: int
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., finished: _Optional[bool] = ..., outcome: _Optional[str] = ..., reason: _Optional[str] = ..., strikes: _Optional[int] = ..., insertion_time_s: _Optional[float] = ..., min_barrier_m: _Optional[float] = ..., error_rms_m: _Optional[float] = ..., error_max_m: _Optional[float] = ..., peak_contact_mps: _Optional[float] = ..., peak_tension_ratio: _Optional[float] = ..., descended: _Optional[bool] = ..., upset_s: _Optional[float] = ..., touchdown_mps: _Optional[float] = ..., job_time_s: _Optional[float] = ..., least_tension_ratio: _Optional[float] = ..., off_lead_deg: _Optional[float] = ..., side_lead_deg: _Optional[float] = ..., shake: _Optional[float] = ..., exceeded_s: _Optional[float] = ..., hulls_met_s: _Optional[float] = ..., effort: _Optional[float] = ..., filter_share: _Optional[float] = ..., filter_change: _Optional[float] = ..., own_failures: _Optional[int] = ...) -> None: ...
