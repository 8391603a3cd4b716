"""What the wire has put the crane through, against the configuration's `[limits]`."""

import math
from typing import NamedTuple

from steadyhook.config import Config
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.msg.simulation_pb2 import Verdict
from steadyhook_sim.plant import Plant

LOADED_WEIGHTS = 0.5  # With less pull than this on a load that is down, the wire's angle and radius strain nothing.


class Pull(NamedTuple):
    """The wire at one instant."""

    tension_n: float
    off_lead_rad: float = 0.0  # From plumb, positive as the outreach grows. For a gantry that is along its girder.
    side_lead_rad: float = 0.0
    radius_m: float = 0.0  # The tip's outreach.

    @classmethod
    def of(cls, plant: Plant) -> "Pull":
        tip_m, deck = plant.tip_m, plant.deck
        x, y, z = plant.wire_end_m
        x, y, z = deck.to_world((x - tip_m[0], y - tip_m[1], z - tip_m[2]))
        slews = plant.machine.chain.links[0].turns
        out_x, out_y, _ = deck.to_world((tip_m[0], tip_m[1], 0.0) if slews else (0.0, 1.0, 0.0))
        bearing = math.atan2(out_y, out_x)
        cos, sin = math.cos(bearing), math.sin(bearing)
        leads = math.atan2(x * cos + y * sin, -z), math.atan2(y * cos - x * sin, -z)
        return cls(plant.wire.tension_n, *leads, math.hypot(*tip_m[:2]) if slews else abs(tip_m[1]))


class Loads:
    """Keeps the extremes. `exceeded_s` is when a limit was first passed."""

    def __init__(self, config: Config) -> None:
        self._limits = config.limits
        self._mass_kg = config.payload.mass_kg + config.crane.hook_mass_kg
        self._worst: dict[str, float] = {}  # By the key of its limit.
        self._passed_s: dict[str, float] = {}
        self._overload = ""

    @property
    def exceeded_s(self) -> float | None:
        return min(self._passed_s.values(), default=None)

    @property
    def excess(self) -> str:
        """Each limit that was passed, in order of time, with the worst that it came to."""
        return "; ".join(f"{self._describe(key)}, first at {time_s:.2f} s" for key, time_s in self._passed_s.items())

    def observe(self, time_s: float, pull: Pull, hangs_free: bool) -> None:
        ratio = pull.tension_n / (self._mass_kg * GRAVITY_MPS2)
        self._note("tension_ratio", ratio, time_s)
        if hangs_free:
            self._note("least_tension_ratio", ratio, time_s, sign=-1)
        if not (hangs_free or ratio >= LOADED_WEIGHTS):
            return
        self._note("off_lead_deg", abs(math.degrees(pull.off_lead_rad)), time_s)
        self._note("side_lead_deg", abs(math.degrees(pull.side_lead_rad)), time_s)
        rating_kg = self._limits.rating_kg(pull.radius_m)
        if rating_kg is not None and self._mass_kg > rating_kg and not self._overload:
            self._overload = f"at a radius of {pull.radius_m:.3g} m, where limits.rated_load_kg is {rating_kg:.6g}"
            self._passed_s["rated_load_kg"] = time_s

    def add_to(self, verdict: Verdict) -> None:
        for key, value in self._worst.items():
            setattr(verdict, "peak_tension_ratio" if key == "tension_ratio" else key, value)
        if (exceeded_s := self.exceeded_s) is not None:
            verdict.exceeded_s = exceeded_s

    def _note(self, key: str, value: float, time_s: float, sign: int = 1) -> None:
        if key in self._worst and sign * value <= sign * self._worst[key]:
            return
        self._worst[key], limit = value, getattr(self._limits, key)
        if limit is not None and sign * value > sign * limit:
            self._passed_s.setdefault(key, time_s)

    def _describe(self, key: str) -> str:
        if key == "rated_load_kg":
            return f"{self._mass_kg:g} kg hung {self._overload}"
        what = {
            "tension_ratio": "the wire pulled {:.2f} times the hanging weight",
            "least_tension_ratio": "the wire slackened to {:.2f} of the hanging weight",
            "off_lead_deg": "the off-lead reached {:.1f}°",
            "side_lead_deg": "the side-lead reached {:.1f}°",
        }[key]
        return f"{what.format(self._worst[key])}, where limits.{key} is {getattr(self._limits, key):g}"
