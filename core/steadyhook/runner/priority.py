"""Real-time priority for the processes of a rig that must not be kept waiting, and less for those of a simulation."""

import logging
import os
from contextlib import suppress

# The drives come first, since the winch drops its motor after 100 ms without a command. All stay below 50, where the
# kernel's threads bring in their data.
PRIORITIES = {"drives": 40, "imu": 35, "gnc": 30}
NICE = -15

logger = logging.getLogger(__name__)


def raise_priority(process: str) -> None:
    """Of this thread and those that it starts from now on. Where that is not allowed, it warns and does what it may."""
    if process not in PRIORITIES:
        return
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITIES[process]))
    except OSError as error:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, 0, NICE)
        logger.warning("%s has no real-time priority (%s), so other programs can delay it.", process, error.strerror)


def share_priority() -> None:
    """Give this thread's to those that a library started earlier, such as the ones that bring in DDS's data."""
    policy, parameters = os.sched_getscheduler(0), os.sched_getparam(0)
    for thread in os.listdir("/proc/self/task"):
        with suppress(OSError):  # It may have ended.
            os.sched_setscheduler(int(thread), policy, parameters)


def take_turns() -> None:
    """From now on this thread, and those that it starts, interrupt no other when they wake.

    In a simulation one computer runs everything, and a switch of threads for each message wastes its time.
    """
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
