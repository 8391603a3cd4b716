"""Our whole GNC cycle beside a plain acados controller's set-up and solve, in one run on the same recorded states.

Times are the processor's, so that other work on the machine counts for little.
"""

import argparse
import gc
import json
import sys
import time

from _runs import report  # isort: skip
import numpy as np
from _baseline import Baseline, Problem

from steadyhook.msg.control_pb2 import GncState
from steadyhook_gnc.node import GncNode
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.console import stdout_to_stderr
from steadyhook_tools.simulation import simulate

BUSY_SEA = ["plant.kind=ordinary", "deck.hs_m=3.2", "deck.wave_deg=135", "task.kind=hover"]
WARM_UP_HORIZONS, TIMED_S = 6, 20


def recorded_steps(scenario, seed, settings):
    """The time and the inbox of each of GNC's steps in a closed-loop run."""
    steps, inbox = [], []

    def watch(envelope):
        if envelope.topic in GncNode.subscribes:
            inbox.append(envelope)
        elif envelope.topic == "trace" and envelope.message.node == "gnc":
            steps.append((envelope.message.header.sample_s, inbox.copy()))
            inbox.clear()

    simulate(scenario, seed, settings, observers=[watch])
    return steps


def time_cycles(config, steps, baseline=None):
    """Seconds for each cycle that solves: after the command, up to it, for the baseline in all, and inside its solver.

    The last column is 1 where a limit was active in our solve.
    """
    node, rows, started = GncNode(config), [], False
    gc.freeze()  # As in a deployed process.
    for now_s, inbox in steps:
        began = time.thread_time()
        outputs = node.stream(now_s, inbox)
        next(outputs)
        answered = time.thread_time()
        problem = Problem.of(node.controller)  # The rest of the cycle prepares the next one in its place.
        resumed = time.thread_time()
        [(_, state)] = outputs
        ended = time.thread_time()
        if state.mode == GncState.DISABLED or not state.HasField("reference_m"):
            continue
        rows.append([ended - resumed, answered - began, np.nan, np.nan, problem.constrained])
        if baseline:
            if not started:
                baseline.start_from(problem)
            began = time.thread_time()
            command = baseline.solve(problem)
            if started := command is not None:  # A failed solve is not timed, and the next starts from our solution.
                rows[-1][2:4] = time.thread_time() - began, baseline.solver_s
    return np.array(rows)


def percentiles_ms(durations_s):
    return dict(zip(("p50", "p99"), (1000 * np.nanpercentile(durations_s, (50, 99))).tolist(), strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", help=f"by default sea, with {', '.join(BUSY_SEA)}")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--set", action="append", default=[], dest="settings", metavar="KEY=VALUE")
    parser.add_argument("--json", action="store_true")
    chosen = parser.parse_args()
    if chosen.scenario is None:
        chosen.scenario, chosen.settings = "sea", [*BUSY_SEA, *chosen.settings]
    with stdout_to_stderr():
        horizon_s = load_scenario(chosen.scenario, chosen.settings)[1].control.horizon_s
        chosen.settings = [f"duration_s={WARM_UP_HORIZONS * horizon_s + TIMED_S}", *chosen.settings]
        config = load_scenario(chosen.scenario, chosen.settings)[1]
        baseline = Baseline(config)
        runs = (recorded_steps(chosen.scenario, seed, chosen.settings) for seed in range(chosen.seeds))
        rest, first, plain, inside, constrained = np.vstack([time_cycles(config, steps, baseline) for steps in runs]).T
    if np.isnan(plain).mean() > 0.1:
        raise SystemExit("the baseline failed in over a tenth of the cycles, so its times would mean nothing")
    cycle, feedback, baseline_ms, solver_ms = map(percentiles_ms, (first + rest, first, plain, inside))
    if chosen.json:
        times = {"cycle_ms": cycle, "feedback_ms": feedback, "baseline_ms": baseline_ms, "solver_ms": solver_ms}
        print(json.dumps({**times, "cycles": len(plain), "constrained_share": constrained.mean()}))
        return 0

    def describe(times):
        return f"{times['p50']:.2f} ms median ({times['p50'] / baseline_ms['p50']:.2f}), {times['p99']:.2f} ms p99"

    return not all(
        [
            report("baseline", describe(baseline_ms), True),
            report("its solver alone", describe(solver_ms), True),
            report("whole cycle", describe(cycle), cycle["p50"] <= baseline_ms["p50"]),
            report("feedback", describe(feedback), feedback["p50"] <= baseline_ms["p50"] / 2),
            report("constrained", f"{constrained.mean():.0%} of {len(plain)} cycles", True),
            report("p99 / median", f"{cycle['p99'] / cycle['p50']:.2f}", cycle["p99"] <= 2.5 * cycle["p50"]),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
