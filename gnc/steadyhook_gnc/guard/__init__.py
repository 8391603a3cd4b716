"""The last check before the drives. It runs in the drive process and shares no code with the estimator or the MPC."""

from steadyhook_gnc.guard.node import GuardNode
from steadyhook_gnc.guard.times import Times

__all__ = ["GuardNode", "Times"]
