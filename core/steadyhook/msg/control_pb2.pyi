from steadyhook.msg import common_pb2 as _common_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class DriveCommand(_message.Message):
    __slots__ = ("header", "rates", "interval_s", "enabled", "stopping", "halt", "abort_m")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    RATES_FIELD_NUMBER: _ClassVar[int]
    INTERVAL_S_FIELD_NUMBER: _ClassVar[int]
    ENABLED_FIELD_NUMBER: _ClassVar[int]
    STOPPING_FIELD_NUMBER: _ClassVar[int]
    HALT_FIELD_NUMBER: _ClassVar[int]
    ABORT_M_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    rates: _containers.RepeatedCompositeFieldContainer[_common_pb2.Joints]
    interval_s: float
    enabled: bool
    stopping: bool
    halt: bool
    abort_m: float
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., rates: _Optional[_Iterable[_Union[_common_pb2.Joints, _Mapping]]] = ..., interval_s: _Optional[float] = ..., enabled: _Optional[bool] = ..., stopping: _Optional[bool] = ..., halt: _Optional[bool] = ..., abort_m: _Optional[float] = ...) -> None: ...

class DriveSetpoint(_message.Message):
    __slots__ = ("header", "rate", "stopped", "refusal")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    RATE_FIELD_NUMBER: _ClassVar[int]
    STOPPED_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    rate: _common_pb2.Joints
    stopped: bool
    refusal: str
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., rate: _Optional[_Union[_common_pb2.Joints, _Mapping]] = ..., stopped: _Optional[bool] = ..., refusal: _Optional[str] = ...) -> None: ...

class Estimate(_message.Message):
    __slots__ = ("position", "rate", "tip_m", "top_m", "bottom_m", "bottom_velocity_mps", "target_m", "target_axis", "relative_covariance", "swing_rad", "lag_s", "accelerometer_bias_mps2", "center_of_mass_m", "deck_specific_force_mps2", "deck_angular_rate_radps", "dead_time_s", "acceleration_limit", "speed_gain", "dead_band", "twist_rad", "camera_stamp_error_s", "base_imu_turn_rad", "boom_imu_turn_rad")
    POSITION_FIELD_NUMBER: _ClassVar[int]
    RATE_FIELD_NUMBER: _ClassVar[int]
    TIP_M_FIELD_NUMBER: _ClassVar[int]
    TOP_M_FIELD_NUMBER: _ClassVar[int]
    BOTTOM_M_FIELD_NUMBER: _ClassVar[int]
    BOTTOM_VELOCITY_MPS_FIELD_NUMBER: _ClassVar[int]
    TARGET_M_FIELD_NUMBER: _ClassVar[int]
    TARGET_AXIS_FIELD_NUMBER: _ClassVar[int]
    RELATIVE_COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    SWING_RAD_FIELD_NUMBER: _ClassVar[int]
    LAG_S_FIELD_NUMBER: _ClassVar[int]
    ACCELEROMETER_BIAS_MPS2_FIELD_NUMBER: _ClassVar[int]
    CENTER_OF_MASS_M_FIELD_NUMBER: _ClassVar[int]
    DECK_SPECIFIC_FORCE_MPS2_FIELD_NUMBER: _ClassVar[int]
    DECK_ANGULAR_RATE_RADPS_FIELD_NUMBER: _ClassVar[int]
    DEAD_TIME_S_FIELD_NUMBER: _ClassVar[int]
    ACCELERATION_LIMIT_FIELD_NUMBER: _ClassVar[int]
    SPEED_GAIN_FIELD_NUMBER: _ClassVar[int]
    DEAD_BAND_FIELD_NUMBER: _ClassVar[int]
    TWIST_RAD_FIELD_NUMBER: _ClassVar[int]
    CAMERA_STAMP_ERROR_S_FIELD_NUMBER: _ClassVar[int]
    BASE_IMU_TURN_RAD_FIELD_NUMBER: _ClassVar[int]
    BOOM_IMU_TURN_RAD_FIELD_NUMBER: _ClassVar[int]
    position: _common_pb2.Joints
    rate: _common_pb2.Joints
    tip_m: _common_pb2.Vector3
    top_m: _common_pb2.Vector3
    bottom_m: _common_pb2.Vector3
    bottom_velocity_mps: _common_pb2.Vector3
    target_m: _common_pb2.Vector3
    target_axis: _common_pb2.Vector3
    relative_covariance: _containers.RepeatedScalarFieldContainer[float]
    swing_rad: float
    lag_s: _common_pb2.Joints
    accelerometer_bias_mps2: _common_pb2.Vector3
    center_of_mass_m: float
    deck_specific_force_mps2: _common_pb2.Vector3
    deck_angular_rate_radps: _common_pb2.Vector3
    dead_time_s: _common_pb2.Joints
    acceleration_limit: _common_pb2.Joints
    speed_gain: _common_pb2.Joints
    dead_band: _common_pb2.Joints
    twist_rad: _common_pb2.Vector3
    camera_stamp_error_s: float
    base_imu_turn_rad: _common_pb2.Vector3
    boom_imu_turn_rad: _common_pb2.Vector3
    def __init__(self, position: _Optional[_Union[_common_pb2.Joints, _Mapping]] = ..., rate: _Optional[_Union[_common_pb2.Joints, _Mapping]] = ..., tip_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., top_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., bottom_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., bottom_velocity_mps: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., target_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., target_axis: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., relative_covariance: _Optional[_Iterable[float]] = ..., swing_rad: _Optional[float] = ..., lag_s: _Optional[_Union[_common_pb2.Joints, _Mapping]] = ..., accelerometer_bias_mps2: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., center_of_mass_m: _Optional[float] = ..., deck_specific_force_mps2: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., deck_angular_rate_radps: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., dead_time_s: _Optional[_Union[_common_pb2.Joints, _Mapping]] = ..., acceleration_limit: _Optional[_Union[_common_pb2.Joints, _Mapping]] = ..., speed_gain: _Optional[_Union[_common_pb2.Joints, _Mapping]] = ..., dead_band: _Optional[_Union[_common_pb2.Joints, _Mapping]] = ..., twist_rad: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., camera_stamp_error_s: _Optional[float] = ..., base_imu_turn_rad: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., boom_imu_turn_rad: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ...) -> None: ...

class Filtering(_message.Message):
    __slots__ = ("enabled", "in_charge", "change", "commands", "changed", "total_change")
    ENABLED_FIELD_NUMBER: _ClassVar[int]
    IN_CHARGE_FIELD_NUMBER: _ClassVar[int]
    CHANGE_FIELD_NUMBER: _ClassVar[int]
    COMMANDS_FIELD_NUMBER: _ClassVar[int]
    CHANGED_FIELD_NUMBER: _ClassVar[int]
    TOTAL_CHANGE_FIELD_NUMBER: _ClassVar[int]
    enabled: bool
    in_charge: bool
    change: float
    commands: int
    changed: int
    total_change: float
    def __init__(self, enabled: _Optional[bool] = ..., in_charge: _Optional[bool] = ..., change: _Optional[float] = ..., commands: _Optional[int] = ..., changed: _Optional[int] = ..., total_change: _Optional[float] = ...) -> None: ...

class GncState(_message.Message):
    __slots__ = ("header", "mode", "phase", "go", "reason", "holding_off", "alarms", "ready", "refusal", "estimate", "reference_m", "barrier_m", "margin_m", "box", "predicted_bottom_m", "predicted_tip_m", "route_m", "forecast_error_m", "solver_failures", "load", "recovering", "promised_barrier_m", "promised_for_s", "stops_in_s", "filtering", "own_failures")
    class Mode(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        DISABLED: _ClassVar[GncState.Mode]
        HOLD: _ClassVar[GncState.Mode]
        MANUAL: _ClassVar[GncState.Mode]
        JOINTS: _ClassVar[GncState.Mode]
        AUTOMATIC: _ClassVar[GncState.Mode]
        LIFT_CLEAR: _ClassVar[GncState.Mode]
        EMERGENCY_STOP: _ClassVar[GncState.Mode]
        STOPPING: _ClassVar[GncState.Mode]
    DISABLED: GncState.Mode
    HOLD: GncState.Mode
    MANUAL: GncState.Mode
    JOINTS: GncState.Mode
    AUTOMATIC: GncState.Mode
    LIFT_CLEAR: GncState.Mode
    EMERGENCY_STOP: GncState.Mode
    STOPPING: GncState.Mode
    HEADER_FIELD_NUMBER: _ClassVar[int]
    MODE_FIELD_NUMBER: _ClassVar[int]
    PHASE_FIELD_NUMBER: _ClassVar[int]
    GO_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    HOLDING_OFF_FIELD_NUMBER: _ClassVar[int]
    ALARMS_FIELD_NUMBER: _ClassVar[int]
    READY_FIELD_NUMBER: _ClassVar[int]
    REFUSAL_FIELD_NUMBER: _ClassVar[int]
    ESTIMATE_FIELD_NUMBER: _ClassVar[int]
    REFERENCE_M_FIELD_NUMBER: _ClassVar[int]
    BARRIER_M_FIELD_NUMBER: _ClassVar[int]
    MARGIN_M_FIELD_NUMBER: _ClassVar[int]
    BOX_FIELD_NUMBER: _ClassVar[int]
    PREDICTED_BOTTOM_M_FIELD_NUMBER: _ClassVar[int]
    PREDICTED_TIP_M_FIELD_NUMBER: _ClassVar[int]
    ROUTE_M_FIELD_NUMBER: _ClassVar[int]
    FORECAST_ERROR_M_FIELD_NUMBER: _ClassVar[int]
    SOLVER_FAILURES_FIELD_NUMBER: _ClassVar[int]
    LOAD_FIELD_NUMBER: _ClassVar[int]
    RECOVERING_FIELD_NUMBER: _ClassVar[int]
    PROMISED_BARRIER_M_FIELD_NUMBER: _ClassVar[int]
    PROMISED_FOR_S_FIELD_NUMBER: _ClassVar[int]
    STOPS_IN_S_FIELD_NUMBER: _ClassVar[int]
    FILTERING_FIELD_NUMBER: _ClassVar[int]
    OWN_FAILURES_FIELD_NUMBER: _ClassVar[int]
    header: _common_pb2.Header
    mode: GncState.Mode
    phase: str
    go: bool
    reason: str
    holding_off: bool
    alarms: _containers.RepeatedCompositeFieldContainer[_common_pb2.Alarm]
    ready: bool
    refusal: str
    estimate: Estimate
    reference_m: _common_pb2.Vector3
    barrier_m: float
    margin_m: float
    box: _common_pb2.Box
    predicted_bottom_m: _containers.RepeatedCompositeFieldContainer[_common_pb2.Vector3]
    predicted_tip_m: _containers.RepeatedCompositeFieldContainer[_common_pb2.Vector3]
    route_m: _containers.RepeatedCompositeFieldContainer[_common_pb2.Vector3]
    forecast_error_m: float
    solver_failures: int
    load: str
    recovering: bool
    promised_barrier_m: float
    promised_for_s: float
    stops_in_s: float
    filtering: Filtering
    own_failures: int
    def __init__(self, header: _Optional[_Union[_common_pb2.Header, _Mapping]] = ..., mode: _Optional[_Union[GncState.Mode, str]] = ..., phase: _Optional[str] = ..., go: _Optional[bool] = ..., reason: _Optional[str] = ..., holding_off: _Optional[bool] = ..., alarms: _Optional[_Iterable[_Union[_common_pb2.Alarm, _Mapping]]] = ..., ready: _Optional[bool] = ..., refusal: _Optional[str] = ..., estimate: _Optional[_Union[Estimate, _Mapping]] = ..., reference_m: _Optional[_Union[_common_pb2.Vector3, _Mapping]] = ..., barrier_m: _Optional[float] = ..., margin_m: _Optional[float] = ..., box: _Optional[_Union[_common_pb2.Box, _Mapping]] = ..., predicted_bottom_m: _Optional[_Iterable[_Union[_common_pb2.Vector3, _Mapping]]] = ..., predicted_tip_m: _Optional[_Iterable[_Union[_common_pb2.Vector3, _Mapping]]] = ..., route_m: _Optional[_Iterable[_Union[_common_pb2.Vector3, _Mapping]]] = ..., forecast_error_m: _Optional[float] = ..., solver_failures: _Optional[int] = ..., load: _Optional[str] = ..., recovering: _Optional[bool] = ..., promised_barrier_m: _Optional[float] = ..., promised_for_s: _Optional[float] = ..., stops_in_s: _Optional[float] = ..., filtering: _Optional[_Union[Filtering, _Mapping]] = ..., own_failures: _Optional[int] = ...) -> None: ...
