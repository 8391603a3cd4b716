"""Parts that an experiment puts in the place of GNC's own. `steadyhook_tools.baselines` has some."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from steadyhook.config import Config
from steadyhook.errors import InputError
from steadyhook_gnc.belief import Belief
from steadyhook_gnc.control.plan import Controller
from steadyhook_gnc.tasks.helm import Helm
from steadyhook_gnc.tasks.task import Task


class Substitutes(NamedTuple):
    controller: Controller | None = None  # For the MPC.
    jobs: Mapping[int, Callable[[Helm], Task]] = {}  # By the kind of `Request`.
    spoil: Callable[[Belief], Belief] | None = None  # Applied to every estimate.

    def check(self, config: Config) -> None:
        """Raises `InputError` if the configuration asks for one that is not here."""
        for key, missing in (
            ("control.kind", config.control.kind == "pd" and not self.controller),
            ("task.method", config.task.method == "taught" and not self.jobs),
            ("control.error_injection_seed", config.control.error_injection_seed is not None and not self.spoil),
        ):
            if missing:
                remedy = "give GncNode substitutes=steadyhook_tools.baselines.substitutes(config)"
                raise InputError(f"{key}: this asks for a part that is not flight code; {remedy}")
