"""The GNC node: the whole control cycle, from measurements to a drive command."""

import math
from collections.abc import Iterator, Sequence

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import DriveCommand, GncState
from steadyhook.node import Envelope
from steadyhook.reference import Reference, Track
from steadyhook.topics import TOPICS
from steadyhook_gnc.estimation.estimator import SENSED_TOPICS, Estimator
from steadyhook_gnc.estimation.maps import maps_for
from steadyhook_gnc.guard import Times
from steadyhook_gnc.own import Controller, Forecaster
from steadyhook_gnc.own.parts import OwnParts
from steadyhook_gnc.safety.supervisor import Supervisor
from steadyhook_gnc.steering import Steering
from steadyhook_gnc.substitutes import Substitutes
from steadyhook_gnc.tasks.pilot import Pilot
from steadyhook_gnc.telemetry import gnc_state


class GncNode:
    """`reference` is what a TRACK request follows; by default, the configured `task.file`. A `controller` or a
    `forecaster` takes the place of the configured one. `substitutes` are for experiments."""

    name = "gnc"
    subscribes: tuple[str, ...] = (*SENSED_TOPICS, "deck_map", "operator_command", "health")

    def __init__(
        self,
        config: Config,
        reference: Reference | None = None,
        controller: Controller | None = None,
        forecaster: Forecaster | None = None,
        substitutes: Substitutes | None = None,
    ) -> None:
        self._own = OwnParts(config, controller, forecaster)
        self._config = config = self._own.config
        self.period_s, self._names = 1 / config.control.rate_hz, Machine.of(config.crane).names
        covered_s = max(Times.of(config).coast_s, TOPICS["drive_command"].max_age_s + config.crane.poll_period_s)
        self._rows = math.ceil(covered_s / config.control.interval_s - 1e-6)  # As many as the guard would follow.
        if reference is None and config.task.file is not None:
            reference = Track.load(config.task.file)
        self._substitutes = substitutes = substitutes or Substitutes()
        substitutes.check(config)
        self._estimator = Estimator(config, self._own.forecast)
        self._maps, self._pilot = maps_for(config, self._estimator), Pilot(config, reference, substitutes.jobs)
        self._supervisor = Supervisor(config, self._estimator, self._maps.feed, has_track=reference is not None)
        self._steering = Steering(config, self._estimator, self._pilot, self._own.controller, substitutes.controller)
        self.controller = self._steering.controller

    def step(self, now_s: float, inbox: Sequence[Envelope]) -> list[Envelope]:
        return list(self.stream(now_s, inbox))

    def stream(self, now_s: float, inbox: Sequence[Envelope]) -> Iterator[Envelope]:
        """The outputs of `step`, each as soon as it is known. Take them all."""
        estimator, supervisor, pilot, steering = self._estimator, self._supervisor, self._pilot, self._steering

        # Estimate the crane and the load, for the time at which a command sent now will act.
        supervisor.forgive_if_idle(now_s)
        self._maps.update(now_s, inbox)
        belief = estimator.update(now_s, inbox)
        if belief and self._substitutes.spoil:
            belief = self._substitutes.spoil(belief)

        # Choose the mode from the orders and the faults. Then solve, check and command.
        directive = supervisor.direct(now_s, inbox, belief, pilot.task)
        pilot.helm.causes.faults = supervisor.monitor.faults
        speeds = steering.speeds(now_s, belief, directive)
        yield Envelope("drive_command", self._command(now_s, speeds, steering.abort_m))

        plan = steering.plan()
        supervisor.monitor.note_solve(plan is None or plan.solved)
        supervisor.monitor.note_own(self._own.problems | pilot.helm.causes.watch.problems)
        yield Envelope("gnc_state", self._own.tell(gnc_state(now_s, estimator, supervisor, pilot, belief, plan)))

        # For the next cycle: learn the deck, the drives and the map; set the course, take the margin and linearise.
        estimator.digest()
        if heights := self._maps.take():
            pilot.helm.planner.set_map(heights, now_s)
        steering.prepare_next(now_s, belief, plan, directive)

    def _command(self, now_s: float, speeds: Array, abort_m: float) -> DriveCommand:
        interval_s = self._config.control.interval_s
        rates = self._estimator.drives.setpoints_for(now_s, speeds, self._rows, abort_m)
        modes = self._supervisor.modes
        moving = modes.mode not in (GncState.DISABLED, GncState.EMERGENCY_STOP)
        command = DriveCommand(interval_s=interval_s, enabled=moving and math.isfinite(sum(map(sum, rates))))
        command.stopping, command.halt = modes.stopping, not moving and "wrong_way" in self._supervisor.monitor.faults
        command.abort_m = abort_m
        command.header.sample_s, command.header.valid = now_s, True
        for row in rates if command.enabled else ():
            added = command.rates.add()
            for name, rate in zip(self._names, row, strict=True):
                setattr(added, name, rate)
        return command
