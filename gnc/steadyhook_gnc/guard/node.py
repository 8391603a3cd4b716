"""The guard's cycle: hear, choose what to follow, limit it, and publish the setpoint."""

import math
from collections.abc import Sequence

from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import DriveCommand, DriveSetpoint
from steadyhook.msg.operator_pb2 import OperatorCommand, Request
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook.node import Envelope
from steadyhook.topics import CLOCK_TOLERANCE_S, TOPICS
from steadyhook_gnc.guard.abort import Abort
from steadyhook_gnc.guard.blend import Blend
from steadyhook_gnc.guard.times import Times
from steadyhook_gnc.guard.travel import RatedRadius, Travel

BLIND_S = 3.5  # Travel is reckoned from the setpoints for this long without joint readings, so that GNC can lift clear.
RETURN_BREAKS = 2.0  # GNC is faded back in over this many times as long as it was away, up to a whole ramp.
LATE = "GNC is late, so its last plan is being followed"
OVER_RATING = "the tip is at the limit of the radius that limits.rated_load_kg allows for this load"
ABORTING = "GNC is silent, so the hoist is making the load safe to leave"


class GuardNode:
    """Passes a command only if it is finite, recent and within rate and travel limits, and the operator allows it."""

    name = "guard"
    period_s = 1 / TOPICS["drive_setpoint"].rate_hz
    subscribes: tuple[str, ...] = ("drive_command", "joints", "operator_command")

    def __init__(self, config: Config) -> None:
        drives = Machine.of(config.crane).drives
        self._times, self._blend = Times.of(config), Blend()
        self._names, self._limits = [drive.name for drive in drives], [drive.rate for drive in drives]
        self._held_s, self._poll_s = [drive.poll_s for drive in drives], config.crane.poll_period_s
        self._travels = [Travel(config, axis) for axis in range(len(drives))]
        self._radius = RatedRadius(config, self._travels)
        self._abort, self._abort_mps = Abort(config), 0.0
        self._poll = -1
        self._command = self._followed = DriveCommand()  # The newest, and the last that was followed on time.
        self._rates = [0.0] * len(drives)
        self._read_s = [-math.inf] * len(drives)
        self._stopped_s: float | None = None
        self._awaits_disable = False  # After a stop, GNC must be seen disabled before it is obeyed again.
        self._enabled, self._disabled_s = True, -math.inf  # The operator's switch, and when it last went off.
        self._following, self._on_time_s = False, -math.inf  # A command; and when one was last fresh.
        self._broken = False  # GNC was being followed, means to go on, and is late or refused.
        self._now_s: float | None = None

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        elapsed_s, self._now_s = max(now_s - (now_s if self._now_s is None else self._now_s), 0.0), now_s
        for travel, rate in zip(self._travels, self._rates, strict=True):
            travel.reckon(rate, elapsed_s, now_s)
        for topic, message in inbox:
            if topic == "joints":
                self._take_joints(message, now_s)
            elif topic == "operator_command":
                self._take_orders(message, now_s)
            else:
                self._take_command(message, now_s)

        wanted, refusal = self._wanted(now_s)
        stopped = self._stopped_s is not None or self._awaits_disable
        if stopped or self._command.halt:
            self._rates, refusal = [0.0] * len(self._names), "emergency stop" if stopped else refusal
            self._following = self._broken = False
            self._abort_mps, self._followed = 0.0, DriveCommand()
            self._blend.end()
        else:
            limited, rates = [], self._blended(now_s, wanted, on_time=not refusal)
            refusal = ABORTING if self._abort_mps else refusal
            for axis in (due := self._due_axes(now_s)):
                rate, limit = rates[axis], self._limits[axis]
                self._rates[axis] = self._travels[axis].allowed(min(max(rate, -limit), limit))
                if abs(self._rates[axis] - rate) > 1e-9:
                    limited.append(self._names[axis])
            rated = self._radius.allowed(self._rates)
            for axis in (axis for axis in due if rated[axis] != self._rates[axis]):
                self._rates[axis], refusal = rated[axis], refusal or OVER_RATING
            if limited and not refusal:
                refusal = f"{' and '.join(limited)} at a rate or travel limit"
        setpoint = DriveSetpoint()  # Assigning fields is several times faster than passing messages to a constructor.
        header, sent = setpoint.header, setpoint.rate
        header.sample_s, header.valid, setpoint.stopped, setpoint.refusal = (
            now_s,
            True,
            self._stopped_s is not None,
            refusal,
        )
        for name, rate in zip(self._names, self._rates, strict=True):
            setattr(sent, name, rate)
        return [Envelope("drive_setpoint", setpoint)]

    def _blended(self, now_s: float, wanted: list[float] | None, on_time: bool) -> list[float]:
        """Ramps down when there is nothing to follow, and fades GNC back in after a break.

        The longer GNC was away, the further its first answers are from what the drives are doing.
        """
        ramp_s, following = self._times.ramp_s, wanted is not None
        was_mps, self._abort_mps = self._abort_mps, self._aborting_mps(now_s)
        if (self._following or (was_mps and not self._abort_mps)) and not following:
            self._blend.begin(now_s, ramp_s, [*self._rates[:-1], self._rates[-1] - self._abort_mps])
        elif following and (not self._following or (on_time and self._broken)):
            away_s = now_s - self._on_time_s if self._broken or any(self._rates) else 0.0
            self._blend.begin(now_s, min(RETURN_BREAKS * away_s, ramp_s), self._rates)
        if following and on_time:
            self._on_time_s, self._followed = now_s, self._command
        self._broken = self._command.enabled and not on_time and (self._broken or self._following)
        self._following = following
        rates = self._blend.apply(now_s, wanted or [0.0] * len(self._names))
        return [*rates[:-1], rates[-1] + self._abort_mps]

    def _aborting_mps(self, now_s: float) -> float:
        """Only a command that was being followed when GNC fell silent is aborted."""
        command = self._command
        if not (command.abort_m and command is self._followed and now_s - self._read_s[-1] <= BLIND_S):
            return 0.0
        return self._abort.speed_mps(command.abort_m, now_s - command.header.sample_s)

    def _wanted(self, now_s: float) -> tuple[list[float] | None, str]:
        """The rates that GNC wants now, or None to ramp down. And what is amiss, if anything is."""
        command, fresh_s = self._command, TOPICS["drive_command"].max_age_s
        age_s, planned_s = now_s - command.header.sample_s, len(command.rates) * command.interval_s
        lasts_s = min(planned_s, self._times.coast_s) if planned_s > fresh_s else fresh_s
        if not (command.header.valid and -CLOCK_TOLERANCE_S <= age_s <= lasts_s):
            return None, "no fresh command from GNC"
        if not command.enabled:
            return None, ""
        if command.stopping and now_s - self._disabled_s > self._times.clearing_s:
            return None, "the time for a controlled stop is up"
        if not (command.stopping or self._enabled):
            return None, "the operator has disabled the crane"
        if now_s - min(self._read_s) > BLIND_S:
            return None, "no joint readings"
        if not command.rates or not 1e-6 < command.interval_s < math.inf:
            return None, "the command is malformed"
        # The next command is given time to arrive, unless a poll is falling due, which cannot wait for it.
        patience_s = -command.interval_s / 4 if self._poll_s else 2 * self.period_s
        first = int(max(age_s - patience_s, 0.0) / command.interval_s)
        row = command.rates[min(first, len(command.rates) - 1)]
        wanted = [getattr(row, name) for name in self._names]
        for axis, held_s in enumerate(self._held_s):
            # A polled drive keeps its speed for several intervals, so it gets their mean.
            if held_s and (rows := command.rates[first : first + round(held_s / command.interval_s)]):
                wanted[axis] = sum(getattr(row, self._names[axis]) for row in rows) / len(rows)
        if not all(map(math.isfinite, wanted)):
            return None, "the command is not finite"
        return wanted, LATE * (age_s > fresh_s)

    def _due_axes(self, now_s: float) -> list[int]:
        """The drives that can be given a new speed now. A polled positioner can only at its polls."""
        previous, self._poll = self._poll, math.floor(now_s / self._poll_s + 1e-6) if self._poll_s else 0
        return [axis for axis, held_s in enumerate(self._held_s) if not held_s or previous != self._poll]

    def _take_command(self, command: DriveCommand, now_s: float) -> None:
        """A plan that is stale when it arrives is never begun, or a slow link could steer for ever."""
        if not (command.enabled and now_s - command.header.sample_s > TOPICS["drive_command"].max_age_s):
            self._command = command
        self._awaits_disable &= command.enabled or self._stopped_s is not None

    def _take_joints(self, joints: JointState, now_s: float) -> None:
        sample_s = joints.header.sample_s
        if not joints.header.valid or not TOPICS["joints"].is_fresh(sample_s, now_s):
            return
        positions, rates = joints.position, joints.rate
        for axis, name in enumerate(self._names):
            rate = getattr(rates, name) if rates.HasField(name) else self._rates[axis]
            position = getattr(positions, name) if positions.HasField(name) else math.nan
            if self._travels[axis].read(position, rate, now_s - sample_s):
                self._read_s[axis] = sample_s

    def _take_orders(self, command: OperatorCommand, now_s: float) -> None:
        if command.stop:  # However old or malformed its message is.
            self._stopped_s, self._awaits_disable = self._stopped_s if self._stopped_s is not None else now_s, True
        if not (command.header.valid and TOPICS["operator_command"].is_fresh(command.header.sample_s, now_s)):
            return
        if self._enabled and not command.enable:
            self._disabled_s = now_s
        self._enabled, request = command.enable, command.request
        resets = request.kind == Request.RESET and not command.stop
        if resets and self._stopped_s is not None and request.issued_s >= self._stopped_s:
            self._stopped_s = None
