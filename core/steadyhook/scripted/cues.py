"""Things that a scenario makes happen at a given moment. The simulator and the scripted operator both keep to them."""

import bisect
import math
from collections import defaultdict
from typing import Literal

from pydantic import model_validator

from steadyhook.arrays import from_vector
from steadyhook.config.section import NonNegative, Number, Point, Positive, Section
from steadyhook.msg.control_pb2 import GncState

Phase = Literal[
    "warm_up", "approach", "align", "descend", "retreat", "seat", "seated",
    "hover", "track", "go_to", "arrived", "fetch", "fetched",
    "pay_out", "landed", "wait", "take_up", "hoist", "lifted",
]  # fmt: skip


class Cue(Section):
    at_s: NonNegative = 0.0
    """When it begins."""
    for_s: Positive | None = None
    """How long it lasts. Without this it stays."""
    phase: Phase | None = None
    """Count `at_s` from the first start of this phase of the job, not from the start of the run."""
    below_m: Number | None = None
    """Count it from when the load's bottom, as GNC estimates it, is first less than this high above the target's lip
    or area. With `phase`, that is looked for from the phase's start on."""

    @property
    def when(self) -> str:
        """In words."""
        if self.below_m is None:
            return f"{self.at_s:g} s into the {self.phase} phase" if self.phase else f"at {self.at_s:g} s"
        height = f"{abs(self.below_m):g} m {'below' if self.below_m < 0 else 'above'} the target"
        since = f", from the {self.phase} phase on" if self.phase else ""
        return f"{f'{self.at_s:g} s after' if self.at_s else 'as'} the load comes down to {height}{since}"


class Order(Cue):
    kind: Literal[
        "hold", "lift_clear", "manual", "joints", "go_to", "insert", "hover", "release", "hook_on", "fetch",
        "choose_target", "land", "lift_off", "disable", "enable", "stop", "reset", "resume",
    ]  # fmt: skip
    """What the scripted operator does. `resume` goes back to the job."""
    goal_m: Point | None = None
    """For `go_to`: where the bottom is to be. For `choose_target`: the lip. Deck frame."""
    direction: tuple[Number, ...] | None = None
    """For `manual`: the jog along deck x, y and z, each from -1 to 1. For `joints`: one for each drive, in their order.
    With three numbers a jib or an extension stands still."""

    @model_validator(mode="after")
    def _check_details(self) -> "Order":
        if (self.goal_m is None) == (self.kind in ("go_to", "choose_target")):
            raise ValueError(
                f"goal_m is needed for go_to and choose_target and for nothing else, and this is {self.kind}"
            )
        if self.direction is not None and self.kind not in ("manual", "joints"):
            raise ValueError(f"direction applies to manual and joints, not to {self.kind}")
        if self.direction is not None and len(self.direction) not in (3, 3 + (self.kind == "joints")):
            raise ValueError("direction needs three numbers, or for joints one for each drive")
        if self.direction is not None and max(map(abs, self.direction)) > 1:
            raise ValueError("each part of direction must be from -1 to 1")
        if self.kind == "resume" and self.for_s is not None:
            raise ValueError("for_s does not apply to resume")
        return self


class CueClock:
    """Says when a cue falls. It has to be shown every `gnc_state`, to learn when each phase starts."""

    def __init__(self) -> None:
        self._starts_s: dict[str | None, float] = {None: 0.0}
        # Since each phase's start: every new greatest depth of the bottom below the target, and when it was reached.
        self._depths: dict[str | None, list[tuple[float, float]]] = defaultdict(list)

    def observe(self, state: GncState) -> None:
        time_s, estimate = state.header.sample_s, state.estimate
        self._starts_s.setdefault(state.phase, time_s)
        if not estimate.HasField("target_m"):
            return
        offset_m = from_vector(estimate.target_m) - from_vector(estimate.bottom_m)
        depth_m = float(offset_m @ from_vector(estimate.target_axis))
        for phase in self._starts_s:
            if depth_m > (depths[-1][0] if (depths := self._depths[phase]) else -math.inf):
                depths.append((depth_m, time_s))

    def begins_s(self, cue: Cue) -> float:
        """Infinite until the cue's phase has started, and the load has come as low as it asks."""
        if cue.below_m is None:
            return self._starts_s.get(cue.phase, math.inf) + cue.at_s
        depths = self._depths[cue.phase]
        index = bisect.bisect(depths, (-cue.below_m, math.inf))
        return depths[index][1] + cue.at_s if index < len(depths) else math.inf
