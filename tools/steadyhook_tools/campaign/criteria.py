"""Which criterion a run failed by, and the figures that the criteria judge.

A criterion is read from the judge's outcome and reason, which every journal holds, whichever release wrote it.
"""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from steadyhook_tools.campaign.jobs import Ending
from steadyhook_tools.result import SUCCESSES

_LIMITS = {  # By the words that name each one, in the judge's reasons and in the controller's.
    r"limits\.tension_ratio": "tension",
    r"limits\.least_tension_ratio": "slack",
    r"off[-_]lead": "off-lead",
    r"side[-_]lead": "side-lead",
    r"rated[ _]load": "rated load",
}
_TOO_FAST = re.compile(r"hit the (area|inside) of ")  # A touch there is a strike only for its speed.
_OTHERWISE = {
    "struck": "strike",
    "exceeded": "a limit",
    "held_off": "held off",
    "timed_out": "did not finish in time",
    "crashed": "crash",
}


class Judged(NamedTuple):
    heading: str
    digits: int
    worst: Callable[[Iterable[float]], float] = max


JUDGED = {  # By the result's field.
    "peak_contact_mps": Judged("Fastest touch, m/s", 2),
    "peak_tension_ratio": Judged("Peak tension", 2),
    "least_tension_ratio": Judged("Least tension", 2, min),
    "off_lead_deg": Judged("Off-lead, °", 1),
    "side_lead_deg": Judged("Side-lead, °", 1),
}


def criterion(run: Ending) -> str | None:
    """None for a success. Of several limits, the first passed. A wait counts for any limit that it names."""
    if run.outcome in SUCCESSES:
        return None
    if run.outcome == "struck" and _TOO_FAST.search(run.reason):
        return "touchdown speed"
    if run.outcome in ("exceeded", "held_off", "timed_out"):
        named = [(found.start(), name) for words, name in _LIMITS.items() if (found := re.search(words, run.reason))]
        if named:
            return min(named)[1]
    return _OTHERWISE.get(run.outcome, run.outcome)
