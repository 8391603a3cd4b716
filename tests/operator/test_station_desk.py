"""What the station's node publishes for what browsers say, on a clock that the test turns."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from steadyhook.arrays import from_vector, valid_header
from steadyhook.config import Config
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.operator_pb2 import Request
from steadyhook.msg.perception_pb2 import Prompts, Selection
from steadyhook.node import Envelope
from steadyhook_operator import protocol
from steadyhook_operator.desk import Desk
from steadyhook_operator.node import OperatorNode
from steadyhook_operator.script import ScriptedOperator
from steadyhook_operator.view import View

CONFIG = Config()
FORWARD, STILL = (1, 0, 0), (0, 0, 0)


class Room:
    """Each browser in `hands` answers every step."""

    def __init__(self, mode=GncState.HOLD, script=None):
        self.desk = Desk(CONFIG)
        self.node = OperatorNode(View(CONFIG), self.desk, script)
        self.mode, self.now_s, self.hands, self.sent = mode, 50.0, {}, {}
        self.run()

    def say(self, browser, kind, age_s=0.0, **fields):
        dated = {} if kind == "stop" else {"seen_s": self.now_s - age_s}
        self.desk.hear(browser, protocol.parse(json.dumps({"type": kind, **dated, **fields})))

    def do(self, browser, kind, **fields):
        self.say(browser, kind, **fields)
        return self.run()

    def run(self, seconds=0.02, inbox=()):
        for _ in range(round(seconds / 0.02)):
            for browser, direction in self.hands.items():
                self.say(browser, "hand", direction=direction)
            self.now_s += 0.02
            heard = list(inbox)
            if self.mode is not None:
                heard.append(
                    Envelope("gnc_state", GncState(header=valid_header(self.now_s), mode=self.mode, ready=True))
                )
            self.sent.update(self.node.step(self.now_s, heard))
        return self.sent["operator_command"]

    def seat(self, browser):
        self.hands[browser] = STILL
        self.do(browser, "take")
        self.run()
        return self

    def notice(self, browser):
        return self.desk.status(browser)["notice"]


def jogging_room():
    room = Room(GncState.MANUAL).seat(1)
    room.hands[1] = FORWARD
    assert room.run().jog.direction.x == 1
    return room


@pytest.mark.parametrize(
    "mode", [None, GncState.DISABLED, GncState.HOLD, GncState.LIFT_CLEAR, GncState.STOPPING, GncState.EMERGENCY_STOP]
)
def test_a_restarted_station_changes_nothing(mode):
    room = Room(mode)
    first, later = room.run(), room.run(3)
    assert later.header.valid and later.enable and not later.stop
    assert later.request.kind == Request.NONE and not later.HasField("jog")
    assert later.beat != first.beat


def test_taking_control_ends_the_script_for_good_and_holds():
    room = Room(script=ScriptedOperator(CONFIG))
    selected = Prompts(header=valid_header(room.now_s), target=Selection(issued_s=50, x=0.3, y=0.4))
    assert room.run(inbox=[Envelope("scripted_prompts", selected)]).request.kind == Request.INSERT
    assert not room.desk.person_has_control
    room.seat(1)
    assert room.desk.person_has_control and room.run().request.kind == Request.HOLD
    room.desk.leave(1)
    room.hands.clear()
    assert room.run(3).request.kind == Request.HOLD
    assert room.sent["prompts"].target == selected.target
    assert room.now_s - room.sent["prompts"].header.sample_s < 0.25


def test_a_watchers_stop_overrides_the_script():
    room = Room(script=ScriptedOperator(CONFIG))
    assert room.do(7, "stop").stop
    room.desk.leave(7)
    command = room.run(2)
    assert command.stop and command.request.kind == Request.NONE and command.beat != room.run().beat


def test_only_a_reset_by_the_holder_made_after_the_stop_clears_it():
    room = Room().seat(1)
    room.say(2, "stop")
    assert room.do(1, "reset").stop, "the stop must be published, however soon a reset follows"
    room.mode = GncState.EMERGENCY_STOP
    room.run(0.5)
    assert room.do(1, "reset", age_s=0.8).stop, "this reset was pressed before the stop"
    assert room.do(2, "reset").stop
    assert room.do(1, "enable").request.kind == Request.NONE
    command = room.do(1, "reset")
    assert not command.stop and command.request.kind == Request.RESET


@pytest.mark.parametrize("kind", ["hold", "manual", "joints", "insert", "hover", "track", "lift_clear", "enable"])
def test_an_order_is_issued_once_and_then_repeated_unchanged(kind):
    room = Room().seat(1)
    request = room.do(1, kind).request
    assert (request.kind, request.issued_s) == (Request.Kind.Value(kind.upper()), room.now_s)
    assert request.start_s == (room.now_s if kind == "track" else 0)
    assert room.run(1).request == request


@pytest.mark.parametrize("kind", ["enable", "joints"])
def test_disable_lasts_until_an_order_that_enables(kind):
    room = Room().seat(1)
    assert not room.do(1, "disable").enable
    assert not room.do(1, "insert").enable
    assert room.do(1, kind).enable


def test_go_to_names_the_limit_that_a_point_is_past():
    room = Room().seat(1)
    assert room.do(1, "go_to", goal_m=(5, 0, 1)).request.kind == Request.HOLD
    assert "5.00 m from the slew axis" in room.notice(1)
    assert from_vector(room.do(1, "go_to", goal_m=(1.5, 0.5, 0.8)).request.goal_m).tolist() == [1.5, 0.5, 0.8]


@pytest.mark.parametrize("age_s", [1.5, -0.5])
def test_an_old_or_future_order_is_refused(age_s):
    room = Room().seat(1)
    assert room.do(1, "insert", age_s=age_s).request.kind == Request.HOLD
    assert "not carried out" in room.notice(1)


def test_an_order_is_dropped_when_the_node_stalls_before_issuing_it():
    room = Room().seat(1)
    room.hands.clear()
    room.say(1, "insert")
    room.now_s += 1.5
    assert room.run().request.kind == Request.HOLD


def test_a_jog_is_dated_by_the_browsers_evidence_and_expires():
    room = jogging_room()
    room.hands.clear()
    last_seen_s = room.now_s - 0.02
    assert room.run(0.1).jog.issued_s == pytest.approx(last_seen_s)
    assert not room.run(0.04).HasField("jog")


@pytest.mark.parametrize("ending", ["let go", "leave", "release", "stop", "hold"])
def test_a_jog_ends_in_the_next_command(ending):
    room = jogging_room()
    room.hands.clear()
    if ending == "let go":
        room.say(1, "hand", direction=STILL)
    elif ending == "leave":
        room.desk.leave(1)
    else:
        room.say(1, ending)
    assert not room.run().HasField("jog")


def test_a_backlog_after_a_stall_moves_nothing():
    room = jogging_room()
    room.hands.clear()
    room.run(1)
    for age_s in (1.0, 0.8, 0.5, 0.2, -0.2):
        assert not room.do(1, "hand", age_s=age_s, direction=FORWARD).HasField("jog")


def test_a_control_held_while_the_mode_changes_must_be_pressed_again():
    room = jogging_room()
    room.mode = GncState.JOINTS
    assert not room.run().HasField("jog") and not room.run(1).HasField("jog")
    room.say(1, "hand", direction=STILL)
    assert room.run().HasField("jog")


def test_choosing_the_present_mode_again_does_not_block_a_jog():
    assert jogging_room().do(1, "manual").HasField("jog")


def test_a_watcher_cannot_jog():
    room = Room(GncState.MANUAL).seat(1)
    room.hands.clear()
    room.say(2, "hand", direction=STILL)
    assert not room.do(2, "hand", direction=FORWARD).HasField("jog")


@pytest.mark.parametrize(("vanishes", "within_s"), [("closes", 0.02), ("falls silent", 2.04)])
def test_a_job_is_put_on_hold_when_its_browser_vanishes(vanishes, within_s):
    room = Room().seat(1)
    room.do(1, "insert")
    room.mode = GncState.AUTOMATIC
    assert room.run(5).request.kind == Request.INSERT
    room.hands.clear()
    if vanishes == "closes":
        room.desk.leave(1)
    first = room.run(within_s).request
    assert first.kind == Request.HOLD
    assert room.run(0.3).request.issued_s > first.issued_s, "it is asked for again until the crane obeys"


def test_a_lift_clear_is_not_cut_short():
    room = Room().seat(1)
    room.do(1, "lift_clear")
    room.mode = GncState.LIFT_CLEAR
    room.desk.leave(1)
    room.hands.clear()
    room.run(3)
    assert room.seat(2).run().request.kind == Request.LIFT_CLEAR


@pytest.mark.parametrize(
    ("answer", "wait_s", "holder"), [("release", 0.04, 2), ("keep", 12, 1), (None, 9, 1), (None, 10.1, 2)]
)
def test_handover(answer, wait_s, holder):
    room = Room().seat(1)
    room.do(1, "hover")
    room.seat(2)
    assert room.do(2, "insert").request.kind == Request.HOVER
    room.do(3, "take")
    assert "already asking" in room.notice(3)
    if answer:
        room.say(1, answer)
    command = room.run(wait_s)
    assert room.desk.status(1)["holder"] == holder
    assert command.request.kind == (Request.HOLD if holder == 2 else Request.HOVER)


def test_control_is_taken_at_once_from_a_silent_browser():
    room = Room().seat(1)
    room.hands.clear()
    room.run(2.1)
    assert room.seat(2).desk.status(2)["holder"] == 2


def test_a_selection_is_dated_by_its_picture_and_is_not_repeated_for_ever():
    room = Room().seat(1)
    times = []
    for x in (0.2, 0.3):
        room.do(1, "select", object="payload", picture_s=49.8, points=[(x, 0.3)])
        times.append(room.sent["prompts"].payload.issued_s)
    assert times[0] != times[1] and times == pytest.approx([49.8, 49.8], abs=0.002)
    room.run(5.2)
    assert not room.sent["prompts"].HasField("payload")


def test_selections_are_published_and_repeated_but_not_during_a_job():
    room = Room().seat(1)
    room.do(1, "select", object="payload", picture_s=49.8, points=[(0.2, 0.3)])
    room.do(1, "select", object="target", picture_s=49.8, points=[(0.6, 0.1), (0.4, 0.5)])
    prompts = room.sent["prompts"]
    assert (prompts.payload.x, prompts.payload.y, prompts.payload.HasField("x2")) == (0.2, 0.3, False)
    assert (prompts.target.x, prompts.target.y, prompts.target.x2, prompts.target.y2) == (0.4, 0.1, 0.6, 0.5)
    room.mode = GncState.AUTOMATIC
    room.run()
    room.do(1, "select", object="target", picture_s=49.8, points=[(0.9, 0.9)])
    room.run(1)
    assert room.sent["prompts"] is not prompts and room.sent["prompts"].target == prompts.target


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.sampled_from((1, 2)),
            st.sampled_from(("stop", "take", "release", "keep", "enable", "disable", "manual", "insert", "hand")),
            st.sampled_from(GncState.Mode.values()),
        ),
        max_size=30,
    )
)
def test_nothing_but_a_reset_clears_a_stop(events):
    room = jogging_room()
    room.say(2, "stop")
    for browser, kind, room.mode in events:
        command = room.do(browser, kind, **({"direction": STILL} if kind == "hand" else {}))
        assert command.stop and not command.HasField("jog")
        assert command.request.kind in (Request.NONE, Request.HOLD)


def test_the_station_never_hears_the_ground_truth():
    assert not {"truth", "verdict"} & set(Room(script=ScriptedOperator(CONFIG)).node.subscribes)


def test_a_free_seat_is_not_asked_for():
    room = Room()
    room.say(1, "take")
    assert room.desk.status(1)["asker"] is None
    room.seat(1).say(2, "take")
    assert room.desk.status(2)["asker"] == 2


def test_a_refusal_is_told_once_for_each_order():
    room = Room().seat(1)
    room.mode = None

    def told():
        for _ in range(20):
            state = GncState(header=valid_header(room.now_s), mode=GncState.HOLD, refusal="not now")
            room.run(inbox=[Envelope("gnc_state", state)])
        return room.notice(1)

    assert told() is None
    for _ in range(2):
        room.do(1, "fetch")
        assert (told(), told()) == ("The order was refused. Not now.", None)


def test_the_command_says_when_a_person_has_taken_control():
    room = Room()
    assert not room.run().by_hand and room.seat(1).run().by_hand
