"""Where a second vessel lies."""

from steadyhook_sim.scenario.site import Berth

__all__ = ["Berth"]
