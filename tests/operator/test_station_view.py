"""What the page is given to show."""

import json
import math
import re
from typing import get_args

import numpy as np
import pytest

from machines import CRANES
from station_bench import camera_view, gnc_state
from steadyhook.arrays import to_joints, valid_header
from steadyhook.config import Config
from steadyhook.msg.common_pb2 import Alarm
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.perception_pb2 import DeckMap, Pose
from steadyhook.msg.sensors_pb2 import Imu, JointState
from steadyhook.msg.simulation_pb2 import Verdict
from steadyhook.msg.system_pb2 import Health
from steadyhook.node import Envelope
from steadyhook.safety_function import Surface, safety_function
from steadyhook.scripted.cues import Phase
from steadyhook.space.deck_map import HeightMap
from steadyhook_operator.scene import MAX_BLOCKS, describe_map, surface_profile
from steadyhook_operator.view import Cursor, View
from steadyhook_sim.scenario import load_scenario
from steadyhook_tools.scenery import with_scenery

TARGET_LOST = Alarm(code="target_lost", text="Target lost: it is hidden", action="hold")


def feed(view, now_s, **messages):
    for message in messages.values():
        message.header.CopyFrom(valid_header(now_s))
    view.update(now_s, [Envelope(*item) for item in messages.items()])
    return view


def frame_of(**messages):
    return feed(View(Config()), 10.0, **messages).frame(Cursor())


@pytest.mark.parametrize(
    ("state", "word", "text"),
    [
        ({"mode": GncState.AUTOMATIC, "phase": "descend", "go": True}, "GO", "Descending"),
        ({"mode": GncState.AUTOMATIC, "phase": "align", "reason": "too much swing"}, "WAIT", "Too much swing"),
        ({"mode": GncState.DISABLED, "ready": False, "reason": "no payload"}, "WAIT", "No payload"),
        ({"mode": GncState.HOLD, "ready": False, "alarms": [Alarm(text="the IMU froze")]}, "FAULT", "The IMU froze"),
        ({"mode": GncState.AUTOMATIC, "phase": "arrived"}, "READY", "At the point"),
        ({"mode": GncState.AUTOMATIC, "phase": "recover", "recovering": True}, "RECOVERING", "job is set aside"),
        ({"mode": GncState.STOPPING, "stops_in_s": 2.4}, "STOPPING", "still moving, and stops within 3 s"),
        ({"mode": GncState.STOPPING, "phase": "pay_out", "stops_in_s": math.nan}, "STOPPING", "Paying out"),
        ({"mode": GncState.DISABLED, "reason": "the stop ran out of time"}, "CAUTION", "ran out of time"),
        ({"mode": GncState.LIFT_CLEAR}, "LIFTING", "clear of the receptacle"),
        ({"mode": GncState.AUTOMATIC, "phase": "approach", "alarms": [TARGET_LOST]}, "CAUTION", "Target lost"),
        ({"mode": GncState.AUTOMATIC, "phase": "arrived", "alarms": [TARGET_LOST]}, "CAUTION", "Target lost"),
        ({"mode": GncState.JOINTS}, "CAUTION", "no collision protection"),
        ({"mode": GncState.EMERGENCY_STOP}, "STOPPED", "swings freely"),
    ],
)
def test_the_indicator_says_why(state, word, text):
    indicator = frame_of(gnc_state=gnc_state(**state))["indicator"]
    assert indicator["word"] == word and text in indicator["text"]


def test_old_data_is_marked_and_a_silent_process_is_an_alarm():
    state = gnc_state(GncState.AUTOMATIC, phase="descend", go=True, alarms=[Alarm(text="late")])
    view = feed(View(Config()), 10.0, gnc_state=state, health=Health(process="gnc"), boom_view=camera_view())
    frame = feed(view, 12.5, health=Health(process="guard")).frame(Cursor())
    assert frame["indicator"]["word"] == "FAULT"
    assert frame["gnc"]["condition"] == frame["cameras"]["payload"]["condition"] == "stale"
    assert {row["name"]: row["condition"] for row in frame["processes"]} == {"gnc": "stale", "guard": "ok"}
    assert [alarm["old"] for alarm in frame["alarms"]] == [False, True]
    assert "gnc" in frame["alarms"][0]["text"].lower()


def test_a_job_on_the_edge_of_waiting_does_not_flicker():
    view = feed(View(Config()), 10.0, gnc_state=gnc_state(GncState.AUTOMATIC, phase="approach", reason="swinging"))
    for time_s, word in ((10.1, "WAIT"), (11.5, "GO")):
        feed(view, time_s, gnc_state=gnc_state(GncState.AUTOMATIC, phase="approach"))
        assert view.frame(Cursor())["indicator"]["word"] == word


def test_an_emergency_stop_is_an_alarm():
    assert frame_of(gnc_state=gnc_state())["alarms"] == []
    [alarm] = frame_of(gnc_state=gnc_state(GncState.EMERGENCY_STOP))["alarms"]
    assert "emergency stop" in alarm["text"]


@pytest.mark.parametrize(
    ("outcome", "level"),
    [
        ("inserted", "go"),
        ("landed", "go"),
        ("held_off", "wait"),
        ("struck", "fault"),
        ("exceeded", "fault"),
        ("new", "wait"),
    ],
)
def test_only_a_success_is_green_and_only_harm_is_shown_before_the_end(outcome, level):
    assert (frame_of(verdict=Verdict(outcome=outcome))["verdict"] is not None) == (level == "fault")
    shown = frame_of(verdict=Verdict(finished=True, outcome=outcome, reason="why"))["verdict"]
    assert shown == {"level": level, "word": outcome.upper().replace("_", " "), "text": "Why.", "finished": True}


def test_what_has_not_been_found_yet_is_awaited_and_what_was_lost_is_an_alarm():
    lost = [Alarm(code=f"{name}_lost", text=f"{name} lost: why", since_s=10) for name in ("payload", "target")]

    def shown(view, now_s, mode=GncState.DISABLED, target_seen=False, **messages):
        state = gnc_state(mode, ready=False, alarms=lost, reason=lost[0].text)
        if not target_seen:
            state.estimate.ClearField("target_m")
        frame = feed(view, now_s, gnc_state=state, **messages).frame(Cursor())
        return [alarm["level"] for alarm in frame["alarms"]], frame["indicator"]["text"]

    view = View(Config())
    assert shown(view, 10) == (["wait", "wait"], "Not ready. Payload not found yet: why.")
    assert shown(view, 25)[0] == ["fault", "wait"]  # Perception never came up.
    assert shown(view, 26, boom_view=camera_view())[0] == ["wait", "wait"]  # It is there to be selected.
    assert shown(view, 27, GncState.HOLD, target_seen=True, boom_view=camera_view())[0] == ["fault", "fault"]
    assert shown(feed(View(Config()), 9, payload_pose=Pose()), 10)[0] == ["fault", "wait"]


def test_an_empty_hook_is_not_plotted_as_the_load():
    heights = [
        frame_of(gnc_state=gnc_state(load=load))["samples"][0].get("height_m") for load in ("hanging", "released")
    ]
    assert heights == [0.6, None]


def test_a_refusal_does_not_hide_the_next_step():
    assert frame_of(gnc_state=gnc_state(load="hanging", refusal="no"))["next"]["order"] == "insert"


def test_nothing_of_a_pipe_is_said_about_a_box():
    phases = [phase for phase in get_args(Phase) if phase not in ("seat", "seated")]
    states = [gnc_state(GncState.AUTOMATIC, phase=phase) for phase in phases]
    states += [
        gnc_state(mode, load=load) for mode in GncState.Mode.values() for load in ("hanging", "guided", "landed")
    ]
    view = View(Config(task={"kind": "land"}))
    for state in states:
        frame = feed(view, 10.0, gnc_state=state, tip_view=camera_view(status="tracking")).frame(Cursor())
        said = f"{frame['indicator']['text']} {frame['next']['text']}"
        assert not re.search(r"\b(lip|tube|cone|receptacle|payload|Insert)\b|[{_]", said), said


def test_the_hook_block_hangs_on_the_wire_a_pennant_above_the_load():
    assert frame_of(gnc_state=gnc_state())["pose"]["block_m"] is None
    view = View(Config(crane={"hook_mass_kg": 0.05, "pennant_m": 0.1}))
    pose = feed(view, 10.0, gnc_state=gnc_state()).frame(Cursor())["pose"]
    assert pose["block_m"] == pytest.approx(np.add(pose["top_m"], (0, 0, 0.1)), abs=1e-3)


@pytest.mark.parametrize("moves", [False, True])
@pytest.mark.parametrize("bow_deg", [0, 90, 215])
def test_every_mapped_obstacle_stands_on_a_deck(bow_deg, moves):
    config = Config(station={"bow_deg": bow_deg}, receptacle={"moves": moves})
    heights, lows_m = HeightMap.clear(config), [(-2.9, -2.9), (0.5, 2.8), (2.8, -2.5), (-2.0, 2.0)]
    for low_m in np.array(lows_m):
        heights.occupied_m[heights.cells_under(low_m, low_m + 0.1)] = 1.0
    drawn = feed(View(config), 10.0, deck_map=heights.to_message(0)).frame(Cursor())["map"]["blocks"]

    def carries(hull, origin_m, point_m):
        place = complex(*np.subtract(point_m, origin_m)) * np.exp(-1j * hull["heading_rad"])
        (aft, fore), (right, left) = hull["ends_m"], hull["sides_m"]
        return aft <= place.real <= fore and right <= place.imag <= left

    decks = list(zip(drawn["hulls"], ((0, 0), config.receptacle.position_m[:2]), strict=False))
    assert len(drawn["occupied"]) == len(lows_m) and len(decks) == 1 + moves
    for x, y, x2, y2, *_ in drawn["occupied"]:
        assert sum(carries(*deck, (x, y)) and carries(*deck, (x2, y2)) for deck in decks) == 1


def test_broken_messages_still_make_a_frame():
    state = gnc_state(reference_m={}, barrier_m=math.nan, alarms=[Alarm(text="x" * 100_000, since_s=math.inf)] * 500)
    state.estimate.bottom_m.x = state.estimate.relative_covariance[0] = state.estimate.swing_rad = math.inf
    state.predicted_bottom_m.add(x=math.nan)
    state.box.min_m.x = math.nan
    state.mode = 99
    frame = frame_of(gnc_state=state, deck_map=DeckMap(cells_x=3, cells_y=3, cell_m=0.1, floor_mm=b"1"))
    assert len(json.dumps(frame, allow_nan=False)) < 40_000
    assert frame["pose"]["bottom_m"] is None and frame["box"] is None and frame["gnc"]["mode"] == "unknown"


def test_the_boom_is_shown_from_the_encoders_before_there_is_an_estimate():
    pose = frame_of(joints=JointState(position=to_joints((math.pi / 2, math.pi / 6, 1.0))))["pose"]
    assert pose["tip_m"] == pytest.approx((0, 2.44 * math.cos(math.pi / 6), 0.5 + 1.22), abs=1e-3)


def test_pictures_and_samples_go_to_each_browser_once():
    view, cursor = feed(View(Config()), 10.0, gnc_state=gnc_state(), boom_view=camera_view()), Cursor()
    assert "jpeg" in view.frame(cursor)["cameras"]["payload"]
    again = feed(view, 10.1, gnc_state=gnc_state()).frame(cursor)
    assert "jpeg" not in again["cameras"]["payload"] and [sample["t_s"] for sample in again["samples"]] == [10.1]
    newcomer = view.frame(Cursor())
    assert "jpeg" in newcomer["cameras"]["payload"] and len(newcomer["samples"]) == 2


@pytest.mark.parametrize("to_s", [3.0, 500.0])
def test_a_leap_in_time_leaves_nothing_from_before_it(to_s):
    view, cursor = View(Config()), Cursor()
    deck_map = HeightMap.clear(Config()).to_message(0)
    before = feed(view, 10.0, gnc_state=gnc_state(), boom_view=camera_view(), deck_map=deck_map).frame(cursor)
    after = feed(view, to_s, gnc_state=gnc_state()).frame(cursor)
    assert after["epoch"] != before["epoch"] and [sample["t_s"] for sample in after["samples"]] == [to_s]
    assert after["cameras"]["payload"]["condition"] == after["map"]["condition"] == "none"
    assert feed(view, to_s + 0.1, deck_map=deck_map).frame(cursor)["map"]["blocks"] is not None


@pytest.mark.parametrize("shape", ["funnel", "paper"])
def test_the_drawn_surface_is_the_zero_level(shape):
    config = Config(control={"surface": shape})
    profile = surface_profile(config)
    points = np.vstack((profile, (profile[1:] + profile[:-1]) / 2))
    radius, height = points[points[:, 1] > -config.receptacle.position_m[2] + 0.01].T

    def h(shift_m):
        return safety_function(shape, Surface.of(config), (radius + shift_m[0], 0, height + shift_m[1]), (0, 0, 1))

    around = np.array([h(shift_m) for shift_m in ((0.003, 0), (-0.003, 0), (0, 0.003), (0, -0.003))])
    assert len(radius) > 20 and len(profile) < 120
    assert (around.min(axis=0) < 0).all() and (around.max(axis=0) > 0).all()


@pytest.mark.parametrize("filled", [0.02, 1.0])
def test_the_drawn_map_covers_every_occupied_cell_in_a_bounded_number_of_blocks(filled):
    heights, random = HeightMap.clear(Config()), np.random.default_rng(1)
    shape = heights.floor_m.shape
    heights.occupied_m[:] = heights.floor_m[:] = random.uniform(0, 1, shape) * (random.uniform(size=shape) < filled)
    heights.occupied_m[20:30, 40:60] = heights.floor_m[20:30, 40:60] = 1.5
    blocks, drawn = describe_map(heights)["occupied"], np.zeros(shape)
    for x, y, x2, y2, top in blocks:
        drawn[heights.cells_under(np.array((x, y)) + 1e-3, np.array((x2, y2)) - 1e-3)] = top
    assert len(blocks) <= MAX_BLOCKS and (drawn >= heights.occupied_m - 1e-4).all()
    assert filled == 1.0 or (drawn <= heights.occupied_m + heights.cell_m / 4).all()


def test_the_safety_filter_is_shown_only_for_a_users_controller():
    assert frame_of(gnc_state=GncState())["gnc"]["filter"] is None
    filtering = {"enabled": True, "change": 0.1, "commands": 200, "changed": 10, "total_change": 3.0}
    shown = frame_of(gnc_state=GncState(filtering=filtering))["gnc"]["filter"]
    assert (shown["acting"], shown["share"], shown["change"]) == (True, 0.05, 0.3)


def test_the_readings_follow_the_cranes_drives_each_in_its_unit():
    config = Config(crane=CRANES["telescopic"] | {"extension_min_m": 0.5, "extension_max_m": 0.5})
    joints = JointState(position={"slew": math.pi / 2, "luff": 0.5, "extension": 0.5, "hoist": 1.25})
    pose = feed(View(config), 10.0, joints=joints).frame(Cursor())["pose"]
    assert pose["drives"] == ["Slew 90.0°", "Luff 28.6°", "Extension 0.50 m (locked)", "Hoist 1.25 m"]
    assert pose["members_m"][-2][1] == pytest.approx((0, 2.4 * math.cos(0.5), 0.5 + 2.4 * math.sin(0.5)), abs=1e-3)


def test_each_stated_limit_is_shown_against_what_is_measured():
    assert frame_of(gnc_state=gnc_state())["gauges"] == []
    view = View(Config(limits={"rated_load_kg": [[1, 0.6], [2.4, 0.5]], "off_lead_deg": 3, "side_lead_deg": 2}))
    state, joints = gnc_state(bottom_m=(1.85, 0, 0.6), load="hanging"), JointState(tension_n=0.5 * 9.81 * 1.2)
    state.estimate.top_m.y = math.tan(math.radians(2.5)) * state.estimate.position.hoist
    assert feed(view, 0.0, gnc_state=state).frame(Cursor())["gauges"][1]["text"] == "Off-lead – of 3°"
    for step in range(150):
        feed(view, step / 50, imu_base=Imu(specific_force_mps2={"z": 9.81}))
    assert [
        tuple(line.values()) for line in feed(view, 3.0, gnc_state=state, joints=joints).frame(Cursor())["gauges"]
    ] == [
        ("Load 0.5 kg, rated 0.539 kg at 1.85 m", "wait"),
        ("Off-lead 0.0° of 3°", ""),
        ("Side-lead 2.5° of 2°", "fault"),
        ("Tension 1.20 weights, of 0.1 to 2", ""),
    ]


@pytest.mark.parametrize(("name", "hulls"), [("platform-lift", 1), ("knuckle-lift", 2)])
def test_a_scenarios_platform_or_lower_deck_is_drawn_beyond_the_water(name, hulls):
    scenario, config = load_scenario(name)
    scene = View(with_scenery(scenario.model_dump(exclude_none=True), config)).scene
    own, *_ = drawn = scene["unmapped"]["hulls"]
    assert len(drawn) == hulls and scene["floor_m"] == config.receptacle.position_m[2]
    to_side_m = scenario.deck.beam_m / 2 + scenario.deck.crane_position_m[1]
    assert own["sides_m"][0] == pytest.approx(-to_side_m, abs=1e-3)
    tops_m = [block["max_m"][2] for block in scene["structure"]]
    assert tops_m == (
        [scene["floor_m"], *(part.max_m[2] for part in scenario.platform.obstacles)] if hulls == 1 else []
    )
