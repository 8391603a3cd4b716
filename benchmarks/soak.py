"""A long hover in `sea` with every node as a process: each one's CPU, memory growth and missed deadlines."""

import argparse
import sys
import time

from _runs import cpu_s_and_memory_mb, report  # isort: skip
import numpy as np

from steadyhook_tools.launcher import System
from steadyhook_tools.result import UNSAFE

WARM_UP_S = 120
GROWTH_LIMIT, GNC_LIMIT_MB = 0.05, 250


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--sensing", choices=("cameras", "poses"), default="cameras")
    chosen = parser.parse_args()
    settings = ["task.kind=hover", "duration_s=86400", f"sensing.kind={chosen.sensing}"]
    with System("sea", settings=settings, station=True) as system:
        began, samples = time.monotonic(), []
        system.wait_until(lambda: False, WARM_UP_S)
        warm_s, pids = system.now_s, {name: system.pid(name) for name in system.processes}
        while len(samples) < 2 or time.monotonic() - began < 60 * chosen.minutes:
            samples.append([cpu_s_and_memory_mb(pid) for pid in pids.values()])
            ended_s = system.now_s
            system.wait_until(lambda: False, 5)
        verdict, restarts = system.latest("verdict"), sum(system.restarts.values())
        text = f"{system.now_s:.0f} s simulated in {time.monotonic() - began:.0f} s, {verdict.strikes} strikes, "
        text += (
            f"{verdict.outcome or 'within its limits'}, {restarts} restarts, {1000 * verdict.error_rms_m:.1f} mm RMS"
        )
        passed = report("run", text, verdict.outcome not in UNSAFE and not restarts)
        for name, (cpu_s, memory_mb) in zip(pids, np.transpose(samples, (1, 2, 0)), strict=True):
            growth, health = memory_mb.max() / memory_mb[0] - 1, system.health[name]
            text = (
                f" {(cpu_s[-1] - cpu_s[0]) / (ended_s - warm_s):.2f} CPU s per simulated s, {memory_mb[0]:.0f} MB, "
                f"grew {memory_mb[-1] / memory_mb[0] - 1:.1%} by the end and {growth:.1%} at its peak, "
                f"{health.missed_deadlines} missed deadlines, {health.lost_messages} lost messages"
            )
            passed &= report(name, text, growth <= GROWTH_LIMIT and (name != "gnc" or memory_mb.max() < GNC_LIMIT_MB))
    return not passed


if __name__ == "__main__":
    sys.exit(main())
