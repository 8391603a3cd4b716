"""The state estimator: files each measurement at the time it was taken, and refilters from the oldest news."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.job import Job
from steadyhook.machine import Machine
from steadyhook.msg.perception_pb2 import Pose
from steadyhook.node import Envelope
from steadyhook.safety_function import Surface
from steadyhook.topics import TOPICS
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.allowed import hoisting_mps2
from steadyhook_gnc.estimation.boom import Boom
from steadyhook_gnc.estimation.deck import DeckMotion
from steadyhook_gnc.estimation.drives import Drives
from steadyhook_gnc.estimation.encoders import DriveReading, Encoders
from steadyhook_gnc.estimation.forecast import Forecast
from steadyhook_gnc.estimation.kalman import Conditions, Kalman
from steadyhook_gnc.estimation.lessons import Lessons
from steadyhook_gnc.estimation.load import LoadEstimator
from steadyhook_gnc.estimation.load_check import LoadCheck
from steadyhook_gnc.estimation.mounts import Mounts
from steadyhook_gnc.estimation.moving_target import MovingTargetFilter
from steadyhook_gnc.estimation.payload import PoseJudge
from steadyhook_gnc.estimation.places import Contact, Place
from steadyhook_gnc.estimation.plumb import Plumb
from steadyhook_gnc.estimation.rigging import Rigging
from steadyhook_gnc.estimation.screening import Sighting, sighting
from steadyhook_gnc.estimation.target import TargetFilter
from steadyhook_gnc.estimation.timeline import Timeline
from steadyhook_gnc.layout import BoomPose, Deck, Filter, Instant, Model, Reading, State, Step
from steadyhook_gnc.native.library import load
from steadyhook_gnc.prior import nominal_model

SENSED_TOPICS = ("imu_base", "deck_pose", "imu_boom", "joints", "payload_pose", "target_pose", "drive_setpoint")
SETTLING_HORIZONS = 0.3  # A load leaves a deck rocking, in ways not yet known. Meanwhile nothing is learned from it.
FASTEST_SWING_RAD = 1.0  # In one interval.
_UNCERTAIN = np.r_[Filter.state, Filter.offset]
_UNCERTAIN_PAIRS = Instant.covariance.start + Filter.size * _UNCERTAIN[:, None] + _UNCERTAIN
_SEEN = np.diag((0.0,) * State.size + (1.0,) * 3)


class Estimator:
    def __init__(self, config: Config, forecast: Forecast | None = None) -> None:
        self._config, self._span_m = config, Machine.of(config.crane).span_m
        self._library, self._nominal, self._surface = load(config), nominal_model(config), Surface.of(config)
        self.deck = DeckMotion(config, forecast)
        self.target = MovingTargetFilter(config, self.deck) if config.receptacle.moves else TargetFilter(config)
        self.drives, self._plumb = Drives(config), Plumb(config, self.deck)
        self._underside_m, self._hoisting_mps2 = Job.of(config).load.size_m[:2], hoisting_mps2(config)
        self.encoders = Encoders(config, self.drives)
        self.rigging = Rigging(config, self.drives)
        self.payload = PoseJudge(config)
        self.boom = Boom(config)
        self.load, self.check = LoadEstimator(config), LoadCheck(config)
        self._mounts, self._lessons = Mounts(config, self.deck.mount, self.boom.mount), Lessons(config)
        self.accelerometer_bias_mps2: Array = np.zeros(3)
        self.twist_rad: Array = np.zeros(3)
        self.stamp_error_s = config.sensors.camera_stamp_error_s
        self._kalman = Kalman(config, self.deck.signal, self.boom.rates, self.drives)
        span_s = max(TOPICS["payload_pose"].max_age_s, self._kalman.reach_s + TOPICS["imu_base"].max_age_s)
        self._timeline = Timeline(self._kalman.step_s, span_s)
        self._updated_s = self._hung_s = -math.inf
        self._joints: Array | None = None  # Of the last belief.
        self._last: Belief | None = None
        self._undigested: tuple[Sequence[Pose], Sequence[Sighting]] | None = None  # Of the target and of the payload.
        self._standing: list[Sighting] = []  # Of a load that is not on the wire.
        self._systematic_m, self._on_wire = 0.0, True
        self._excess_m = 0.0  # What is being taken off the winch's length, as the check of the load has found.
        self._free_covariance: Array = np.zeros((len(_UNCERTAIN), len(_UNCERTAIN)))

    def restart(self) -> None:
        """Begin again from the next joint reading."""
        self._timeline.clear()
        self._joints = None
        self.payload.restart()

    def release(self, left_m: Array) -> None:
        """The hook is empty, and the load's bottom stays at this offset from the lip."""
        self.load.release(left_m)
        self._follow_load()

    def hook_on(self) -> None:
        self.load.hook_on()
        self.check.is_done = False
        self._follow_load()

    def _follow_load(self) -> None:
        """The filter's pendulum starts afresh whenever a load comes onto the wire."""
        was_on_wire, self._on_wire = self._on_wire, self.load.on_wire
        self._kalman.unload(self._on_wire, self._config.crane.hook_mass_kg > 0 and not self.load.released)
        if was_on_wire and self._last and (rest_m := self.load.rest_m(self._last.target)) is not None:
            self._let_down(replace(self._last, rest_m=rest_m))
        if self._on_wire and not was_on_wire:
            self.payload.restart()
            self._hung_s = self._updated_s if self.load.leaving else -math.inf
            if end := self._timeline.end:
                by_block = self.load.leaving and self._config.crane.hook_mass_kg > 0
                self._timeline.start(self._kalman.rehung(self._timeline.rows[max(end - 2, 0)], by_block))

    def _let_down(self, belief: Belief) -> None:
        """The model was wrong while the deck took the weight. Any block starts over the box, and moves with it."""
        if end := self._timeline.end:
            instant, wire_m = self._timeline.rows[end - 1].copy(), belief.top_m - belief.tip_m
            tip_mps = Machine.of(self._config.crane).jacobian(belief.joints) @ belief.joint_rates
            block_m, mean = belief.tether_m - self._config.crane.pennant_m, instant[Instant.mean]
            mean[State.wire] = wire_m[:2] / math.hypot(*wire_m)
            mean[State.wire_rates] = (belief.target.velocities_mps[0] - tip_mps)[:2] / block_m
            self._timeline.start(instant)

    def forgive_jumps(self, now_s: float) -> None:
        """Believe the cameras again, wherever they now see the payload and the target."""
        self.payload.forgive_jump()
        if self.target.feed.problem(now_s):
            self.target.forget()

    def update(self, now_s: float, inbox: Sequence[Envelope]) -> Belief | None:
        """The belief for when a command sent now will begin to act, or None until the joints have been read."""
        messages: dict[str, list] = {topic: [] for topic in SENSED_TOPICS}
        for topic, message in inbox:
            if topic in messages:
                messages[topic].append(message)
        self.digest()
        self._follow_load()
        known_s = min(self.deck.known_until_s, self.drives.effective.newest_s, self.boom.rates.newest_s)
        self.deck.update(now_s, messages[self.deck.topic])
        self.drives.update(now_s, messages["drive_setpoint"])
        self.boom.update(now_s, messages["imu_boom"])
        self._undigested = (messages["target_pose"], ())
        drives = self.encoders.read(messages["joints"], now_s)
        for _, values in drives:
            values[self._library.drives - 1] -= self._excess_m
        if not self._extend(now_s, drives):
            return None
        # The last instants were smoothed with a forecast. No camera sees a block, so its swing would keep that error.
        guessed_s = self._kalman.reach_s if self._config.crane.hook_mass_kg and not self._on_wire else 0.0
        self._timeline.reopen(max(known_s - 1.5 * self._kalman.step_s, now_s - self.deck.late_s) - guessed_s)
        for sample_s, values in drives:
            self._file_drives(sample_s, values)
        poses = self._file_poses(now_s, messages["payload_pose"])
        self._kalman.begin_cycle(
            self.boom.known_until_s(now_s, self.deck), now_s + self._config.control.command_delay_s
        )
        self._refilter(poses)
        while self._standing:
            self._see_load(self._standing.pop(0))
        self._undigested = (messages["target_pose"], list(poses.values()))
        if (belief := self._belief(now_s)) is None and self._joints is not None:
            # Only the swing is lost. The joints are known, so the drives can still take the payload out of harm's way.
            self.payload.distrust()
            self._timeline.start(self._kalman.start(now_s - self._kalman.step_s, self._joints))
            self._undigested, belief = (messages["target_pose"], ()), self._belief(now_s)
        if belief is None:
            self.restart()
        else:
            self._joints, self._last = belief.joints, belief
        return belief

    def digest(self) -> None:
        """The part of the last update that its command need not wait for. If it is not called, the next does it."""
        if self._undigested is None:
            return
        (targets, payloads), self._undigested = self._undigested, None
        self.deck.learn()
        self._plumb.learn()
        if self._timeline.end:
            self._witness(payloads)
        self.drives.learn()
        for pose in targets:
            if seen := sighting(self.target.feed, pose, self._updated_s, self._config.sensors):
                if self._timeline.end:
                    seen = self.boom.steadied(seen, self._boom_at(seen.time_s))
                self.target.take(seen)

    def forecast(self, start_s: float, at_m: Array | float = 0.0) -> Array:
        """The deck's motion over the interval that follows each stage of the horizon, as rows of `Deck`."""
        control = self._config.control
        deck = self.deck.over(start_s, control.interval_s, control.intervals + 1, at_m)
        deck[:, Deck.specific_force] -= self.accelerometer_bias_mps2
        return deck

    def _witness(self, poses: Sequence[Sighting]) -> None:
        """Give the encoders their second opinions."""
        timeline = self._timeline
        index = max(timeline.end - 2, 0)  # The gyros may not have reached the last.
        mean = timeline.rows[index, Instant.mean]
        pose = self._boom_at(timeline.time_s(index))
        self.boom.learn(timeline.time_s(index), mean, pose, self.deck)
        self.twist_rad = pose[BoomPose.twist] @ pose[BoomPose.axes].reshape(3, 3)
        now_s, boom, rigging, joints = self._updated_s, self.boom, self.rigging, mean[: self._library.drives]
        rigging.feel(
            now_s, self.deck.over(timeline.time_s(index), 4 * self._kalman.step_s, 1, pose[BoomPose.tip])[0, :3]
        )
        witnessing = boom.is_witness(now_s) and not (self.deck.mount.problem or rigging.is_wild(now_s))
        for axis, angle in enumerate(boom.angles.tolist()):
            if witnessing:
                self.encoders.witness(axis, boom.angles_s, angle)
                rigging.turned(axis, boom.angles_s, joints.item(axis), angle)
            elif not boom.has_gyro:
                rigging.turned(axis, timeline.time_s(index), joints.item(axis), None)
        for seen in poses:
            if not self.payload.has_jumped:
                self._see_load(seen, swings=True)
        self.encoders.cross_check()
        self._review(now_s, timeline.time_s(index), joints)

    def _review(self, now_s: float, time_s: float, joints: Array) -> None:
        """Learn the IMUs' mounts, and take back what a faulty sensor has taught the filter."""
        encoders, instants = self.encoders, self._timeline.rows[: self._timeline.end]
        faults = (self.deck.feed.problem(now_s), self.deck.jump_mps2, encoders.feed.problem(now_s), encoders.complaint)
        sound = not (any(faults) or self.rigging.is_wild(now_s))
        rigid = not (self.check.overloaded and self.check.wrong_length)  # The boom is where its encoders put it.
        if self._mounts.learn(
            time_s, joints, sound and rigid and not self.boom.feed.problem(now_s), self.rigging.proven
        ):
            self._lessons.forget(now_s, self._kalman.start(time_s, joints))
        self._lessons.review(now_s, instants, sound and not self._mounts.in_doubt)
        if self.boom.mount.problem:
            self.rigging.doubt_gyro()

    def _boom_at(self, time_s: float) -> Array:
        return self._library.boom(self._timeline.nearest(time_s)[Instant.mean][Filter.state], self._nominal)

    def _see_load(self, seen: Sighting, swings: bool = False) -> None:
        """It `swings` if the filter has been given the pose."""
        pose, hoist, check = self._boom_at(seen.time_s), self._library.drives - 1, self.check
        read_m = self._timeline.nearest(seen.time_s)[Instant.mean].item(hoist) + self._excess_m
        wire_m = pose[BoomPose.tip] - seen.position_m - self._config.payload.length_m * seen.axis
        taut_m, steadied = math.hypot(*wire_m.tolist()), self.boom.steadied(seen, pose)
        if swings:
            check.measure(seen)
            self.rigging.see(seen, read_m, wire_m)
            if not self.rigging.is_wild(seen.time_s):
                self.encoders.witness(-1, seen.time_s, taut_m)
        if swings and self.deck.sway and self.load.contact is Contact.FREE and self.load.pulls:
            above_m = self._config.payload.length_m - self._config.payload.center_of_mass_m
            self.deck.sway.see(seen.time_s, steadied.position_m + above_m * steadied.axis, wire_m)
        if check.is_due and not (self.load.released or self.rigging.is_wild(seen.time_s)):
            target = None if self.target.feed.problem(self._updated_s) else self.target.at(seen.time_s)
            check.see(steadied, read_m, taut_m, self.encoders.tension_n, target)
            self._shorten(check.excess_m - self._excess_m)
        self.load.see(seen.time_s, steadied.position_m, check.slack_m(read_m - self._excess_m - taut_m))
        if seen.yaw_rad is not None:
            self._kalman.turn(seen.yaw_rad)

    def _shorten(self, change_m: float) -> None:
        """From now on the winch's length is read as so much less. What the filter made of the misfit is given up."""
        if not change_m:
            return
        rows, hoist = self._timeline.rows, self._library.drives - 1
        rows[:, (Instant.mean.start + hoist, Instant.readings.start + hoist)] -= change_m
        self._excess_m += change_m
        if abs(change_m) > self._config.sensors.kinematic_error_m and self._on_wire:
            self.payload.restart()
            self._timeline.start(
                self._kalman.start(self._updated_s, rows[self._timeline.end - 1, Instant.mean][: hoist + 1])
            )

    def _extend(self, now_s: float, drives: Sequence[DriveReading]) -> bool:
        """Grow the timeline up to the present, starting it if need be. False if it cannot be started yet."""
        timeline, contact = self._timeline, self.load.contact
        gap_s, self._updated_s = now_s - self._updated_s, now_s
        if not 0 <= gap_s <= self._config.control.horizon_s:  # The plan and the forecast reach no further.
            self.restart()
        elif timeline.end and gap_s > TOPICS["payload_pose"].max_age_s:
            self._bridge(now_s - TOPICS["payload_pose"].max_age_s)
        if not timeline.end:
            joints = np.full(count := self._library.drives, np.nan)
            for _, values in drives:
                joints = np.where(np.isnan(values[:count]), joints, values[:count])
            if np.isnan(joints).any():
                return False
            timeline.start(self._kalman.start(now_s - self._kalman.step_s, joints))
        fit, deck_unknown = self.payload.consistency, bool(self.deck.feed.problem(now_s))
        settled = self._on_wire and now_s - self._hung_s > SETTLING_HORIZONS * self._config.control.horizon_s
        learns = settled and contact is Contact.FREE and self.load.pulls and not deck_unknown
        gust_mps2 = max(fit.gust_mps2, self.deck.unmeasured_mps2)
        gyro = not (self.boom.feed.problem(now_s) or self.boom.mount.problem)
        conditions = Conditions(gust_mps2, contact, deck_unknown, int(fit.inflation), self.load.pulls, learns, gyro)
        for index in timeline.extend(now_s, self._kalman.blank(conditions)):
            if contact is Contact.TUBE:
                self._file_tube(timeline.rows[index], timeline.time_s(index))
        return True

    def _bridge(self, time_s: float) -> None:
        """After a pause, what was measured up to this time has gone stale unheard. The model flies across that."""
        if predicted := self._kalman.ahead(self._timeline.rows[self._timeline.end - 1], time_s):
            predicted[0][Instant.time] = time_s
            self._timeline.start(predicted[0])
        else:
            self.restart()

    def _file_tube(self, instant: Array, time_s: float) -> None:
        """The tube says where the bottom is and how the pipe leans, even when no camera does."""
        target, receptacle = self.target.at(time_s), self._config.receptacle
        variance = (receptacle.tube_diameter_m / 4) ** 2 + target.covariance.diagonal()[:2]
        lean = (receptacle.tube_diameter_m - self._config.payload.diameter_m) / receptacle.seat_depth_m
        readings = instant[Instant.readings]
        readings[Reading.bottom][:2], readings[Reading.axis] = target.position_m[:2], target.axis[:2]
        instant[Instant.pose_noise] = np.diag((*variance, 0, lean**2, lean**2)).ravel()

    def _file_drives(self, sample_s: float, values: Sequence[float]) -> None:
        if (index := self._timeline.reopen(sample_s)) is None:
            return
        instant, later_s = self._timeline.rows[index], sample_s - self._timeline.time_s(index)
        readings, laters = instant[Instant.readings], instant[Instant.drives_later]
        count = self._library.drives
        for axis, (held, held_s) in enumerate(zip(readings[:count].tolist(), laters.tolist(), strict=False)):
            if (math.isnan(held) or abs(later_s) < abs(held_s)) and not math.isnan(values[axis]):
                readings[axis], laters[axis] = values[axis], later_s
                readings[Reading.joint_rates][axis] = values[axis + count]

    def _file_poses(self, now_s: float, poses: Sequence[Pose]) -> dict[int, Sighting]:
        filed = {}
        for pose in poses:
            seen = sighting(self.payload.feed, pose, now_s, self._config.sensors)
            if seen and not self._on_wire:
                self._standing.append(seen)
                self.payload.feed.believe(seen.time_s)
            elif seen and self.encoders.complaint:
                self.payload.feed.refuse("it rests on joint readings that are refused")
            elif seen and (index := self._timeline.reopen(seen.time_s)) is not None:
                instant, filed[index], self._systematic_m = self._timeline.rows[index], seen, seen.systematic_m
                readings = instant[Instant.readings]
                readings[Reading.bottom], readings[Reading.axis] = seen.position_m, seen.axis[:2]
                instant[Instant.pose_noise] = seen.covariance.ravel()
                instant[Instant.pose_later] = seen.time_s - self._timeline.time_s(index)
                if self.payload.should_reacquire(seen):
                    instant[Instant.unsettled] = 1
        return filed

    def _refilter(self, new_poses: dict[int, Sighting]) -> None:
        """Filter with every new pose, and again from each that is then not believed."""
        timeline = self._timeline
        rows, timeline.stale = timeline.rows, max(timeline.stale, 1)
        self._kalman.run(rows[timeline.stale - 1 : timeline.end])
        for index in sorted(new_poses):
            seen = new_poses[index]
            if not self.payload.believes(seen, rows[index], self.load.contact_at(seen.time_s)):
                rows[index, Instant.readings][Reading.pose] = np.nan
                self._kalman.run(rows[index - 1 : timeline.end])

    def _belief(self, now_s: float) -> Belief | None:
        time_s = now_s + self._config.control.command_delay_s + self.drives.dead_time_s
        predicted = self._kalman.ahead(self._timeline.rows[self._timeline.end - 1], time_s)
        if predicted is None or self._has_diverged(predicted[0][Instant.mean]):
            return None
        instant, step = predicted
        mean, model, inflation = instant[Instant.mean], step[Step.model], self.payload.consistency.inflation
        self.accelerometer_bias_mps2 = mean[Filter.accelerometer_bias]
        self.stamp_error_s = mean.item(Filter.stamp_error.start)
        model[Model.learned] = mean[Filter.learned]
        model[Model.deck][Deck.specific_force] -= self.accelerometer_bias_mps2
        covariance = inflation * instant.take(_UNCERTAIN_PAIRS) + self._systematic_m**2 * _SEEN
        # In the receptacle the filter allows for unknown pushes. Those only keep the payload in: they are no hazard.
        if self.load.contact is Contact.FREE or covariance.trace() < self._free_covariance.trace():
            self._free_covariance = covariance
        if self.load.released:
            mean[State.swing] = mean[State.swing_rates] = 0
        target = self.target.at(time_s)
        belief = Belief(
            *(self._library, time_s, mean[Filter.state], model, self._free_covariance, target, inflation),
            *(self.drives.limits.hoisting_within(self._hoisting_mps2), self.drives.last_command(now_s)),
            touching=self.load.contact is not Contact.FREE,
            stalled=self.encoders.stalls,
            rest_m=self.load.rest_m(target),
            up=self._plumb.at(time_s),
            underside_m=self._underside_m,
            learning=not self._lessons.are_held,
        )
        if self.load.load.place is Place.CONE:
            belief = self._within_wall(belief, covariance[: State.size, : State.size])
        self.load.update(now_s, belief, self.check.tension_n(self.encoders.tension_n))
        return belief

    def _within_wall(self, belief: Belief, covariance: Array) -> Belief:
        """The filter learns of a touch only once a camera has seen it. So the belief is conditioned on the bottom being
        neither beyond the cone's wall, nor moving on through it."""
        surface, target, (radius_m, height_m) = self._surface, belief.target, belief.radius_and_height_m
        if height_m > -surface.rim_m or (beyond_m := radius_m - surface.wall_m(height_m) - surface.blend_m) <= 0:
            return belief
        outwards = (belief.bottom_m - target.position_m - height_m * target.axis) / radius_m
        closing_mps = max(float(outwards @ (belief.bottom_velocity_mps - target.velocities_mps[0])), 0.0)
        slopes = outwards @ belief.motion_jacobian.reshape(2, 3, -1)
        spread = slopes @ covariance @ slopes.T + np.diag((surface.blend_m / 4, surface.gentle_mps / 20)) ** 2
        return replace(
            belief, state=belief.state - covariance @ slopes.T @ np.linalg.solve(spread, (beyond_m, closing_mps))
        )

    def _has_diverged(self, mean: Array) -> bool:
        """No payload or boom whirls so fast, and the model could not be integrated if one did."""
        radps = np.concatenate((mean[State.swing_rates], mean[State.bend_rates] / self._span_m))
        return bool(np.abs(radps).max() * self._config.control.interval_s > FASTEST_SWING_RAD)
