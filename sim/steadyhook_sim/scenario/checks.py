"""Refuses a scenario that the crane could not start from, or a track that it could not follow."""

import math
from collections.abc import Sequence

import numpy as np

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.config.crane import Crane
from steadyhook.errors import InputError
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook.reference import Track
from steadyhook.scripted.cues import Order
from steadyhook_sim.scenario.hardware import PER_DRIVE, Hardware, PlantTable
from steadyhook_sim.scenario.site import OWN_DECK, Site, Solid
from steadyhook_sim.scenario.tables import Fault, Scenario, Start
from steadyhook_sim.shapes import Funnel, Xyz, beam_names, segment_to_box_m

TRACK_SAMPLES = 10_000  # Between rows, a straight line can leave the ring that the boom reaches.
# The physics step of 1 ms is stable up to 2,000 rad/s. The swing needs room for the tension of a snatch.
FASTEST_BOUNCE_RADPS, FASTEST_SWING_RADPS = 1000.0, 300.0


def with_usual_start(scenario: Scenario, config: Config) -> Scenario:
    """The reference's, at this machine's size. If the crane cannot reach that, beside the receptacle instead."""
    x, y, z = (config.scale * each for each in Start().start_m)
    lip_x, lip_y, lip = config.receptacle.position_m
    reach, bearing = math.hypot(lip_x, lip_y), math.atan2(lip_y, lip_x)
    beside = [
        (reach * math.cos(bearing + turn), reach * math.sin(bearing + turn), lip + config.task.hover_height_m)
        for turn in math.atan2(y, x) * np.array((1, -1, 0.5, -0.5, 0))
    ]
    out_of_reach = config.why_unreachable((x, y, z))
    points = ((x, y, z), *(beside if out_of_reach or config.receptacle.surface_m else ()), Start().start_m)
    starts = (scenario.task.model_copy(update={"start_m": point}) for point in points)
    choices = [scenario.model_copy(update={"task": start}) for start in starts]
    return next((choice for choice in choices if not _why_not_start(choice, config)), choices[0])


def check_start(scenario: Scenario, config: Config) -> None:
    if 0 < config.crane.hook_mass_kg < (least_kg := _lightest_block_kg(scenario, config)):
        raise InputError(
            f"crane.hook_mass_kg: with this load, wire and pennant, a block of less than {least_kg:.3g} kg vibrates "
            "too quickly to be simulated; leave it out, with hook_mass_kg and pennant_m 0"
        )
    if cause := _why_not_start(scenario, config):
        x, y, z = scenario.task.start_m
        raise InputError(f"task.start_m: the payload cannot start at ({x:g}, {y:g}, {z:g}) m, because {cause}")
    if (axis := scenario.task.swing_axis) and config.task.kind != "lift_off":
        joints = Machine.of(config.crane).hanging_joints(scenario.task.start_m, config.payload.length_m)
        tip_m = Machine.of(config.crane).tip_m(joints)
        aside_m = tip_m - (joints[-1] + config.payload.length_m) * np.array(axis)
        if cause := _why_not_clear(scenario, config, aside_m.tolist(), joints):
            raise InputError(f"task.start_swing_deg: the payload cannot be pulled so far aside, because {cause}")


def _lightest_block_kg(scenario: Scenario, config: Config) -> float:
    """It bounces on the wire's stiffness, and swings between wire and pennant on their tension over their lengths."""
    crane, table = config.crane, scenario.plant
    stiffest = Hardware.draw(table.model_copy(update={"kind": table.kind.replace("poor", "ordinary")}), crane, 0)
    along_npm = stiffest.wire_npm(Machine.of(crane).span_m + crane.tether_min_m)
    lines_m = (crane.tether_min_m - crane.pennant_m, crane.pennant_m or config.payload.length_m)
    across_npm = config.payload.mass_kg * GRAVITY_MPS2 * sum(1 / length_m for length_m in lines_m)
    return max(along_npm / FASTEST_BOUNCE_RADPS**2, across_npm / FASTEST_SWING_RADPS**2)


def _why_not_start(scenario: Scenario, config: Config) -> str | None:
    crane, payload, bottom = config.crane, config.payload, scenario.task.start_m
    if bottom[2] <= min(config.receptacle.surface_m, 0.0):
        return "that is not above the deck"
    if cause := config.why_unreachable(bottom):
        return cause
    joints = Machine.of(crane).hanging_joints(bottom, payload.length_m)
    return _why_not_clear(scenario, config, bottom, joints)


def _why_not_clear(scenario: Scenario, config: Config, bottom: Xyz, joints: Array) -> str | None:
    machine = Machine.of(config.crane)
    tip, beams = machine.tip_m(joints), dict(zip(beam_names(machine), machine.beams_m(joints), strict=True))
    crane, payload, (x, y, z) = config.crane, config.payload, bottom
    radius, funnel = payload.diameter_m / 2, Funnel.of(config.receptacle, config.receptacle.nearest(bottom))
    off_axis = funnel.off_axis_m(bottom)
    inside = off_axis + radius < funnel.inner_radius_m(z)
    beside = off_axis - radius > funnel.lip_radius_m + funnel.wall_m
    if z <= funnel.lip_m and tip[2] > funnel.foot_m and not (inside or beside or config.receptacle.area_m):
        return "it or its tether would be in the receptacle's wall"
    boxes = [Solid(f"obstacles[{index}]", each.min_m, each.max_m) for index, each in enumerate(scenario.obstacles)]
    for box in (*boxes, *Site.of(config, scenario).solids):
        (x, y, z), low, high = box.on_own_axes(bottom), box.min_m, box.max_m
        aside = math.hypot(max(low[0] - x, 0, x - high[0]), max(low[1] - y, 0, y - high[1]))
        if aside <= radius and z <= high[2] and low[2] <= tip[2]:
            return f"it or its tether would be inside {box.name}"
        for name, ends in list(beams.items())[box.name == OWN_DECK :]:  # The first beam is mounted on that deck.
            if (
                segment_to_box_m(box.on_own_axes(ends[0]), box.on_own_axes(ends[1]), low, high)
                <= crane.boom_diameter_m / 2
            ):
                return f"{name} would be inside {box.name}"
    return None


def check_drives(plant: PlantTable, faults: Sequence[Fault], orders: Sequence[Order], crane: Crane) -> None:
    names = Machine.of(crane).names
    drives = f"a {crane.kind} crane has {', '.join(names)}"
    for key in PER_DRIVE:
        if (values := getattr(plant, key)) is not None and len(values) not in (1, len(names)):
            raise InputError(f": plant.{key}: give one number, or one for each drive: {drives}")
    for index, fault in enumerate(faults):
        if fault.kind == "stall" and fault.source not in names:
            raise InputError(f": faults[{index}].source: there is no {fault.source} to stall: {drives}")
    for index, order in enumerate(orders):
        if len(order.direction or ()) > len(names):
            raise InputError(f": orders[{index}].direction: give one number for each drive: {drives}")


def check_receptacles(scenario: Scenario, config: Config) -> None:
    if (scenario.other_vessel or scenario.platform) and config.receptacle.others_m:
        raise InputError("receptacle.others_m: further receptacles cannot be simulated with other_vessel or platform")


def check_area(scenario: Scenario, config: Config) -> None:
    if not (area_m := config.receptacle.area_m):
        return
    if vessel := scenario.other_vessel:
        x, y, _ = config.receptacle.position_m
        reach_m = math.hypot(x, y)
        needed = (area_m[0] * abs(x) + area_m[1] * abs(y)) / 2 / reach_m**2
        if vessel.edge_share < needed:
            raise InputError(
                f"other_vessel.edge_share: the area would overhang its deck; it takes {needed:.3g} or more"
            )


def check_track(scenario: Scenario, config: Config) -> None:
    if config.task.kind != "track" or config.task.file is None:
        return
    try:
        track = Track.load(config.task.file)
    except InputError as error:
        raise InputError(f"task.file: {error}") from None
    rows_s = track.times_s[(track.times_s >= 0) & (track.times_s <= scenario.duration_s)]
    times_s = np.union1d(rows_s, np.linspace(0, scenario.duration_s, TRACK_SAMPLES))
    points = track(times_s)
    x, y, z = points.T
    reach = Machine.of(config.crane).range
    sweep, outreach = reach.split(x, y)
    # Each travel limit bounds one of these, so their extremes decide for the whole track.
    bounded = (outreach, sweep, reach.highest_m(outreach) - z, reach.lowest_m(outreach) - z, z)
    extremes = {int(pick(values)) for values in bounded for pick in (np.argmin, np.argmax)}
    for index in sorted(extremes):
        cause = config.why_unreachable(points[index])
        if cause or z[index] <= min(config.receptacle.surface_m, 0.0):
            raise InputError(
                f"task.file: {config.task.file}: the crane cannot reach the track at t_s = {times_s[index]:.2f}, "
                f"because {cause or 'it is not above the deck'}"
            )
