"""The figures of a cell, or of any other set of runs. None is a timing, so equal campaigns give equal figures."""

import functools
import statistics
from collections.abc import Callable, Sequence
from typing import Any

from steadyhook_tools.campaign.cells import OUTCOMES, Run
from steadyhook_tools.campaign.criteria import JUDGED
from steadyhook_tools.result import SUCCESSES

CONFIDENCE = 0.95
RATES = {"success": SUCCESSES, "insertion": ("inserted",), "strike": ("struck",)}


def summarise(runs: Sequence[Run]) -> dict[str, Any]:
    """A rate is a share of all runs, the crashed included. A figure that no run has is None.

    So is an interval over runs that share seeds: they meet the same waves and noise, and are not independent.
    """
    independent = len({run.seed for run in runs}) == len(runs)
    counts = {outcome: sum(run.outcome == outcome for run in runs) for outcome in OUTCOMES}
    summary: dict[str, Any] = {"runs": len(runs), **counts}
    for name, outcomes in RATES.items():
        count = sum(counts[outcome] for outcome in outcomes)
        low, high = interval(count, len(runs)) if independent else (None, None)
        summary |= {f"{name}_rate": count / len(runs), f"{name}_rate_low": low, f"{name}_rate_high": high}
    return summary | {
        "insertion_time_median_s": _over(runs, "insertion_time_s", statistics.median),
        "insertion_time_max_s": _over(runs, "insertion_time_s", max),
        "error_rms_mean_m": _over(runs, "error_rms_m", statistics.fmean),
        "error_max_m": _over(runs, "error_max_m", max),
        "compensation_percent": _over(runs, "compensation_percent", statistics.fmean),
        "job_time_median_s": _over(runs, "job_time_s", statistics.median),
        "touchdown_median_mps": _over(runs, "touchdown_mps", statistics.median),
        **judged_figures(runs),
        "shake": _over(runs, "shake", max),
        "hulls_met": len(figures(runs, "hulls_met_s")),
        "min_barrier_m": _over(runs, "min_barrier_m", min),
        "filter_share_mean": _over(runs, "filter_share", statistics.fmean),
    }


def judged_figures(runs: Sequence[Run]) -> dict[str, float | None]:
    """The worst of each."""
    return {name: _over(runs, name, judged.worst) for name, judged in JUDGED.items()}


def figures(runs: Sequence[Run], name: str) -> list[float]:
    found = (run.compensation_percent if name == "compensation_percent" else run.figure(name) for run in runs)
    return [value for value in found if value is not None]


def _over(runs: Sequence[Run], name: str, combine: Callable[[list[float]], float]) -> float | None:
    values = figures(runs, name)
    return combine(values) if values else None


@functools.cache
def interval(count: int, total: int) -> tuple[float, float]:
    """Clopper–Pearson, which never claims more than its confidence, even when nothing has struck."""
    from scipy.stats import binomtest  # It takes a second, which bad input should not wait for.

    low, high = binomtest(count, total).proportion_ci(CONFIDENCE, method="exact")
    return float(low), float(high)
