"""A person's whole job in real Chromium, against the real processes and through the cameras.

Times are on the simulated clock, and the test waits for states, so that a busy computer only makes it slower.
"""

import math
from collections import defaultdict
from contextlib import closing

import numpy as np
import pytest
from playwright.sync_api import expect

from station_bench import chromium, open_page
from station_relay import Relay
from steadyhook.arrays import from_joints, from_vector
from steadyhook.kinematics import boom_pivot, boom_rotation
from steadyhook.msg.control_pb2 import GncState
from steadyhook.vision.camera import Intrinsics
from steadyhook_gnc.safety.operator_link import JOG_LIFE_S
from steadyhook_tools.launcher import System

JOG_ENDS_WITHIN_S = 0.25


class Person:
    """Works the page. It looks at the ground truth only to know where in a picture an object is."""

    def __init__(self, system, heard, browser, url):
        self.system, self.heard, self._browser, self._url = system, heard, browser, url
        self.open_tab()

    def open_tab(self):
        self.page = open_page(self._browser, self._url)
        self.page.click("#take")
        expect(self.page.locator("#holder")).to_contain_text("You have control")

    @property
    def state(self):
        return self.system.latest("gnc_state")

    def comes_true(self, condition, within_s):
        end_s = self.system.now_s + within_s
        self.system.wait_until(lambda: condition() or self.system.now_s > end_s)
        return self.system.now_s <= end_s or condition()

    def wait(self, condition, within_s=10):
        assert self.comes_true(condition, within_s), self.page.inner_text("#indicator")

    def pause(self, seconds):
        self.comes_true(lambda: False, seconds)

    def press(self, order, mode):
        self.page.click(f"[data-order={order}]")
        self.wait(lambda: self.state.mode == mode)
        expect(self.page.locator("#mode")).to_contain_text(GncState.Mode.Name(mode).lower())

    def select(self, name):
        """A miss is tried again, as a person would."""
        expect(self.page.locator(f"#camera-{name} .tag")).to_contain_text("Click or box")
        canvas = self.page.locator(f"#camera-{name} canvas").bounding_box()
        for _ in range(10):
            self.page.mouse.click(*self._on_screen(name, canvas))
            if self.comes_true(lambda: self._is_tracked(name), 1.5):
                return expect(self.page.locator(f"#camera-{name} .tag")).to_contain_text("Tracking")
        pytest.fail(f"the {name} could not be selected")

    def _is_tracked(self, name):
        pose, truth = self.system.latest(f"{name}_pose"), self.system.latest("truth")
        true_m = from_vector(truth.bottom_m if name == "payload" else truth.target_m)
        return pose.header.valid and math.dist(from_vector(pose.position_m), true_m) < 0.1

    def _on_screen(self, name, canvas):
        config, mount = self.system.config, "boom" if name == "payload" else "tip"
        camera, picture_s = getattr(config.cameras, mount), self.system.latest(f"{mount}_view").header.sample_s
        truth = min(self.heard["truth"][-200:], key=lambda truth: abs(truth.header.sample_s - picture_s))
        middle_m = (from_vector(truth.top_m) + from_vector(truth.bottom_m)) / 2
        point_m = middle_m if name == "payload" else from_vector(truth.target_m) - (0, 0, 0.04)
        boom = boom_rotation(*from_joints(self.system.latest("joints").position)[:2])
        rotation, position_m = camera.in_boom_frame(config.crane)
        seen_m = ((point_m - boom_pivot(config.crane)) @ boom - position_m) @ rotation
        column, row = Intrinsics(*camera.intrinsics).project(seen_m)
        x, y, width, height = (
            column - (camera.width - 1) / 2,
            row - (camera.height - 1) / 2,
            camera.width,
            camera.height,
        )
        if name == "payload":  # Portrait: the image's x points down.
            x, y, width, height = -y, x, height, width
        scale = min(canvas["width"] / width, canvas["height"] / height)
        return canvas["x"] + canvas["width"] / 2 + scale * x, canvas["y"] + canvas["height"] / 2 + scale * y

    def time_to_end_jog(self, key, way, end):
        """From just before `end` is called until GNC has no jog left to act on. The payload must then stay put."""
        self.press("manual", GncState.MANUAL)
        start_m = from_vector(self.state.reference_m)

        def is_jogging():
            """With a jog so fresh that a busy browser was not about to let it lapse anyway."""
            age_s = self.system.now_s - self.system.latest("operator_command").jog.issued_s
            return (from_vector(self.state.reference_m) - start_m) @ way > 0.03 and age_s < JOG_LIFE_S / 2

        for _ in range(4):  # The page lets go of a key when an overloaded computer stops the clock for a moment.
            self.page.keyboard.down(key)
            if self.comes_true(is_jogging, 1.5):
                break
            self.page.keyboard.up(key)
        else:
            pytest.fail(f"the {key} key does not jog the payload")
        ended_s = self.system.now_s
        end()
        self.pause(0.8)
        rest_m = from_vector(self.state.reference_m)
        self.pause(0.3)
        assert math.dist(from_vector(self.state.reference_m), rest_m) < 0.005
        return self.last_jog_s() - ended_s

    def last_jog_s(self):
        """A jog lasts until the next command replaces it, or until it is too old, and then to GNC's next cycle."""
        commands = list(self.heard["operator_command"])
        last = max(index for index, command in enumerate(commands[:-1]) if command.HasField("jog"))
        over_s = min(commands[last + 1].header.publish_s, commands[last].jog.issued_s + JOG_LIFE_S)
        return over_s + 1 / self.system.config.control.rate_hz


def move_focus_away(page):
    """To a frame, which blurs the window for real: a headless browser has no other window to go to."""
    page.evaluate("document.body.appendChild(Object.assign(document.createElement('iframe'), { height: 1 })).focus()")


@pytest.mark.realtime
@pytest.mark.timeout(1800)
def test_a_person_selects_jogs_inserts_stops_and_resets():
    heard = defaultdict(list)

    def listen(envelope):
        if envelope.topic in ("operator_command", "truth"):
            heard[envelope.topic].append(envelope.message)

    settings = ["sensing.kind=cameras", "duration_s=600"]
    with (
        chromium() as browser,
        System("paper", 0, settings, station=True, script=False, speed=0.5, observers=[listen]) as system,
        closing(Relay(system.config.station.port)) as relay,
    ):
        url = system.station_url.replace(f":{system.config.station.port}/", f":{relay.port}/")
        person = Person(system, heard, browser, url)
        person.select("payload")
        person.select("target")
        person.wait(lambda: person.state.ready)
        assert person.state.mode == GncState.DISABLED
        person.press("enable", GncState.HOLD)
        person.pause(0.5)
        person.wait(lambda: not person.state.reason, within_s=30)  # The deck's motion has been learned.

        up, left, keyboard = np.array((0, 0, 1)), np.array((0, 1, 0)), person.page.keyboard
        took_s = {"key release": person.time_to_end_jog("r", up, lambda: keyboard.up("r"))}
        took_s["lost focus"] = person.time_to_end_jog("d", -left, lambda: move_focus_away(person.page))
        keyboard.up("d")
        took_s["cut socket"] = person.time_to_end_jog("f", -up, relay.flowing.clear)
        cut_jog_s = person.last_jog_s()
        keyboard.press("r")  # These wait in the network, and must not move the crane when they arrive.
        keyboard.up("f")
        person.pause(0.3)
        relay.flowing.set()
        person.pause(0.5)
        assert person.last_jog_s() == cut_jog_s and person.page.problems == []
        person.page.context.close()

        person.open_tab()
        took_s["closed tab"] = person.time_to_end_jog("d", -left, person.page.close)
        assert person.state.mode == GncState.HOLD
        print("The jog ended after", ", ".join(f"{1000 * time_s:.0f} ms ({why})" for why, time_s in took_s.items()))
        assert max(took_s.values()) <= JOG_ENDS_WITHIN_S, took_s

        person.open_tab()
        person.press("insert", GncState.AUTOMATIC)
        person.wait(lambda: system.finished, within_s=90)
        assert (system.latest("verdict").outcome, system.latest("verdict").strikes) == ("inserted", 0)
        expect(person.page.locator("#indicator-word")).to_contain_text("SEATED")

        person.page.keyboard.press("Space")
        person.wait(lambda: person.state.mode == GncState.EMERGENCY_STOP and system.latest("drive_setpoint").stopped)
        expect(person.page.locator("#indicator-word")).to_contain_text("STOPPED")
        person.pause(0.5)
        person.press("reset", GncState.DISABLED)
        person.pause(0.5)
        setpoint = system.latest("drive_setpoint")
        assert person.state.mode == GncState.DISABLED and not setpoint.stopped and not from_joints(setpoint.rate).any()
        assert person.page.problems == [] and not any(system.restarts.values())


@pytest.mark.realtime
@pytest.mark.timeout(1800)
def test_a_person_does_the_whole_working_cycle_without_disabling():
    modes = []

    def listen(envelope):
        if envelope.topic == "gnc_state":
            modes.append(envelope.message.mode)

    settings = ["task.start_m=[1.85, 0, 0.65]", "receptacle.others_m=[[1.8, -0.45, 0.45]]"]
    settings += ["duration_s=600", "station.silence_s=60"]
    with (
        chromium() as browser,
        System("working-cycle", 0, settings, station=True, script=False, observers=[listen]) as system,
    ):
        person = Person(system, {}, browser, system.station_url)
        page = person.page

        def press(button, panel, words):
            page.click(button)
            person.wait(lambda: words in page.text_content(panel), within_s=60)

        def lift_clear():
            press("[data-order=lift_clear]", "#mode", "lift clear")
            person.wait(lambda: person.state.mode == GncState.HOLD, within_s=30)

        person.wait(lambda: person.state is not None and person.state.ready)
        person.press("enable", GncState.HOLD)
        press("[data-order=insert]", "#mode", "seated")
        person.pause(2)
        press("[data-order=release_load]", "#load", "off the hook")
        lift_clear()
        for axis, value in zip("xyz", ("1.82", "-0.22", "0.8"), strict=True):
            page.fill(f"#go-to [name={axis}]", value)
        press("#go", "#mode", "arrived")
        press("[data-order=fetch]", "#mode", "fetched")
        press("[data-order=hook_on]", "#load", "in the receptacle")
        lift_clear()
        page.click("#receptacles button >> nth=1")
        expect(page.locator("#receptacles [aria-pressed=true]")).to_have_text("2")
        page.click("[data-order=insert]")
        person.wait(lambda: system.finished, within_s=60)
        verdict = system.latest("verdict")
        assert (verdict.outcome, verdict.strikes) == ("inserted", 0), verdict.reason
        assert GncState.DISABLED not in modes[modes.index(GncState.HOLD) :] and page.problems == []
