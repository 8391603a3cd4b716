"""How the lift stands against the configuration's `[limits]`, from what is measured and estimated."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from steadyhook.arrays import from_vector
from steadyhook.job import Job, mass
from steadyhook.msg.control_pb2 import GncState
from steadyhook_operator.plain import number
from steadyhook_operator.readings import Readings
from steadyhook_operator.ship_motion import DeckPose

NEAR = 0.9  # Of a limit: where a crane's rated capacity indicator gives its first warning.


class Wire(NamedTuple):
    """None where it is not known."""

    tension_ratio: float | None
    off_lead_deg: float | None
    side_lead_deg: float | None


def wire_of(job: Job, state: GncState, readings: Readings, deck: DeckPose | None) -> Wire:
    """Plumb is known only with the deck's tilt. A slack wire, or one with no load on it, has no lead to speak of."""
    joints, estimate = readings.fresh("joints"), state.estimate
    ratio = number(joints.tension_n / job.weight_n, 3) if joints and joints.HasField("tension_n") else None
    if deck is None or state.load in ("landed", "released") or not state.HasField("estimate"):
        return Wire(ratio, None, None)
    tip_m, top_m = (from_vector(end).tolist() for end in (estimate.tip_m, estimate.top_m))
    leads_rad = job.leads_rad(tip_m, top_m, (*deck.tilt_rad, 0.0))
    return Wire(ratio, *(number(math.degrees(lead), 2) for lead in leads_rad))


def gauges(job: Job, readings: Readings, deck: DeckPose | None) -> list[dict[str, Any]]:
    """One line for each limit that is stated. The tension's needs a winch that reports it."""
    state = readings.fresh("gnc_state")
    if state is None or not state.HasField("estimate"):
        return []
    found = _shares(job, state, wire_of(job, state, readings, deck))
    return [{"text": text, "level": "fault" if share > 1 else "wait" if share > NEAR else ""} for text, share in found]


def _shares(job: Job, state: GncState, wire: Wire) -> Iterator[tuple[str, float]]:
    """Each line, with the share of its limit that is used."""
    limits, tip = job.limits, state.estimate.tip_m
    radius_m = job.radius_m((tip.x, tip.y))
    if math.isfinite(radius_m) and (rating_kg := limits.rating_kg(radius_m)) is not None:
        load_kg = job.crane.hook_mass_kg if state.load == "released" else job.mass_kg
        yield f"Load {mass(load_kg)}, {job.rating((tip.x, tip.y))}", load_kg / max(rating_kg, 1e-9)
    for name, lead_deg, limit_deg in (
        ("Off-lead", wire.off_lead_deg, limits.off_lead_deg),
        ("Side-lead", wire.side_lead_deg, limits.side_lead_deg),
    ):
        if limit_deg is not None:
            shown = "–" if lead_deg is None else f"{abs(lead_deg):.1f}°"
            yield f"{name} {shown} of {limit_deg:g}°", abs(lead_deg or 0.0) / limit_deg
    if (ratio := wire.tension_ratio) is not None:
        slack = limits.least_tension_ratio / max(ratio, 1e-9) if state.load == "hanging" else 0.0
        text = f"Tension {ratio:.2f} weights, of {limits.least_tension_ratio:g} to {limits.tension_ratio:g}"
        yield text, max(ratio / limits.tension_ratio, slack)
