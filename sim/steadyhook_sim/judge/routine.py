"""Whether the calibration routine was played to its end."""

from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import GncState
from steadyhook.scripted.jog_plan import JogPlan
from steadyhook_sim.shapes import Xyz

ROUTINE_PLAYED = 0.98  # Share of the calibration routine's planned time. The plan is made from estimated joints.


class Routine:
    """Times the calibration routine: the crane must stay in JOINTS for the whole plan, and then hold again."""

    def __init__(self, config: Config) -> None:
        self.completed = False
        self._config = config
        self._began_s: float | None = None
        self._planned_s = self._played_s = 0.0
        self._left = self._holding = False

    def observe(self, time_s: float, bottom_m: Xyz, gnc: GncState | None) -> None:
        mode = gnc.mode if gnc else GncState.DISABLED
        self._holding = mode == GncState.HOLD
        if self._left or (self._began_s is None and mode != GncState.JOINTS):
            return
        if self._began_s is None:
            joints = Machine.of(self._config.crane).hanging_joints(bottom_m, self._config.payload.length_m)
            self._began_s, self._planned_s = time_s, JogPlan.starting_at(self._config, joints).duration_s
        self._played_s, self._left = time_s - self._began_s, mode != GncState.JOINTS
        self.completed |= self._holding and self._played_s >= ROUTINE_PLAYED * self._planned_s

    def outcome(self, duration_s: float) -> tuple[str, str]:
        if self.completed:
            return "hovered", f"the calibration routine ran its {self._played_s:.0f} s, and the crane is holding again"
        if self._began_s is None:
            outcome = "held_off" if self._holding else "timed_out"
            return outcome, f"the calibration routine did not start within {duration_s:g} s"
        end = "was abandoned" if self._left else "met the time limit"
        return "timed_out", f"the calibration routine {end} after {self._played_s:.0f} of its {self._planned_s:.0f} s"
