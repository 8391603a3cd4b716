"""Faults at each phase, an operator steering at things, and what a stop near the target costs."""

import itertools
import sys

from _runs import in_parallel, options, report, tally  # isort: skip
import numpy as np

from steadyhook.arrays import from_joints
from steadyhook.config import Config
from steadyhook.msg.control_pb2 import GncState
from steadyhook_operator.script import ScriptedOperator
from steadyhook_sim.reckless import RecklessOperator
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.simulation import simulate

KINDS = ("drop", "freeze", "nan", "jump", "delay")
SOURCES = ("payload", "target", "imu", "joints", "operator")
PHASES = {"approach": 3.0, "align": 1.0, "descend": 0.9}  # With the latest time into each at which a fault starts.


def faulty_run(kind, source, phase, seed, sensing):
    """The result, and what went wrong, if anything did."""
    random, limits, alarms, wrong = np.random.default_rng(seed), Config().crane.rate_limits, set(), set()
    at_s, for_s = random.uniform(0, PHASES[phase]), 1.0 if kind == "hide" else random.uniform(1, 2.5)

    def watch(envelope):
        topic, message = envelope
        if topic == "gnc_state" and message.header.sample_s > 4:
            alarms.update(alarm.code for alarm in message.alarms)
        elif topic == "drive_command" and not all((abs(from_joints(r)) <= limits).all() for r in message.rates):
            wrong.add("a command was not finite or not within its limits")

    fault = f'faults=[{{kind="{kind}",source="{source}",phase="{phase}",at_s={at_s:.3f},for_s={for_s:.3f}}}]'
    result = simulate("paper", seed, [fault, f"sensing.kind={sensing}"], observers=[watch])
    if not any(code.startswith(source) for code in alarms):
        wrong.add("no alarm named the source")
    if result.outcome != "inserted":
        wrong.add(f"{result.outcome}: {result.reason}")
    return result, f"  --seed {seed} --set '{fault}': {'; '.join(wrong)}" if wrong else ""


def reckless_run(seed):
    settings = ["duration_s=20", *(["task.start_m=[1.5,0.1,0.8]"] if seed % 2 else [])]
    operator = RecklessOperator(*load_scenario("obstacles", settings, seed), seed)
    result = simulate("obstacles", seed, settings, operator=operator)
    return result, f"  seed {seed}: {result.reason}" if result.unsafe else ""


class StoppingOperator(ScriptedOperator):
    """Presses the emergency stop when the job has brought the bottom down to a height."""

    def __init__(self, height_m):
        super().__init__(Config())
        self.height_m, self.stopped = Config().receptacle.position_m[2] + height_m, False

    def step(self, now_s, inbox):
        for _, state in inbox:
            if isinstance(state, GncState) and state.phase in ("align", "descend", "seat"):
                self.stopped |= state.estimate.bottom_m.z <= self.height_m
        outputs = super().step(now_s, inbox)
        outputs[-1].message.stop = self.stopped
        return outputs


def stopped_run(height_m, seed):
    return simulate("paper", seed, ["duration_s=16"], operator=StoppingOperator(height_m))


def fault_study(name, cases, sensing, chosen):
    jobs = [(*case, seed, sensing) for seed, case in enumerate(cases, chosen.first_seed)]
    return conclude(name, in_parallel(faulty_run, jobs, chosen.workers))


def conclude(name, runs):
    problems = [problem for _, problem in runs if problem]
    passed = report(name, f"{tally(result for result, _ in runs)}; {len(problems)} with a problem", not problems)
    print(*problems, sep="\n", end="\n" * bool(problems))
    return passed


def main():
    names = ("faults", "hidden", "reckless", "stops")
    chosen, passed = options(__doc__, names), True
    wanted, first = chosen.studies or names, chosen.first_seed
    if "faults" in wanted:
        cases = [*itertools.product(KINDS, SOURCES, PHASES), *itertools.product(["hide"], SOURCES[:2], PHASES)]
        passed &= fault_study("faults", cases, "poses", chosen)
    if "hidden" in wanted:
        cases = [("hide", source, "descend") for source in SOURCES[:2]] * (chosen.seeds or 4)
        passed &= fault_study("hidden", cases, "cameras", chosen)
    if "reckless" in wanted:
        seeds = [(seed,) for seed in range(first, first + (chosen.seeds or 50))]
        passed &= conclude("reckless", in_parallel(reckless_run, seeds, chosen.workers))
    if "stops" in wanted:
        for height_m in (0.15, 0.06, 0.02, -0.04, -0.14):
            jobs = [(height_m, seed) for seed in range(first, first + (chosen.seeds or 10))]
            unsafe = sum(result.unsafe for result in in_parallel(stopped_run, jobs, chosen.workers))
            text = f"{unsafe} of {len(jobs)} struck or exceeded a limit"
            report("stops", f"with the bottom {1000 * height_m:+.0f} mm from the lip: {text}", True)
    return not passed


if __name__ == "__main__":
    sys.exit(main())
