"""Whether the demo keeps real time, and what each of its processes costs. Run it on 2 idle cores."""

import argparse
import sys

from _runs import cpu_s_and_memory_mb, report  # isort: skip

from steadyhook_tools.commands.demo import DEFAULTS
from steadyhook_tools.launcher import System

REAL_TIME = 0.98  # The least real-time factor that counts as real time.


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", default=[], dest="settings", metavar="KEY=VALUE")
    with System("sea", settings=[*DEFAULTS, *parser.parse_args().settings], station=True) as system:
        before = {name: cpu_s_and_memory_mb(system.pid(name))[0] for name in system.processes}
        result, total = system.wait_for_verdict(), 0.0
        for name, health in sorted(system.health.items()):
            cpu_s, memory_mb = cpu_s_and_memory_mb(system.pid(name))
            total += (cores := (cpu_s - before[name]) / system.now_s)
            text = f"{cores:.2f} cores, {memory_mb:.0f} MB, {health.missed_deadlines} missed deadlines"
            report(name, f"{text}, {health.lost_messages} lost messages", True)
    text = f"{result.outcome} at {result.real_time_factor:.2f} times real time; real time takes {total:.2f} cores"
    return not report("demo", text, result.real_time_factor >= REAL_TIME and not result.unsafe)


if __name__ == "__main__":
    sys.exit(main())
