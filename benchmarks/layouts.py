"""Random obstacle layouts, flown in closed loop with `poses` sensing under the paper's deck motion.

A brute-force search on the true boxes, which shares no code with the planner, says which layouts have a route.
Exits 1 if any run strikes or exceeds a limit, or if under 90% of the layouts that have a route end inserted.

    python benchmarks/layouts.py [--first-seed N] [--count N] [--workers N]
"""

import argparse
import json
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from steadyhook.config import Config

CONFIG = Config()
CLEARANCE_M = 0.05  # That a route must keep with the payload hanging still: the amplitude of the deck's motion.
START_CLEARANCE_M = 0.2  # The payload swings freely until the controller has learnt the deck's motion.
STEP_M = 0.02
LEAST_INSERTED = 0.9
LIMIT_S = 45


class Layout(NamedTuple):
    start_m: list[float]
    boxes_m: np.ndarray  # n × 2 × 3: the low and the high corners.
    kinds: list[str]


def block(center, size, height):
    (x, y), (dx, dy) = center, np.divide(size, 2)
    return [[x - dx, y - dy, 0.0], [x + dx, y + dy, height]]


def feature(kind, rng, start_slew):
    """The boxes of one kind of obstacle. Most stand between the start and the receptacle."""
    slew = start_slew * rng.uniform(0.3, 0.75)
    outward = np.array((math.cos(slew), math.sin(slew)))
    along = int(abs(outward[1]) > abs(outward[0]))  # The deck axis that lies most nearly across the way.

    def wall(center, length, height):
        return block(center, np.roll((length, rng.uniform(0.05, 0.3)), along), height)

    if kind == "wall":
        return [wall(outward * rng.uniform(1.4, 2.0), rng.uniform(0.6, 1.6), rng.uniform(0.3, 1.2))]
    if kind == "tall wall":  # From the outside in, so that the way round is close to the crane.
        return [wall(outward * rng.uniform(2.0, 2.4), rng.uniform(0.8, 1.6), rng.uniform(1.4, 2.4))]
    if kind == "post":
        return [block(outward * rng.uniform(1.0, 2.3), rng.uniform(0.06, 0.25, 2), rng.uniform(1.1, 2.6))]
    if kind == "gap":
        middle, offset = outward * rng.uniform(1.5, 1.9), np.roll((rng.uniform(0.2, 1.0) / 2 + 0.3, 0.0), along)
        return [wall(middle + side * offset, 0.6, rng.uniform(0.8, 1.6)) for side in (-1, 1)]
    if kind == "beside":
        size, bearing = rng.uniform(0.1, 0.4, 2), rng.uniform(0, 2 * math.pi)
        direction = np.array((math.cos(bearing), math.sin(bearing)))
        offset = direction / np.abs(direction).max() * (size / 2 + rng.uniform(0.15, 0.5))
        return [block(CONFIG.receptacle.position_m[:2] + offset, size, rng.uniform(0.2, 1.0))]
    if kind == "mast":  # Too tall and too near the crane for the boom to pass.
        return [block(outward * rng.uniform(0.5, 0.9), rng.uniform(0.1, 0.2, 2), rng.uniform(2.6, 3.2))]
    return [
        block((rng.uniform(0.6, 2.5), rng.uniform(-2.0, 2.0)), rng.uniform(0.15, 0.6, 2), rng.uniform(0.1, 0.8))
        for _ in range(rng.integers(2, 6))
    ]


def random_layout(seed):
    """Drawn again only if something stands on the receptacle or too near the payload or the boom at the start."""
    rng = np.random.default_rng(seed)
    shares = {"wall": 0.24, "tall wall": 0.1, "post": 0.14, "gap": 0.12, "beside": 0.2, "mast": 0.04, "crates": 0.16}
    kinds = rng.choice(list(shares), rng.integers(2, 5), replace=False, p=list(shares.values())).tolist()
    while True:
        slew, radius = rng.choice((-1, 1)) * math.radians(rng.uniform(35, 100)), rng.uniform(1.2, 2.0)
        start = np.round((radius * math.cos(slew), radius * math.sin(slew), rng.uniform(0.25, 0.8)), 3)
        boxes = np.round([box for kind in kinds for box in feature(kind, rng, slew)], 3)
        on_receptacle = any(footprint_distance(box, *CONFIG.receptacle.position_m[:2]) < 0.15 for box in boxes)
        if not on_receptacle and start[2] >= lowest_clear(boxes, *start[:2], START_CLEARANCE_M):
            return Layout(start.tolist(), boxes, kinds)


def footprint_distance(box, x, y):
    (x0, y0, _), (x1, y1, _) = box
    return np.sqrt((x - np.clip(x, x0, x1)) ** 2 + (y - np.clip(y, y0, y1)) ** 2)


def tip_height(x, y):
    return CONFIG.crane.pivot_height_m + np.sqrt(CONFIG.crane.boom_length_m**2 - x**2 - y**2)


def lowest_clear(boxes, x, y, clearance):
    """The lowest bottom that hangs clear of the deck and the boxes, or infinity where the boom is not clear."""
    crane = CONFIG.crane
    x, y = np.asarray(x), np.asarray(y)
    lowest, gap = np.full(x.shape, clearance), crane.boom_diameter_m / 2 + clearance
    rise = tip_height(x, y) - crane.pivot_height_m
    shares = np.linspace(0, 1, round(crane.boom_length_m / STEP_M))[:, None]
    for box in boxes:
        top = box[1, 2]
        under = footprint_distance(box, x, y) < CONFIG.payload.diameter_m / 2 + clearance
        lowest = np.where(under, np.maximum(lowest, top + clearance), lowest)
        # Only a boom that points near the box can touch it.
        (center_x, center_y), size = box[:, :2].mean(axis=0), np.linalg.norm(box[1, :2] - box[0, :2])
        near = np.abs(x * center_y - y * center_x) < (size / 2 + gap) * np.hypot(x, y)
        near &= x * center_x + y * center_y > -(size / 2 + gap) * np.hypot(x, y)
        above = np.maximum(crane.pivot_height_m + shares * rise[near] - top, 0)
        touches = (footprint_distance(box, shares * x[near], shares * y[near]) ** 2 + above**2 < gap**2).any(axis=0)
        lowest[near] = np.where(touches, np.inf, lowest[near])
    return lowest


def has_route(layout):
    """Flood every clear slew, radius and height from the start, and see if the flood reaches over the receptacle."""
    crane, receptacle = CONFIG.crane, CONFIG.receptacle
    lip_x, lip_y, lip_z = receptacle.position_m
    if (
        lowest_clear(layout.boxes_m, lip_x, lip_y, CLEARANCE_M)
        > lip_z - receptacle.cone_depth_m - receptacle.seat_depth_m
    ):
        return False
    slews = np.arange(math.radians(crane.slew_min_deg), math.radians(crane.slew_max_deg), STEP_M / 2)
    radii, heights = np.arange(*crane.reach_m, STEP_M), np.arange(0, crane.boom_length_m, STEP_M)
    x, y = np.outer(np.cos(slews), radii), np.outer(np.sin(slews), radii)
    half = receptacle.cone_diameter_m / 2
    solids = np.concatenate((layout.boxes_m, [[[lip_x - half, lip_y - half, 0], [lip_x + half, lip_y + half, lip_z]]]))
    tether = tip_height(x, y)[..., None] - CONFIG.payload.length_m - heights
    clear = (heights >= lowest_clear(solids, x, y, CLEARANCE_M)[..., None]) & (tether >= crane.tether_min_m)
    regions, _ = ndimage.label(clear & (tether <= crane.tether_max_m))

    def region(px, py, pz):
        wanted = ((slews, math.atan2(py, px)), (radii, math.hypot(px, py)), (heights, pz))
        return regions[tuple(np.abs(values - value).argmin() for values, value in wanted)]

    return bool(region(*layout.start_m) == region(lip_x, lip_y, lip_z + CONFIG.task.hover_height_m) > 0)


def settings(layout):
    """The layout as `--set` values."""
    boxes = ", ".join(f"{{min_m = {low}, max_m = {high}}}" for low, high in layout.boxes_m.tolist())
    return [f"task.start_m={json.dumps(layout.start_m)}", f"obstacles=[{boxes}]"]


def run(seed):
    from steadyhook_tools.simulation import simulate

    layout = random_layout(seed)
    return layout, has_route(layout), simulate("obstacles", seed, [*settings(layout), f"duration_s={LIMIT_S}"])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=50)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.count)
    routed = inserted = unsafe = held_off = 0
    with ProcessPoolExecutor(options.workers) as pool:
        for seed, (layout, route, result) in zip(seeds, pool.map(run, seeds), strict=True):
            routed += route
            inserted += route and result.outcome == "inserted"
            unsafe += result.unsafe
            held_off += not route and result.outcome == "held_off"
            detail = f"{result.insertion_time_s:.1f} s" if result.outcome == "inserted" else result.reason
            kinds = ", ".join(layout.kinds)
            print(f"{seed:4} {kinds:32} {'route' if route else 'no route':9} {result.outcome:9} {detail}", flush=True)
    print(f"layouts: {len(seeds)}, struck or exceeded: {unsafe} (limit 0)")
    print(f"with a route: {routed}, inserted: {inserted} (at least {LEAST_INSERTED:.0%})")
    print(f"without a route: {len(seeds) - routed}, held off: {held_off}")
    return int(unsafe > 0 or inserted < LEAST_INSERTED * routed)


if __name__ == "__main__":
    sys.exit(main())
