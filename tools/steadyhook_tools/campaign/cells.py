"""What a campaign came to."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from steadyhook_tools.campaign.jobs import FAILURES, Ending

OUTCOMES = ("inserted", "hovered", "landed", "lifted", "held_off", "timed_out", "exceeded", "struck", "crashed")


@dataclass(frozen=True, kw_only=True)
class Run(Ending):
    seed: int
    command: str
    reference: "Run | None" = None  # The same seed with the drives still, for a hover task.

    @property
    def compensation_percent(self) -> float | None:
        """100 (1 − hover RMS error ÷ the same with the drives still)."""
        own_m, still_m = self.figure("error_rms_m"), self.reference and self.reference.figure("error_rms_m")
        return 100 * (1 - own_m / still_m) if own_m is not None and still_m else None

    def figure(self, name: str) -> float | None:
        """A field of the result, which a crashed run lacks."""
        return getattr(self.result, name) if self.result else None


@dataclass(frozen=True)
class Cell:
    """One point of the grid."""

    settings: dict[str, Any]  # The swept keys.
    runs: list[Run]  # In the order of their seeds.
    tp_s: float  # The sea's period and heading, swept or not.
    wave_deg: float
    table: dict[str, Any] = field(default_factory=dict)  # Every key of the scenario.

    @property
    def in_a_sea(self) -> bool:
        """Otherwise a swept wave height changed nothing here."""
        return bool(self.table.get("deck", {}).get("kind", "sea") == "sea")

    @property
    def has_failure(self) -> bool:
        return self.count(*FAILURES) > 0

    def count(self, *outcomes: str) -> int:
        return sum(run.outcome in outcomes for run in self.runs)


@dataclass(frozen=True)
class Campaign:
    source: str
    settings: tuple[str, ...]
    seeds: range
    software: str
    folder: Path
    cells: list[Cell]  # The last sweep varies fastest.
    own_seeds: bool = False  # Each run's seed is derived from one of `seeds` and its cell, and no two runs share one.
    warnings: tuple[str, ...] = ()

    @property
    def swept(self) -> list[str]:
        return list(self.cells[0].settings)

    @property
    def failures(self) -> list[Run]:
        """Strikes, exceeded limits and crashes. A reference has no control, so only its crash is one."""
        runs = [run for cell in self.cells for run in cell.runs]
        references = [run.reference for run in runs if run.reference and run.reference.crash]
        return list({run.command: run for run in (*references, *runs) if run.failed}.values())
