"""Which steps of the working cycle have really happened."""

from typing import NamedTuple

from steadyhook.config import Config
from steadyhook_sim.shapes import Xyz

STEPS = (
    "the load was inserted",
    "the load was released",
    "the empty hook was lifted",
    "the load was hooked on again",
    "the load was drawn out",
    "the load was inserted in another receptacle",
)


class EmptyHook(NamedTuple):
    """Where the hook would hang without its swing, from the top of the load that it left."""

    above_m: float
    aside_m: float


class CycleSteps:
    """A step counts only after the one before it. The empty hook must be lifted by a cone's diameter."""

    def __init__(self, config: Config) -> None:
        self.done = 0
        self._receptacle = config.receptacle
        self._first = 0

    @property
    def completed(self) -> bool:
        return self.done == len(STEPS)

    @property
    def shortfall(self) -> str:
        return f"the cycle ended after {self.done} of its {len(STEPS)} steps, before {STEPS[self.done]}"

    def observe(self, bottom_m: Xyz, inserted: bool, hook: EmptyHook | None) -> None:
        """`inserted` says that the load has stayed in a tube for the dwell time, and is still there."""
        receptacle = self._receptacle
        here = receptacle.nearest(bottom_m)
        if self.done == 0:
            self._first = here
        if self.completed and not inserted:
            self.done -= 1
        happening = (
            inserted,
            hook is not None,
            hook is not None and hook.above_m >= receptacle.cone_diameter_m,
            hook is None,
            bottom_m[2] > receptacle.position_m[2],
            inserted and here != self._first,
            False,
        )
        self.done += happening[self.done]
