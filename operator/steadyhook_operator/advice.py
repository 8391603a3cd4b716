"""What the operator in control should do next."""

from typing import NamedTuple

from steadyhook.job import Job
from steadyhook.machine import Machine
from steadyhook.msg.control_pb2 import GncState

_SELECT = {
    "payload": "In the boom camera, click the {load} that hangs from the boom, or drag a box round it.",
    "target": "In the tip camera, click the {target}, or drag a box round it.",
}


class Step(NamedTuple):
    text: str
    order: str | None = None  # The button that takes it.


def next_step(job: Job, state: GncState | None, cameras: dict[str, str | None]) -> Step:
    """`state` is None while the controller is silent. `cameras` has the status of each."""
    step = Step("") if state is None else _in_mode(job, state) or _at_rest(job, state, cameras)
    return step._replace(text=job.say(step.text))


def _in_mode(job: Job, state: GncState) -> Step | None:
    """None if the crane is disabled, or is holding a load."""
    mode, phase = state.mode, state.phase
    if mode == GncState.STOPPING:
        return Step("Keep people clear. The emergency stop acts at once. Enable calls the stop off.")
    if mode == GncState.JOINTS:
        spare = "Q, E, " * (len(Machine.of(job.crane).drives) > 3)
        return Step(f"Keep W, A, S, D, {spare}R or F pressed to move a drive. Hold starts compensating.")
    if mode in (GncState.DISABLED, GncState.EMERGENCY_STOP):
        return None
    if state.recovering:
        return Step("Keep people clear, and leave the drives on: stopping them would let the {load} swing freely.")
    if mode == GncState.MANUAL:
        return Step(f"Keep W, A, S, D, R or F pressed to move the {'hook' if state.load == 'released' else '{load}'}.")
    if mode == GncState.LIFT_CLEAR:
        return Step("The crane holds by itself once it is clear.")
    if state.load == "released":
        if phase == "fetched":
            return Step("Once the load is on the hook and free to be lifted, press Hook on.")
        if mode == GncState.AUTOMATIC and phase != "arrived":
            return Step("Hold stops the hook where it is.")
        return Step("Lift clear raises the hook, Go to and Manual move it, and Fetch brings it back to the load.")
    if phase == "seated":
        return Step("Once it is made fast and unhooked, press Release load. Lift clear takes it out again.")
    if mode == GncState.AUTOMATIC and phase not in ("landed", "lifted", "arrived"):
        return Step("Hold ends the job, and keeps the {load} steady.")
    return None


def _at_rest(job: Job, state: GncState, cameras: dict[str, str | None]) -> Step:
    disabled, down = state.mode == GncState.DISABLED, state.load in ("guided", "landed")
    for name, text in _SELECT.items():
        if cameras[name] in ("unselected", "lost") and state.mode != GncState.AUTOMATIC:
            return Step(text)
    if cameras["target"] == "other":
        return Step("In the tip camera, click the {target} that you chose. If it is out of view, jog towards it first.")
    if not state.ready and disabled:
        return Step("Meanwhile, Joints moves the drives for set-up.")
    if not state.ready:
        return Step("Nothing resumes by itself. When the alarm has cleared, give your order again.")
    if disabled:
        lifts = " A load in the cone is then lifted clear." * (state.load == "guided" and not job.lands)
        return Step(f"Press Enable to start compensating.{lifts}", "enable")
    if job.lands and state.load == "landed":
        return Step("When the {load} is free, press Lift off.", "lift_off")
    if job.lands:
        return Step("Press Land to set the {load} down, or Manual to move it yourself.", "land")
    if down:
        return Step("The load is on the hook, and stays where it is. Lift clear draws it out.", "lift_clear")
    return Step("Press Insert to start the job, or Manual to move the {load} yourself.", "insert")
