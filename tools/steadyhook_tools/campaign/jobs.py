"""What a worker is asked to do, and what it answers."""

import shlex
from dataclasses import dataclass

from steadyhook_tools import simulation
from steadyhook_tools.result import UNSAFE, Result

FAILURES = (*UNSAFE, "crashed")


@dataclass(frozen=True)
class Recipe:
    """Everything that makes a run, but for its seed. Its paths are absolute."""

    source: str
    settings: tuple[str, ...]
    files: dict[str, str]  # The digest of each file that it reads, by path.
    software: str
    digest: str  # Of every key's value, the files' contents and the software: equal digests give equal runs.
    in_effect: tuple[str, ...] | None = None  # `settings` less those that `simulate` would refuse as unused, if any.


@dataclass(frozen=True)
class Job:
    recipe: Recipe
    seed: int

    @property
    def key(self) -> str:
        return f"{self.recipe.digest}-{self.seed}"

    @property
    def command(self) -> str:
        """For a POSIX shell, in any folder."""
        stated = self.recipe.settings if self.recipe.in_effect is None else self.recipe.in_effect
        settings = (word for setting in stated for word in ("--set", setting))
        return shlex.join(["steadyhook", "simulate", self.recipe.source, "--seed", str(self.seed), *settings])

    def run(self) -> "Ending":
        """In the worker's process."""
        return Ending(simulation.simulate(self.recipe.source, self.seed, self.recipe.settings))


@dataclass(frozen=True)
class Frozen:
    """What the same run came to with its drives frozen."""

    from_s: float
    struck_s: float | None  # When it first struck.
    reason: str
    exceeded_s: float | None = None  # When it first passed a limit. The run ends at the first of the two.

    @property
    def unsafe_s(self) -> float | None:
        return self.exceeded_s if self.struck_s is None else self.struck_s


@dataclass(frozen=True)
class Ending:
    """The run's result, or else why it has none."""

    result: Result | None = None
    crash: str | None = None
    # A stress test alone measures the rest.
    frozen: Frozen | None = None
    clearance_m: float | None = None
    near_contact: bool = False
    false_reasons: tuple[str, ...] = ()  # Each with its time, and what the truth was.
    simulated_s: float | None = None  # The frozen run's included.

    @property
    def outcome(self) -> str:
        return self.result.outcome if self.result else "crashed"

    @property
    def reason(self) -> str:
        return self.result.reason if self.result else self.crash or ""

    @property
    def failed(self) -> bool:
        return self.outcome in FAILURES

    @property
    def harmed(self) -> bool:
        """It struck or exceeded a limit, and the same run with frozen drives did neither."""
        return self.outcome in UNSAFE and self.frozen is not None and self.frozen.unsafe_s is None
