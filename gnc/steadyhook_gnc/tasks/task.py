"""What every task is given, and what it answers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from steadyhook.arrays import Array
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.hook import HookVelocity
from steadyhook_gnc.estimation.load import Load
from steadyhook_gnc.planner import Guidance
from steadyhook_gnc.tasks.helm import Helm

# A course for the controller; or a velocity of the hook, where the payload is no free pendulum or is only damped; or
# the drives' own speeds, for standing still and for jogging them one by one.
Demand = Guidance | HookVelocity | Array


class Moment(NamedTuple):
    """What is known in one cycle."""

    belief: Belief
    load: Load
    jog: Array  # The operator's hand, from -1 to 1 on each axis.
    target_seen: bool
    deck: Array  # The forecast at the load's centre of mass, stages × `Deck`.
    forecast_ready: bool


class Task(ABC):
    """One job. It lives from the order that starts it until the next, and starts from the helm's present reference."""

    phase = ""  # Its step, as the station shows it.
    reason = ""  # What it is waiting for, in words.
    go = False  # A descent is allowed now.
    needs_target = False  # Losing sight of the receptacle ends it.
    steadies = True  # It works against the payload's motion, so the drives must be kept in step.
    finished = False  # There is nothing left but to hold.
    leaving = False  # It is taking the load off its seat or its deck, too fast to leave it there.

    def __init__(self, helm: Helm) -> None:
        self.helm, self.config = helm, helm.config

    @property
    def holding_off(self) -> bool:
        """It is declining to go on, for `reason`."""
        return bool(self.phase and self.reason)

    @abstractmethod
    def steer(self, moment: Moment) -> Demand: ...
