"""What a stress test came to."""

import shlex
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from steadyhook_tools.campaign.cells import OUTCOMES
from steadyhook_tools.campaign.jobs import Ending
from steadyhook_tools.campaign.summary import interval
from steadyhook_tools.result import UNSAFE
from steadyhook_tools.stress.cases import Case

SCENARIOS = "scenarios"
CLOSE_CALLS = 5


@dataclass(frozen=True)
class StressRun:
    case: Case
    ending: Ending

    @property
    def descended(self) -> bool:
        return self.ending.result is not None and self.ending.result.descended


@dataclass(frozen=True)
class Findings:
    folder: Path
    runs: list[StressRun]  # In the order of their seeds.
    searched: bool
    source: str = ""  # The scenario.
    software: str = ""  # For a search, with the version of Optuna, on which its draws depend.

    @property
    def harms(self) -> list[StressRun]:
        return [run for run in self.runs if run.ending.harmed]

    @property
    def shared_strikes(self) -> list[StressRun]:
        """Strikes and exceeded limits, where frozen drives had one or the other too."""
        return [run for run in self.runs if run.ending.outcome in UNSAFE and not run.ending.harmed]

    @property
    def crashes(self) -> list[StressRun]:
        return [run for run in self.runs if run.ending.crash]

    @property
    def false_reasons(self) -> list[StressRun]:
        """Runs in which a reason or an alarm named a wind or a sea that was not there."""
        return [run for run in self.runs if run.ending.false_reasons]

    @property
    def close_calls(self) -> list[StressRun]:
        """The runs of a search that came nearest to a strike without one."""
        clear = [run for run in self.runs if run.ending.clearance_m is not None and not run.ending.failed]
        return sorted(clear, key=lambda run: run.ending.clearance_m or 0.0)[:CLOSE_CALLS]

    @property
    def written(self) -> list[StressRun]:
        """The runs that get a scenario file."""
        return [*self.harms, *self.crashes, *self.shared_strikes, *self.false_reasons, *self.close_calls]

    def path_of(self, run: StressRun) -> Path:
        """The digest keeps apart the runs that a search, or another release, drew for one seed."""
        ending = run.ending
        kind = "harmed" if ending.harmed else ending.outcome if ending.failed else "close"
        kind = "reason" if ending.false_reasons and not ending.failed else kind
        return self.folder / SCENARIOS / f"{kind}-{run.case.seed}-{run.case.recipe.digest[:6]}.toml"

    def command_of(self, run: StressRun) -> str:
        return shlex.join(["steadyhook", "simulate", str(self.path_of(run))])

    def counts(self) -> dict[str, Any]:
        """The outcomes add up to `runs`. Steered runs are no sample, so a search has no interval."""
        outcomes = dict.fromkeys(OUTCOMES, 0) | Counter(run.ending.outcome for run in self.runs)
        harmed = len(self.harms)
        low, high = (None, None) if self.searched else interval(harmed, len(self.runs))
        return {
            "runs": len(self.runs),
            "descended": sum(run.descended for run in self.runs),
            "near_contact": sum(run.ending.near_contact for run in self.runs),
            "harmed": harmed,
            **{f"shared_{name}": sum(run.ending.outcome == name for run in self.shared_strikes) for name in UNSAFE},
            "with_false_reason": len(self.false_reasons),
            **outcomes,
            "harm_rate_low": low,
            "harm_rate_high": high,
        }
