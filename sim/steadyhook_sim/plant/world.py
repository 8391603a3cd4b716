"""The MuJoCo model, in the world frame.

The payload is a free body, and any hook block is a free point with a ball round it. The deck, the drives and moving
obstacles are joints with so much inertia that the payload cannot push them, which the plant moves with true velocity
and acceleration. The pedestal's rocking, the slew gear's play and the boom's bend are free joints between those, which
carry the boom's real mass.
"""

import math
from collections.abc import Iterable, Sequence
from operator import sub

import mujoco

from steadyhook.config import Config
from steadyhook.config.rig import Payload
from steadyhook.kinematics import GRAVITY_MPS2
from steadyhook.machine import Machine
from steadyhook_sim.plant.structure import Rod, Structure
from steadyhook_sim.scenario import Hardware, Obstacle
from steadyhook_sim.scenario.site import Site, Solid
from steadyhook_sim.shapes import Funnel, Profile, Xyz, block_height_m, block_radius_m, receptacle_name, sling_height_m

STEP_S = 0.005  # The plant's step: one setpoint, one IMU sample.
SUBSTEPS = 5
PHYSICS_STEP_S = STEP_S / SUBSTEPS
FRICTION = 0.3  # PVC on PVC.
BOX_FRICTION = 0.5  # Steel on a timber deck.
FACETS = 24  # A mesh collides as its hull, so the cone and the tube are rings of convex staves.
HEAD_SHARE = 0.05  # The inertia of what slews with the boom but does not bend, over the boom's own.
PLAY_DRAG_PER_S = 2.0  # Grease: torque per unit of speed within the play, over the boom's inertia.
PAYLOAD, HOOK = "the payload", "the hook"
BLOCK_JOINTS = ("block x", "block y", "block z")
FREE_JOINTS = ("play", *BLOCK_JOINTS, "payload")
_LIGHT = '<inertial pos="0 0 0" mass="1e-6" diaginertia="1e-6 1e-6 1e-6"/>'
# Between bodies whose masses differ tenfold or more, a constraint must be this hard to give by less than a millimetre.
_HARD = f'solref{{0}}="{4 * PHYSICS_STEP_S} 1" solimp{{0}}="0.99 0.99 0.001"'


def driven_inertia(config: Config) -> float:
    return 1e7 * config.payload.mass_kg * max(Machine.of(config.crane).span_m, 1.0) ** 2


def build_model(
    config: Config, structure: Structure, obstacles: Sequence[Obstacle], site: Site, hardware: Hardware
) -> mujoco.MjModel:
    """Its driven joints are the deck's x, y, z, yaw, pitch and roll, the drives, moving obstacles and any other
    deck's six. The others are the structure's springs and the FREE_JOINTS, and the payload's comes last.

    A geom's name is what the judge calls it, up to any `#`.
    """
    crane, payload, funnel = config.crane, config.payload, Funnel.of(config.receptacle)
    top, span_m = payload.center_of_mass_m, structure.machine.span_m
    # The tether runs from a slider on the last link's axis over the tip, so that hoisting has a true velocity too.
    rope = crane.tether_max_m + span_m
    profiles = () if config.receptacle.area_m else funnel.profiles()
    staves = [_stave(profile, facet) for profile in profiles for facet in range(FACETS)]
    meshes = "".join(f'<mesh name="{i}" vertex="{_text(stave)}"/>' for i, stave in enumerate(staves))
    walls = "".join(
        f'<geom name="{receptacle_name(index)}#{i}" type="mesh" mesh="{i}" '
        f'pos="{x - funnel.x_m} {y - funnel.y_m} {-funnel.foot_m}"/>'
        for index, (x, y, _) in enumerate(config.receptacle.lips_m)
        for i in range(len(staves))
    )
    floating = (
        f'{_LIGHT}<joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 1 0"/>'
        '<joint type="slide" axis="0 0 1"/><joint axis="0 0 1"/><joint axis="0 1 0"/><joint axis="1 0 0"/>'
    )
    end, wire_m = "block" if crane.hook_mass_kg else "top", rope - crane.pennant_m
    hardness = 0.99 if crane.hook_mass_kg else 0.9
    # A rigid wire stops a load within this time. By Froude's law, or a larger crane's would be the harder for its size.
    stopping_s = 4 * PHYSICS_STEP_S * math.sqrt(max(hardware.size, 1.0))
    wire = f'limited="true" range="0 {wire_m}" solreflimit="{stopping_s} 1" '
    wire += f'solimplimit="{hardness} {hardness} 0.001"'
    if hardware.stretches:
        wire = f'springlength="0 {wire_m}" stiffness="1"'  # `Wire` sets the stiffness.
    foot_m = (funnel.x_m, funnel.y_m, funnel.foot_m)
    own = "".join(_solid(index, solid, (0, 0, 0)) for index, solid in enumerate(site.solids) if not solid.carried)
    carried = "".join(_solid(index, solid, foot_m) for index, solid in enumerate(site.solids) if solid.carried)
    holder = f'<body name="receptacle" pos="{_text(foot_m)}">{floating if site.berth else ""}{carried}{walls}</body>'
    own, other = (own, holder) if site.berth else (own + holder, "")
    block, corners, lines, ties = _block(config) if crane.hook_mass_kg else ("", "", "", "")
    model = mujoco.MjModel.from_xml_string(f"""
    <mujoco>
      <compiler inertiafromgeom="false"/>
      <option timestep="{PHYSICS_STEP_S}" gravity="0 0 {-GRAVITY_MPS2}" cone="elliptic" jacobian="dense">
        <flag multiccd="disable" island="disable" sensor="disable" actuation="disable" autoreset="disable"
              eulerdamp="disable"/>
      </option>
      <default>
        <joint armature="{driven_inertia(config)}"/>
        <geom contype="0" conaffinity="1" friction="{FRICTION}"
              solref="{3 * PHYSICS_STEP_S} 1" solimp="0.95 0.99 0.001"/>
      </default>
      <asset>{meshes}</asset>
      <worldbody>
        <body name="deck">
          {floating}{own}
          {"".join(_box(index, obstacle) for index, obstacle in enumerate(obstacles) if not obstacle.moves)}
          {_crane(structure, hardware, crane.boom_diameter_m, rope)}
          {"".join(_mover(index, obstacle) for index, obstacle in enumerate(obstacles) if obstacle.moves)}
        </body>
        {other}{block}
        <body name="payload" pos="{_text(_under_tip(config, top + crane.tether_min_m))}">
          <freejoint name="payload"/>
          {_payload(payload)}
          <site name="top" pos="0 0 {top}"/>{corners}
        </body>
      </worldbody>
      <tendon>
        <spatial {wire}>
          <site site="winch"/><site site="tip"/><site site="{end}"/>
        </spatial>
        {lines}
      </tendon>
      <equality>{ties}</equality>
    </mujoco>""")
    # The tolerance is relative to the mean inertia. Left alone, the driven joints would make the solver accept the
    # last step's answer, and that lag feeds the swing.
    model.opt.tolerance *= payload.mass_kg / model.stat.meaninertia
    return model


def _block(config: Config) -> tuple[str, str, str, str]:
    """Its body, the sites that it needs on the payload, the tendons that hold the payload, and the equalities."""
    crane, payload = config.crane, config.payload
    place = _under_tip(config, crane.tether_min_m - crane.pennant_m)
    joints = "".join(
        f'<joint name="{name}" type="slide" axis="{axis}" ref="{at_m}" armature="0"/>'
        for name, axis, at_m in zip(BLOCK_JOINTS, ("1 0 0", "0 1 0", "0 0 1"), place, strict=True)
    )
    shackled = not block_height_m(config)  # To a pipe's top, which it then cannot strike.
    body = (
        f'<body pos="{_text(place)}"><inertial pos="0 0 0" mass="{crane.hook_mass_kg}" diaginertia="1e-6 1e-6 1e-6"/>'
        f'<geom name="{HOOK}" size="{block_radius_m(config)}" contype="{1 if shackled else 3}" conaffinity="0"/>'
        f'{joints}<site name="block"/></body>'
    )
    ties = f'<weld name="made fast" body1="receptacle" body2="payload" active="false" {_HARD.format("")}/>'
    if shackled:
        return body, "", "", f'{ties}<connect site1="block" site2="top" {_HARD.format("")}/>'
    corners, lengths_m = "", {"top": crane.pennant_m}
    if payload.size_m and not crane.pennant_m:  # The block is the slings' link.
        (x, y, _), height_m = (side / 2 for side in payload.size_m), sling_height_m(payload)
        places = [_text((i * x, j * y, payload.center_of_mass_m - height_m)) for i in (-1, 1) for j in (-1, 1)]
        corners = "".join(f'<site name="{place}" pos="{place}"/>' for place in places)
        lengths_m = dict.fromkeys(places, math.hypot(x, y, height_m))
    lines = "".join(
        f'<spatial limited="true" range="-1 {length_m}" {_HARD.format("limit")}>'
        f'<site site="block"/><site site="{site}"/></spatial>'
        for site, length_m in lengths_m.items()
    )
    return body, corners, lines, ties


def _under_tip(config: Config, depth_m: float) -> tuple[float, float, float]:
    """With every joint at 0, as MuJoCo takes them to work out the model's constants."""
    machine = Machine.of(config.crane)
    x, y, z = machine.tip_m([0.0] * len(machine.drives)).tolist()
    return x, y, z - depth_m


def _payload(payload: Payload) -> str:
    """Its inertia and its shape. A box's slings touch nothing."""
    radius, half = payload.diameter_m / 2, payload.length_m / 2
    shape, gyrations = f'type="cylinder" size="{radius} {half}"', (payload.gyration_m2, payload.gyration_m2, radius**2)
    if payload.size_m:
        (x, y, z), half = (side**2 / 12 for side in payload.size_m), payload.size_m[2] / 2
        shape = f'type="box" size="{_text(side / 2 for side in payload.size_m)}" friction="{BOX_FRICTION}"'
        gyrations = (y + z, x + z, x + y)
    inertia = _text(payload.mass_kg * gyration for gyration in gyrations)
    height = payload.center_of_mass_m - (payload.length_m - half)
    return (
        f'<inertial pos="0 0 0" mass="{payload.mass_kg}" diaginertia="{inertia}"/>'
        f'<geom name="{PAYLOAD}" {shape} pos="0 0 {height}" contype="1" conaffinity="2"/>'
    )


def _crane(structure: Structure, hardware: Hardware, diameter_m: float, rope_m: float) -> str:
    """Nested bodies. Joints share one, unless a mass or an offset comes between them."""
    links, rods = structure.chain.links, {rod.joint: rod for rod in structure.rods}
    has_play = hardware.backlash_deg and hardware.table.backlash_form == "free"
    x, y, z = structure.chain.tip_offset_m
    inner = (
        f'<site name="tip" pos="{x} {y} {z}"/><body pos="{x - rope_m} {y} {z}">'
        f'{_LIGHT}<joint name="hoist" type="slide" axis="1 0 0"/><site name="winch"/></body>'
    )
    starts = [index for index, link in enumerate(links) if not index or any(link.offset_m) or index - 1 in rods]
    for first, end in reversed(list(zip(starts, [*starts[1:], len(links)], strict=True))):
        rod = rods.get(end - 1)
        parts = [_rod(rod, diameter_m) if rod and (has_play or structure.springs) else _LIGHT]
        for name, link in zip(structure.names[first:end], links[first:end], strict=True):
            axis, spring = _text(link.sign * (link.axis == each) for each in range(3)), structure.springs.get(name)
            keys = " ".join(f'{key}="{value}"' for key, value in spring._asdict().items()) if spring else ""
            parts.append(f'<joint name="{name}" type="{"hinge" if link.turns else "slide"}" axis="{axis}" {keys}/>')
            if name == "slew" and has_play:
                parts.append(_play(structure.inertia, hardware))
        parts += [
            f'<site name="beam {beam} {side}" pos="{_text(place_m)}"/>'
            for beam, ends in enumerate(structure.beams)
            for side, (joint, place_m) in enumerate(ends)
            if joint == end - 1
        ]
        inner = f'<body pos="{_text(links[first].offset_m)}">{"".join(parts)}{inner}</body>'
    return inner


def _play(inertia: float, hardware: Hardware) -> str:
    half_deg, drag = hardware.backlash_deg / 2, PLAY_DRAG_PER_S / math.sqrt(hardware.size) * inertia
    return (
        f'<joint name="play" axis="0 0 1" armature="{HEAD_SHARE * inertia}" damping="{drag}" limited="true" '
        f'range="{-half_deg} {half_deg}" solreflimit="{3 * PHYSICS_STEP_S} 1" solimplimit="0.99 0.99 0.001"/>'
    )


def _rod(rod: Rod, diameter_m: float) -> str:
    """It lies along one of its body's axes."""
    ends = list(zip(rod.start_m, rod.end_m, strict=True))
    across = rod.mass_kg * (math.dist(rod.start_m, rod.end_m) or diameter_m) ** 2 / 12
    inertia = _text(across if start == end else min(rod.mass_kg * diameter_m**2 / 4, across) for start, end in ends)
    middle = _text((start + end) / 2 for start, end in ends)
    return f'<inertial pos="{middle}" mass="{rod.mass_kg}" diaginertia="{inertia}"/>'


def _stave(profile: Profile, facet: int) -> list[float]:
    """Its inside face touches the true circle. It overlaps its neighbours, which buries the edges that would snag."""
    angle, half_width = math.tau * facet / FACETS, 1.3 * math.tan(math.pi / FACETS)
    cos, sin = math.cos(angle), math.sin(angle)
    return [
        coordinate
        for radius, height in profile
        for side in (-half_width, half_width)
        for coordinate in (radius * (cos - side * sin), radius * (sin + side * cos), height)
    ]


def _solid(index: int, solid: Solid, origin_m: Xyz) -> str:
    sides = list(zip(solid.min_m, solid.max_m, strict=True))
    center_m = solid._replace(bearing_rad=-solid.bearing_rad).on_own_axes([(low + high) / 2 for low, high in sides])
    center, half = _text(map(sub, center_m, origin_m)), _text((high - low) / 2 for low, high in sides)
    turn = f'euler="0 0 {math.degrees(solid.bearing_rad)}"'
    return f'<geom name="{solid.name}#solid {index}" type="box" pos="{center}" size="{half}" {turn}/>'


def _box(index: int, obstacle: Obstacle) -> str:
    sides = list(zip(obstacle.min_m, obstacle.max_m, strict=True))
    center, half = _text((low + high) / 2 for low, high in sides), _text((high - low) / 2 for low, high in sides)
    return f'<geom name="obstacles[{index}]" type="box" pos="{center}" size="{half}"/>'


def _mover(index: int, obstacle: Obstacle) -> str:
    speed = math.hypot(*obstacle.velocity_mps)
    axis = _text(component / speed for component in obstacle.velocity_mps)
    return f'<body>{_LIGHT}<joint type="slide" axis="{axis}"/>{_box(index, obstacle)}</body>'


def _text(numbers: Iterable[float]) -> str:
    return " ".join(map(repr, numbers))
