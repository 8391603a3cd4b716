"""The limiting wave height, by period and heading."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, Literal

from steadyhook_tools.campaign.cells import Cell
from steadyhook_tools.campaign.criteria import JUDGED, criterion
from steadyhook_tools.campaign.summary import CONFIDENCE, interval, judged_figures
from steadyhook_tools.campaign.sweeps import label
from steadyhook_tools.result import SUCCESSES

HEIGHT = "deck.hs_m"
SEA_KEYS = (HEIGHT, "deck.tp_s", "deck.wave_deg")
LEAST_SUCCESS_PERCENT = 90
PASS_RULE = f"no strike, exceeded limit or crash, and at least {LEAST_SUCCESS_PERCENT}% success"
FEW_SEEDS = 36  # With fewer, no strike at all does not show that strikes are rarer than one in ten.


@dataclass(frozen=True)
class Limit:
    variant: dict[str, Any]  # The swept keys that are not the sea's.
    tp_s: float
    wave_deg: float
    hs_m: float | None  # The highest swept height up to which every cell passes; None if the lowest fails.
    failing_hs_m: float | None  # The lowest that fails; None if all pass.
    criteria: dict[str, int] = field(default_factory=dict)  # How many runs each failed there, the commonest first.
    within: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys(JUDGED))  # The worst up to `hs_m`.

    @property
    def bound(self) -> Literal["below_sweep", "within_sweep", "top_of_sweep"]:
        return "below_sweep" if self.hs_m is None else "top_of_sweep" if self.failing_hs_m is None else "within_sweep"

    @property
    def text(self) -> str:
        return limit_text(self.hs_m, self.failing_hs_m)

    @property
    def criterion(self) -> str:
        """What sets the limit. Empty if every height passed."""
        return "; ".join(self.criteria)

    @property
    def cause(self) -> str:
        counted = ", ".join(f"{name} in {count} run{'s' * (count > 1)}" for name, count in self.criteria.items())
        return f"at {self.failing_hs_m:g} m: {counted}" if counted else ""

    def row(self) -> dict[str, Any]:
        """Without the variant."""
        sea = {"deck.tp_s": self.tp_s, "deck.wave_deg": self.wave_deg}
        heights = {"limit_hs_m": self.hs_m, "failing_hs_m": self.failing_hs_m, "bound": self.bound}
        return sea | heights | {"criterion": self.criterion or None} | self.within


def limit_text(hs_m: float | None, failing_hs_m: float | None) -> str:
    if hs_m is None:
        return f"< {failing_hs_m:g}"
    return f"≥ {hs_m:g}" if failing_hs_m is None else f"{hs_m:g}"


def weakness(seeds: int) -> str:
    """What a limit that rests on so many runs in each sea cannot rule out."""
    rate = f"{100 * interval(0, seeds)[1]:.1f}".removesuffix(".0")
    strength = "Weak: each" if seeds < FEW_SEEDS else "Each"
    return (
        f"{strength} limit rests on {seeds} run{'s' * (seeds > 1)} in each sea. A sea with no strike in that many may "
        f"still have a strike rate of up to {rate}% ({CONFIDENCE:.0%} interval)"
    )


def variant_of(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key not in SEA_KEYS}


def passes(cell: Cell) -> bool:
    return _succeeds(cell) and not cell.has_failure


def _succeeds(cell: Cell) -> bool:
    return 100 * cell.count(*SUCCESSES) >= LEAST_SUCCESS_PERCENT * len(cell.runs)


def _criteria(cell: Cell) -> dict[str, int]:
    """A run that only fell short counts when too many did."""
    runs = [run for run in cell.runs if run.failed] if _succeeds(cell) else cell.runs
    return dict(Counter(filter(None, map(criterion, runs))).most_common())


def limits(cells: Sequence[Cell]) -> list[Limit]:
    """Empty unless the wave height is swept."""
    columns: dict[tuple[str, float, float], list[Cell]] = defaultdict(list)
    for cell in cells:
        if HEIGHT in cell.settings and cell.in_a_sea:
            columns[label(variant_of(cell.settings)), cell.tp_s, cell.wave_deg].append(cell)
    return [_limit(column) for column in columns.values()]


def _limit(cells: Sequence[Cell]) -> Limit:
    rising = sorted(cells, key=lambda cell: cell.settings[HEIGHT])
    passing = list(takewhile(passes, rising))
    failing = next(iter(rising[len(passing) :]), None)
    return Limit(
        variant_of(cells[0].settings),
        cells[0].tp_s,
        cells[0].wave_deg,
        passing[-1].settings[HEIGHT] if passing else None,
        failing.settings[HEIGHT] if failing else None,
        _criteria(failing) if failing else {},
        judged_figures([run for cell in passing for run in cell.runs]),
    )
