"""The controller's beliefs and plans, as fields of `GncState`."""

import math
from operator import sub

from steadyhook.arrays import valid_header
from steadyhook.msg.control_pb2 import GncState
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.plan import Plan
from steadyhook_gnc.estimation.estimator import Estimator
from steadyhook_gnc.layout import Deck, Model, Points
from steadyhook_gnc.planner import Guidance
from steadyhook_gnc.safety.supervisor import Supervisor
from steadyhook_gnc.tasks.pilot import Pilot
from steadyhook_gnc.tasks.recover import Recover

DRAWN_STAGES = 10


def gnc_state(
    now_s: float, estimator: Estimator, supervisor: Supervisor, pilot: Pilot, belief: Belief | None, plan: Plan | None
) -> GncState:
    modes, task, obstacle = supervisor.modes, pilot.task, pilot.helm.causes.behind(supervisor.obstacle)
    automatic = modes.mode == GncState.AUTOMATIC
    interrupted = pilot.recovery if automatic else obstacle or pilot.recovery
    state = GncState(
        header=valid_header(now_s),
        mode=GncState.STOPPING if modes.stopping else modes.mode,
        phase=task.phase or "recover" * bool(pilot.recovery) if automatic else "",
        go=task.go and automatic,
        reason=interrupted or pilot.reason,
        holding_off=bool(interrupted) or task.holding_off,
        recovering=bool(pilot.recovery) or type(task) is Recover,
        alarms=supervisor.monitor.alarms(modes.mode, task.needs_target),
        ready=not obstacle,
        refusal=modes.refusal,
        forecast_error_m=estimator.deck.forecast.error_m,
        solver_failures=supervisor.monitor.solver_failures,
    )
    if modes.stop_by_s is not None:
        state.stops_in_s = modes.stop_by_s - now_s
        state.phase = "pay_out" if modes.mode == GncState.HOLD else ""
    elif modes.cut_short:
        state.reason = state.reason or "The controlled stop ran out of time before the load was safe to leave"
    if belief is not None:
        state.load = estimator.load.load.state.value
        _add_estimate(state, belief, estimator, target_seen=estimator.target.feed.believed_s > -math.inf)
    if (guidance := pilot.helm.guidance) is not None:
        _add_course(state, guidance, plan)
    return state


def _add_estimate(state: GncState, belief: Belief, estimator: Estimator, target_seen: bool) -> None:
    """Fields are assigned in place, which is several times faster than building messages."""
    estimate, points, model = state.estimate, belief.points.tolist(), belief.model.tolist()
    vectors = [
        (estimate.tip_m, points[Points.tip]),
        (estimate.top_m, points[Points.top]),
        (estimate.bottom_m, points[Points.bottom]),
        (estimate.bottom_velocity_mps, points[Points.bottom_velocity]),
        (estimate.accelerometer_bias_mps2, estimator.accelerometer_bias_mps2.tolist()),
        (estimate.twist_rad, estimator.twist_rad.tolist()),
        (estimate.base_imu_turn_rad, estimator.deck.mount.turn_rad.tolist()),
        (estimate.boom_imu_turn_rad, estimator.boom.mount.turn_rad.tolist()),
        (estimate.deck_specific_force_mps2, model[Model.deck][Deck.specific_force]),
        (estimate.deck_angular_rate_radps, model[Model.deck][Deck.angular_rate]),
    ]
    if target_seen:
        vectors.append((estimate.target_m, belief.target.position_m.tolist()))
        vectors.append((estimate.target_axis, belief.target.axis.tolist()))
    for vector, numbers in vectors:
        vector.x, vector.y, vector.z = numbers
    names = estimator.drives.names
    dead_times_s, _, gains, bands, ramps_s, _, overlaps, *_ = estimator.drives.responses.T.tolist()
    for name, ramp_s, limit in zip(names, ramps_s, estimator.drives.limits.accelerations.tolist(), strict=True):
        if ramp_s:
            setattr(estimate.acceleration_limit, name, limit)
    estimate.camera_stamp_error_s = estimator.stamp_error_s
    for joints, numbers in (
        (estimate.dead_time_s, dead_times_s),
        (estimate.speed_gain, gains),
        (estimate.dead_band, list(map(max, bands, overlaps))),
        (estimate.position, belief.joints.tolist()),
        (estimate.rate, belief.joint_rates.tolist()),
        (estimate.lag_s, belief.lags_s.tolist()),
    ):
        for name, number in zip(names, numbers, strict=True):
            setattr(joints, name, number)
    x, y, z = map(sub, points[Points.top], points[Points.bottom])
    estimate.swing_rad, estimate.center_of_mass_m = math.atan2(math.hypot(x, y), z), model[Model.center_of_mass][0]
    estimate.relative_covariance.extend(belief.relative_covariance[:3, :3].ravel().tolist())


def _add_course(state: GncState, guidance: Guidance, plan: Plan | None) -> None:
    for vector, rows in (
        (state.reference_m, guidance.positions_m),
        (state.box.min_m, guidance.low_m),
        (state.box.max_m, guidance.high_m),
    ):
        vector.x, vector.y, vector.z = rows[0].tolist()
    if plan is None:
        return
    state.barrier_m, state.margin_m = plan.barrier_m.item(0), plan.margin_m.item(0)
    if plan.solved:
        state.promised_barrier_m = plan.barrier_m.item(1) - plan.margin_m.item(1)
        state.promised_for_s = plan.times_s.item(1)
    drawn = plan.points[:: max(len(plan.points) // DRAWN_STAGES, 1)]
    for field, rows in (
        (state.predicted_bottom_m, drawn[:, Points.bottom]),
        (state.predicted_tip_m, drawn[:, Points.tip]),
        (state.route_m, guidance.route_m),
    ):
        for numbers in rows.tolist():
            vector = field.add()
            vector.x, vector.y, vector.z = numbers
