"""What the cameras see, as a MuJoCo model in the deck frame. It is drawn, never simulated.

Whatever stands within the crane's reach is also in the plant and is judged. The rest of the clutter is paint on the
deck, or stands beyond where the payload can swing.
"""

import math
from collections.abc import Sequence

import mujoco
import numpy as np
from scipy.ndimage import gaussian_filter

from steadyhook.arrays import Array
from steadyhook.config import Config
from steadyhook.machine import Machine
from steadyhook_sim.plant.contacts import TETHER_RADIUS_M
from steadyhook_sim.scenario import Obstacle
from steadyhook_sim.scenario.site import HOLD, OTHER_DECK, Site
from steadyhook_sim.shapes import Funnel, block_radius_m

DECK_TEXELS = 1024
SKIN_TEXELS = 64
FACETS = 32
CLUTTER = 28
PEDESTAL_PER_BOOM_DIAMETER = 3.0
PAINTS = ((0.75, 0.65, 0.15), (0.6, 0.2, 0.15), (0.2, 0.3, 0.5), (0.25, 0.4, 0.3), (0.45, 0.33, 0.2), (0.8, 0.8, 0.78))
MARKINGS = ((0.8, 0.68, 0.12), (0.15, 0.5, 0.22), (0.7, 0.18, 0.14), (0.15, 0.3, 0.62), (0.85, 0.42, 0.1))
MARKING_TEXELS, LINE_TEXELS = 128, 3  # A 6 m area has white lines 14 cm wide.
PAINT_SIDES = 0.0005  # How far the marking is drawn above its deck, in its own sides, so that it is drawn in front.
SLING_DIAGONALS = 0.004  # A sling's radius.
SEA_REACHES = 0.15  # How far the sea lies under the lower deck, in the crane's reach.


def build_scene(config: Config, obstacles: Sequence[Obstacle], rng: np.random.Generator, site: Site) -> mujoco.MjModel:
    """The geoms named beam i, tether, payload, screen, sky and obstacles[i] are placed anew for each frame.

    So are any block, pennant and sling i; and where the site has a berth, the sea, the receptacle and what is named
    carried. A landing area's marking is named receptacle.
    """
    crane, payload, cameras = config.crane, config.payload, (config.cameras.boom, config.cameras.tip)
    machine, berth = Machine.of(crane), site.berth
    reach_m = machine.span_m + payload.length_m
    pipe_color, paints = _drab(rng), [*PAINTS, _drab(rng)]
    spec = mujoco.MjSpec()
    spec.visual.global_.offwidth = max(camera.width for camera in cameras)
    spec.visual.global_.offheight = max(camera.height for camera in cameras)
    quality, stacks = spec.visual.quality, 8 if crane.hook_mass_kg else 2  # Only a ball needs more than 2.
    quality.offsamples, quality.shadowsize, quality.numslices, quality.numstacks, quality.numquads = (
        0,
        0,
        FACETS,
        stacks,
        1,
    )
    _add_material(spec, "deck", _deck_paint(rng, [*paints, pipe_color]))
    _add_material(spec, "worn", 0.85 + _stains(rng, SKIN_TEXELS, 0.06)[..., None] * np.ones(3))

    def add(kind: str, size: Sequence[float], color: Sequence[float], material: str = "worn", **keys: object) -> None:
        shape = getattr(mujoco.mjtGeom, f"mjGEOM_{kind.upper()}")
        spec.worldbody.add_geom(type=shape, size=size, rgba=(*color, 1), material=material, **keys)

    pedestal_m = PEDESTAL_PER_BOOM_DIAMETER * crane.boom_diameter_m / 2
    add("box", (1, 1, 1), (0.35, 0.4, 0.3), name="screen")
    if payload.size_m:
        add("box", [side / 2 for side in payload.size_m], paints[rng.integers(len(paints))], name="payload")
        for index in range(4):
            add("cylinder", (SLING_DIAGONALS * payload.diameter_m, 1, 0), (0.3, 0.3, 0.3), name=f"sling {index}")
    else:
        add("cylinder", (payload.diameter_m / 2, payload.length_m / 2, 0), pipe_color, name="payload")
    add("cylinder", (TETHER_RADIUS_M, 1, 0), (0.6, 0.6, 0.6), name="tether")
    if crane.hook_mass_kg:
        add("sphere", (block_radius_m(config), 0, 0), PAINTS[0], name="block")
        add("cylinder", (TETHER_RADIUS_M, 1, 0), (0.6, 0.6, 0.6), name="pennant")
    for index in range(len(machine.beams)):
        add("cylinder", (crane.boom_diameter_m / 2, machine.span_m / 2, 0), (0.15, 0.15, 0.15), name=f"beam {index}")
    if machine.chain.links[0].turns:
        half_m = crane.pivot_height_m / 2
        add("cylinder", (pedestal_m, half_m, 0), (0.7, 0.7, 0.7), pos=(0, 0, half_m))
    receptacle_color = _drab(rng)
    if area_m := config.receptacle.area_m:
        _add_material(spec, "marking", _marking_paint(rng))
        half = (area_m[0] / 2, area_m[1] / 2, PAINT_SIDES * min(area_m))
        add("box", half, (1, 1, 1), "marking", name=receptacle_geom(0), pos=config.receptacle.position_m)
    for index in range(0 if area_m else len(config.receptacle.lips_m)):
        name, (vertices, faces) = receptacle_geom(index), _receptacle_mesh(Funnel.of(config.receptacle, index))
        spec.add_mesh(name=name, uservert=vertices.ravel(), userface=faces.ravel())
        add("mesh", (1, 1, 1), receptacle_color, material="", name=name, meshname=name)
    for index, obstacle in enumerate(obstacles):
        half = (np.subtract(obstacle.max_m, obstacle.min_m) / 2).tolist()
        add("box", half, paints[rng.integers(len(paints))], name=f"obstacles[{index}]")
    for index in range(CLUTTER):
        bearing = math.tau * (index + rng.random()) / CLUTTER
        spare_pipe = index % 3 == 0
        width, depth, height = (reach_m * rng.uniform((0.04, 0.04, 0.05), (0.16, 0.16, 0.45))).tolist()
        distance = reach_m * rng.uniform(1.05, 1.3) + math.hypot(width, depth)
        place = (distance * math.cos(bearing), distance * math.sin(bearing), height)
        if berth and distance * math.cos(bearing - berth.bearing_rad) > berth.own_edge_m:
            continue
        if spare_pipe:
            radius_m = width / 4 if payload.size_m else payload.diameter_m * rng.uniform(0.5, 2)
            add("cylinder", (radius_m, height, 0), pipe_color, pos=place)
        else:
            add("box", (width, depth, height), paints[rng.integers(len(paints))], pos=place)
    half_m = 1.7 * reach_m
    decks: dict[str, dict[str, object]] = {} if site.floor == HOLD else {"deck": {}}
    if berth:
        turn = (math.cos(berth.bearing_rad / 2), 0, 0, math.sin(berth.bearing_rad / 2))
        decks["deck"] = {"pos": (*berth.center_m(berth.own_edge_m - half_m), 0), "quat": turn}
        if site.floor == OTHER_DECK:
            middle_m = (*berth.center_m(berth.other_edge_m + half_m), config.receptacle.surface_m)
            decks["carried deck"] = {"pos": middle_m, "quat": turn}
    for index, solid in enumerate(site.solids if site.floor == HOLD else site.structure):
        low, high = np.array(solid.min_m), np.array(solid.max_m)
        add("box", ((high - low) / 2).tolist(), (1, 1, 1), "deck", name=f"carried {index}", pos=(low + high) / 2)
    for name, placing in decks.items():
        add("plane", (half_m, half_m, 2 * reach_m), (1, 1, 1), "deck", name=name, **placing)
    if berth:
        below_m = min(config.receptacle.surface_m, 0.0) - SEA_REACHES * reach_m
        add("plane", (half_m, half_m, 2 * reach_m), (0.15, 0.25, 0.3), name="sea", pos=(0, 0, below_m))
    spec.add_material(name="sky", emission=0.25, specular=0)
    add("box", (1, 1, 1), (0.62, 0.7, 0.78), material="sky", name="sky")
    for geom in spec.geoms:
        geom.contype = geom.conaffinity = 0
    return spec.compile()


def receptacle_geom(index: int) -> str:
    return f"receptacle {index + 1}" if index else "receptacle"


def _drab(rng: np.random.Generator) -> tuple[float, ...]:
    """Some grey or off-white, like much else on a deck."""
    return tuple(rng.uniform(0.5, 0.85) + rng.uniform(-0.04, 0.04, 3))


def _stains(rng: np.random.Generator, texels: int, deviation: float) -> Array:
    layers = [gaussian_filter(rng.normal(size=(texels, texels)), blur, mode="wrap") for blur in (0.7, 4)]
    return np.sum([layer / layer.std() for layer in layers], axis=0) * deviation / math.sqrt(len(layers))


def _deck_paint(rng: np.random.Generator, paints: Sequence[Sequence[float]]) -> Array:
    """Stained plates, with painted lines and patches, some of them in the payload's own colour."""
    paint = np.tile(rng.uniform(0.3, 0.5) + rng.uniform(-0.05, 0.05, 3), (DECK_TEXELS, DECK_TEXELS, 1))
    paint[:: DECK_TEXELS // 12] *= 0.6
    paint[:, :: DECK_TEXELS // 8] *= 0.6
    for index in range(160):
        row, column = rng.integers(DECK_TEXELS, size=2)
        rows, columns = rng.permutation((4, int(rng.integers(40, 160)))) if index % 2 else rng.integers(10, 45, 2)
        paint[row : row + rows, column : column + columns] = rng.choice(paints)
    return paint * (1 + _stains(rng, DECK_TEXELS, 0.08))[..., None]


def _marking_paint(rng: np.random.Generator) -> Array:
    """A worn field of one colour, with a white border and a white cross. The deck has patches of like colours."""
    paint = np.tile(rng.choice(MARKINGS), (MARKING_TEXELS, MARKING_TEXELS, 1))
    middle, arm = (
        slice(MARKING_TEXELS // 2 - 1, MARKING_TEXELS // 2 + 1),
        slice(MARKING_TEXELS * 3 // 8, -MARKING_TEXELS * 3 // 8),
    )
    paint[:LINE_TEXELS] = paint[-LINE_TEXELS:] = paint[:, :LINE_TEXELS] = paint[:, -LINE_TEXELS:] = 0.85
    paint[middle, arm] = paint[arm, middle] = 0.85
    paint[_stains(rng, MARKING_TEXELS, 1.0) > 2.0] = 0.4  # Scraped down to the plate.
    return paint * (1 + _stains(rng, MARKING_TEXELS, 0.08))[..., None]


def _add_material(spec: mujoco.MjSpec, name: str, image: Array) -> None:
    texture = spec.add_texture(name=name, type=mujoco.mjtTexture.mjTEXTURE_2D, nchannel=3)
    texture.height, texture.width = image.shape[:2]
    texture.data = (255 * image.clip(0, 1)).astype(np.uint8).tobytes()
    spec.add_material(name=name, specular=0.1).textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = name


def _receptacle_mesh(funnel: Funnel) -> tuple[Array, np.ndarray]:
    """The wall's outline, up the outside and down the inside, turned about the axis."""
    lip, tube, wall = funnel.lip_radius_m, funnel.tube_radius_m, funnel.wall_m
    radii = np.array((tube + wall, tube + wall, lip + wall, lip, tube, tube))
    heights = np.array((funnel.foot_m, funnel.throat_m, funnel.lip_m, funnel.lip_m, funnel.throat_m, funnel.foot_m))
    angles = math.tau * np.arange(FACETS) / FACETS
    x, y = funnel.x_m + np.outer(radii, np.cos(angles)), funnel.y_m + np.outer(radii, np.sin(angles))
    vertices = np.stack(np.broadcast_arrays(x, y, heights[:, None]), axis=-1)
    here = np.arange(x.size).reshape(x.shape)
    after, next_here = np.roll(here, -1, axis=1), np.roll(here, -1, axis=0)
    next_after = np.roll(after, -1, axis=0)
    return vertices, np.stack((here, after, next_after, here, next_after, next_here), axis=-1)
