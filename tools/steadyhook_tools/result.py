"""What a simulated run came to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from steadyhook.job import SUCCESSES, UNSAFE, length
from steadyhook.msg.simulation_pb2 import Verdict

__all__ = ["SUCCESSES", "UNSAFE", "CycleTimes", "Result"]


@dataclass(frozen=True)
class CycleTimes:
    """How long GNC's steps took, in milliseconds of real time."""

    p50: float
    p99: float
    max: float

    def describe(self) -> str:
        return f"{self.p50:.1f} ms median, {self.p99:.1f} ms p99, {self.max:.1f} ms at most"


@dataclass(frozen=True)
class Result:
    """The judge's verdict and the run's timings. A field that does not apply is None."""

    outcome: str
    reason: str
    strikes: int
    insertion_time_s: float | None
    min_barrier_m: float | None
    error_rms_m: float | None
    error_max_m: float | None
    cycle_ms: CycleTimes | None
    real_time_factor: float  # Simulated seconds per real second, start-up aside.
    warnings: tuple[str, ...] = ()  # About the scenario and its files: keys without effect, likely slips, bad samples.
    peak_contact_mps: float | None = None
    peak_tension_ratio: float | None = None  # To the weight of all that hangs.
    descended: bool = False  # The controller began a descent.
    upset_s: float | None = None  # When the first fault, stop or disable began.
    touchdown_mps: float | None = None  # Of the box's corner that touched the deck first.
    job_time_s: float | None = None  # To the end of the dwell of a landing or a lift-off.
    filter_share: float | None = None  # Of a user's controller's commands, those that the safety filter changed.
    filter_change: float | None = None  # The mean size of those changes, as a share of the drive's rate limit.
    own_failures: int | None = None  # Calls of a user's code that raised, stalled or gave nonsense.
    least_tension_ratio: float | None = None  # While the load hung free.
    off_lead_deg: float | None = None  # The loaded wire's greatest angle from plumb, in the boom's plane.
    side_lead_deg: float | None = None  # The same, across that plane.
    shake: float | None = None  # RMS speed of the worst drive above the deck's frequencies, as a share of its limit.
    exceeded_s: float | None = None  # When one of the limits was first passed.
    hulls_met_s: float | None = None  # When the two vessels' hulls first touched.
    effort: float | None = None  # RMS speed over all the drives, as a share of each one's limit.

    @property
    def unsafe(self) -> bool:
        return self.outcome in UNSAFE

    @classmethod
    def of(cls, verdict: Verdict, cycles_s: Sequence[float], real_time_factor: float) -> "Result":
        optional = (field.name for field in verdict.DESCRIPTOR.fields if field.has_presence and field.name != "header")
        measured: dict[str, Any] = {
            name: getattr(verdict, name) if verdict.HasField(name) else None for name in optional
        }
        cycle_ms = (
            CycleTimes(*(1000 * np.percentile(cycles_s, (50, 99, 100), method="inverted_cdf")).tolist())
            if cycles_s
            else None
        )
        return cls(
            verdict.outcome,
            verdict.reason,
            verdict.strikes,
            **measured,
            cycle_ms=cycle_ms,
            real_time_factor=real_time_factor,
            descended=verdict.descended,
        )

    def describe(self) -> str:
        """For a person to read."""
        lines = [*self.rows().items(), *(("Warning", warning) for warning in self.warnings)]
        return "\n".join(f"{name:<23}{text}" for name, text in lines)

    def rows(self) -> dict[str, str]:
        """The figures in words, by label. The terminal and the report both show all of them."""
        rows = {"Outcome": self.outcome.replace("_", " ") + (f": {self.reason}" if self.reason else "")}
        rows["Strikes"] = str(self.strikes)
        if self.insertion_time_s is not None:
            rows["Insertion time"] = f"{self.insertion_time_s:.1f} s"
        if self.job_time_s is not None:
            rows["Time taken"] = f"{self.job_time_s:.1f} s"
        if self.touchdown_mps is not None:
            rows["Touchdown"] = f"{self.touchdown_mps:.2f} m/s"
        if self.min_barrier_m is not None:
            rows["Least safety function"] = length(self.min_barrier_m, exact=True)
        if self.error_rms_m is not None and self.error_max_m is not None:
            rms, most = (length(error_m, exact=True) for error_m in (self.error_rms_m, self.error_max_m))
            rows["Error"] = f"{rms} RMS, {most} at most"
        if self.peak_contact_mps is not None:
            rows["Fastest touch"] = f"{self.peak_contact_mps:.2f} m/s"
        if self.peak_tension_ratio is not None:
            rows["Peak tension"] = f"{self.peak_tension_ratio:.2f} times the hanging weight"
        if self.least_tension_ratio is not None:
            rows["Least tension"] = f"{self.least_tension_ratio:.2f} times, while the load hung free"
        if self.off_lead_deg is not None and self.side_lead_deg is not None:
            rows["Wire from plumb"] = f"{self.off_lead_deg:.1f}° off-lead, {self.side_lead_deg:.1f}° side-lead at most"
        if self.shake is not None:
            rows["Shake"] = f"{self.shake:.3f} of a drive's rate limit"
        if self.effort is not None:
            rows["Effort"] = f"{self.effort:.2f} of the drives' rate limits, RMS"
        if self.hulls_met_s is not None:
            rows["Hulls"] = f"met at {self.hulls_met_s:.1f} s: the vessels cannot lie this close in this sea"
        if self.filter_share is not None and self.filter_change is not None:
            size = f", by {self.filter_change:.0%} of a drive's limit on average" if self.filter_share else ""
            rows["Safety filter"] = f"changed {self.filter_share:.1%} of the commands{size}"
        if self.own_failures:
            rows["Own code"] = f"{self.own_failures} of its calls failed"
        if self.cycle_ms:
            rows["Control cycle"] = self.cycle_ms.describe()
        rows["Speed"] = f"{self.real_time_factor:.2f} times real time" if self.real_time_factor else "not recorded"
        return rows
