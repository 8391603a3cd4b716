"""The last check before the drives. It runs in the drive process and shares no code with the estimator or the MPC."""

import math
from collections import deque
from collections.abc import Sequence

from steadyhook.arrays import JOINT_NAMES, to_joints, valid_header
from steadyhook.config import Config
from steadyhook.msg.control_pb2 import DriveCommand, DriveSetpoint
from steadyhook.msg.operator_pb2 import OperatorCommand, Request
from steadyhook.msg.sensors_pb2 import JointState
from steadyhook.node import Envelope
from steadyhook.topics import TOPICS

RAMP_S = 0.05  # From full speed to zero, once there is no command to follow.
BRAKING_S = 0.1  # A drive may close on its travel limit no faster than with this time constant.
LAG_ALLOWANCE = 1.5  # The real lag, and so the stopping distance, may be this much more than configured.
BLIND_S = 3.5  # Travel is reckoned from the setpoints for this long without joint readings, so that GNC can lift clear.

GAIN_ALLOWANCE = 1.25  # A drive may run this much faster than it is told to, unless `crane.speed_gains` says more.
ACCELERATION_ALLOWANCE = 1.25  # A data sheet may promise this much more than the drive has.
DEAD_TIME_ALLOWANCE = 2.0  # The sheet may be 25% short, and its one figure is for three drives that differ.
# Without a data sheet, those of a poor drive on the reference crane. They grow with the machine as times do.
ASSUMED_DEAD_TIME_S = 0.15
ASSUMED_RAMP_S = 0.8  # From rest to full speed.


class _Travel:
    """Keeps one drive slow enough to stop within its travel.

    The drive would come to rest where it is, plus what its lag and the setpoints still on their way will add, plus its
    braking distance. The first three are known only as a range, which widens between readings.
    """

    def __init__(self, config: Config, axis: int, held_s: float) -> None:
        crane, slower = config.crane, math.sqrt(config.scale)
        self._low, self._high = (float(ends[axis]) for ends in crane.travel)
        self._coasting_s, self._braking_s = LAG_ALLOWANCE * float(crane.lags_s[axis]), BRAKING_S + held_s
        self._gain = max(GAIN_ALLOWANCE, crane.speed_gains[axis] if crane.speed_gains else 0.0)
        stated_s = crane.dead_time_s
        self._dead_time_s = ASSUMED_DEAD_TIME_S * slower if stated_s is None else DEAD_TIME_ALLOWANCE * stated_s
        self._deceleration = float(crane.acceleration_limits[axis]) / ACCELERATION_ALLOWANCE
        if math.isinf(self._deceleration):
            self._deceleration = float(crane.rate_limits[axis]) / (ASSUMED_RAMP_S * slower)
        self._lowest = self._highest = 0.0
        self._on_the_way: deque[tuple[float, float]] = deque()  # When each setpoint ended, and the distance it asked.

    def reckon(self, rate: float, elapsed_s: float, now_s: float) -> None:
        distance = rate * elapsed_s
        least, most = sorted((distance / self._gain, distance * self._gain))
        self._lowest, self._highest = self._lowest + least, self._highest + most
        if distance:
            self._on_the_way.append((now_s, distance))
        while self._on_the_way and self._on_the_way[0][0] <= now_s - self._dead_time_s:
            self._on_the_way.popleft()

    def read(self, position: float, rate: float, age_s: float) -> bool:
        """Whether the reading could be used."""
        if not math.isfinite(rest := position + rate * (self._coasting_s + age_s)):
            return False
        self._lowest = rest + self._gain * sum(distance for _, distance in self._on_the_way if distance < 0)
        self._highest = rest + self._gain * sum(distance for _, distance in self._on_the_way if distance > 0)
        return True

    def allowed(self, rate: float) -> float:
        """Beyond a travel limit a drive may still move back."""
        room = max(self._high - self._highest if rate > 0 else self._lowest - self._low, 0.0)
        # The speed v at which v × braking time + v² / (2 × deceleration) is the room.
        margin = self._deceleration * self._braking_s
        fastest = (math.sqrt(margin**2 + 2 * self._deceleration * room) - margin) / self._gain
        return math.copysign(min(abs(rate), fastest), rate)


class GuardNode:
    """Passes a command only if it is finite, fresh and within rate and travel limits, and no stop is latched."""

    name = "guard"
    period_s = 1 / TOPICS["drive_setpoint"].rate_hz
    subscribes: tuple[str, ...] = ("drive_command", "joints", "operator_command")

    def __init__(self, config: Config) -> None:
        crane = config.crane
        self._limits: list[float] = crane.rate_limits.tolist()
        self._held_s = [crane.poll_period_s, crane.poll_period_s, 0.0]
        self._travels = [_Travel(config, axis, held_s) for axis, held_s in enumerate(self._held_s)]
        self._poll = -1
        self._command = DriveCommand()
        self._rates = [0.0, 0.0, 0.0]
        self._read_s = [-math.inf] * 3
        self._stopped_s: float | None = None
        self._awaits_disable = False  # After a stop, GNC must be seen disabled before it is obeyed again.
        self._enabled, self._disabled_s = False, -math.inf  # The operator's switch, and when it last went off.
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
                self._command = message
                self._awaits_disable &= message.enabled or self._stopped_s is not None

        wanted, refusal = self._wanted(now_s)
        if self._stopped_s is not None or self._awaits_disable:
            self._rates, refusal = [0.0, 0.0, 0.0], "emergency stop"
        elif now_s - self._disabled_s < TOPICS["drive_command"].max_age_s:
            self._rates = [0.0, 0.0, 0.0]  # GNC hears of it only in its next cycle, and a descent goes far in one.
        else:
            limited = []
            for axis in self._due_axes(now_s):
                held_s, rate = self._held_s[axis], self._rates[axis]
                if wanted is None:
                    rate = math.copysign(max(abs(rate) - self._limits[axis] * max(elapsed_s, held_s) / RAMP_S, 0), rate)
                else:
                    rate = wanted[axis]
                limit = self._limits[axis]
                self._rates[axis] = self._travels[axis].allowed(min(max(rate, -limit), limit))
                if abs(self._rates[axis] - rate) > 1e-9:
                    limited.append(JOINT_NAMES[axis])
            if limited and not refusal:
                refusal = f"{' and '.join(limited)} at a rate or travel limit"
        setpoint = DriveSetpoint(
            header=valid_header(now_s),
            rate=to_joints(self._rates),
            stopped=self._stopped_s is not None,
            refusal=refusal,
        )
        return [Envelope("drive_setpoint", setpoint)]

    def _wanted(self, now_s: float) -> tuple[list[float] | None, str]:
        """The rates that GNC wants now, or None and the reason to ramp down."""
        command = self._command
        if not command.header.valid or not TOPICS["drive_command"].is_fresh(command.header.sample_s, now_s):
            return None, "no fresh command from GNC"
        if not command.enabled:
            return None, ""
        if now_s - min(self._read_s) > BLIND_S:
            return None, "no joint readings"
        if not command.rates or not 1e-6 < command.interval_s < math.inf:
            return None, "the command is malformed"
        # The next command is given time to arrive, unless a poll is falling due, which cannot wait for it.
        patience_s = -command.interval_s / 4 if self._held_s[0] else 2 * self.period_s
        first = int(max(now_s - command.header.sample_s - patience_s, 0.0) / command.interval_s)
        wanted = []
        for name, held_s in zip(JOINT_NAMES, self._held_s, strict=True):
            # A polled drive keeps its speed for several intervals, so it gets their mean.
            rates = command.rates[first : first + max(round(held_s / command.interval_s), 1)] or command.rates[-1:]
            wanted.append(sum(getattr(rate, name) for rate in rates) / len(rates))
        return (wanted, "") if all(map(math.isfinite, wanted)) else (None, "the command is not finite")

    def _due_axes(self, now_s: float) -> tuple[int, ...]:
        """The drives that can be given a new speed now. A polled positioner can only at its polls."""
        if self._held_s[0]:
            previous, self._poll = self._poll, math.floor(now_s / self._held_s[0] + 1e-6)
            if previous == self._poll:
                return (2,)
        return (0, 1, 2)

    def _take_joints(self, joints: JointState, now_s: float) -> None:
        sample_s = joints.header.sample_s
        if not joints.header.valid or not TOPICS["joints"].is_fresh(sample_s, now_s):
            return
        for axis, name in enumerate(JOINT_NAMES):
            rate = getattr(joints.rate, name) if joints.rate.HasField(name) else self._rates[axis]
            position = getattr(joints.position, name) if joints.position.HasField(name) else math.nan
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
