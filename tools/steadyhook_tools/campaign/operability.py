"""The limiting wave height, by period and heading."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from steadyhook_tools.campaign.cells import Cell
from steadyhook_tools.campaign.summary import CONFIDENCE, interval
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

    @property
    def bound(self) -> Literal["below_sweep", "within_sweep", "top_of_sweep"]:
        return "below_sweep" if self.hs_m is None else "top_of_sweep" if self.failing_hs_m is None else "within_sweep"

    @property
    def text(self) -> str:
        return limit_text(self.hs_m, self.failing_hs_m)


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
    succeeds = 100 * cell.count(*SUCCESSES) >= LEAST_SUCCESS_PERCENT * len(cell.runs)
    return succeeds and not cell.has_failure


def limits(cells: Sequence[Cell]) -> list[Limit]:
    """Empty unless the wave height is swept."""
    columns: dict[tuple[str, float, float], list[Cell]] = defaultdict(list)
    for cell in cells:
        if HEIGHT in cell.settings and cell.in_a_sea:
            columns[label(variant_of(cell.settings)), cell.tp_s, cell.wave_deg].append(cell)
    return [_limit(column) for column in columns.values()]


def _limit(cells: Sequence[Cell]) -> Limit:
    failing_m = min((cell.settings[HEIGHT] for cell in cells if not passes(cell)), default=None)
    heights_m = (cell.settings[HEIGHT] for cell in cells)
    passing_m = max((height_m for height_m in heights_m if failing_m is None or height_m < failing_m), default=None)
    return Limit(variant_of(cells[0].settings), cells[0].tp_s, cells[0].wave_deg, passing_m, failing_m)
