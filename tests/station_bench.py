"""A station whose node is fed by the test, and ways to reach it: a bare WebSocket, or Chromium."""

import asyncio
import io
import math
import shutil
import threading
import time
from contextlib import contextmanager

import aiohttp
import pytest
from PIL import Image, ImageDraw

from steadyhook.arrays import to_joints, to_vector, valid_header
from steadyhook.config import Config
from steadyhook.kinematics import boom_tip, hanging_joints
from steadyhook.msg.control_pb2 import Estimate, GncState
from steadyhook.msg.perception_pb2 import CameraView
from steadyhook.node import Envelope
from steadyhook_operator.station import Station

PATIENCE_S = 60  # Real time. Tests wait for states, so this matters only when one fails.
CHROMIUM_FLAGS = (
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-gpu-compositing",  # Through the software GL it costs half a core.
)
NO_WEBGL = """
const getContext = HTMLCanvasElement.prototype.getContext;
HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
  return kind.startsWith("webgl") ? null : getContext.call(this, kind, ...rest);
};
"""


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.005)
    return result


def gnc_state(mode=GncState.HOLD, bottom_m=(1.83, 0.01, 0.6), **fields):
    config = Config()
    joints = hanging_joints(config.crane, config.payload, bottom_m)
    estimate = Estimate(
        position=to_joints(joints),
        tip_m=to_vector(boom_tip(config.crane, *joints[:2])),
        top_m=to_vector((*bottom_m[:2], bottom_m[2] + config.payload.length_m)),
        bottom_m=to_vector(bottom_m),
        target_m=to_vector(config.receptacle.position_m),
        target_axis=to_vector((0, 0, 1)),
        relative_covariance=[16e-6, 0, 0, 0, 4e-6, 0, 0, 0, 4e-6],
    )
    return GncState(**{"mode": mode, "ready": True, "estimate": estimate, **fields})


def camera_view(spot=(0.25, 0.75), status="unselected"):
    """A grey picture with a red spot, at fractions of its width and height. When tracking, the spot is the mask."""
    x, y = 424 * spot[0], 240 * spot[1]
    files = {}
    for name, mode, ground, ink, kind in (("jpeg", "RGB", "grey", "red", "JPEG"), ("mask_png", "L", 0, 255, "PNG")):
        picture, file = Image.new(mode, (424, 240), ground), io.BytesIO()
        ImageDraw.Draw(picture).ellipse((x - 12, y - 12, x + 12, y + 12), ink)
        picture.save(file, kind)
        files[name] = file.getvalue()
    return CameraView(jpeg=files["jpeg"], mask_png=files["mask_png"] if status == "tracking" else b"", status=status)


class Bench:
    """Steps a station's node from a thread. Each message in `feed` is delivered anew, freshly stamped, at each step."""

    def __init__(self, station):
        self.station = station
        self.address, self.token = station.url.split("/#token=")
        self.feed = {"gnc_state": gnc_state()}
        self.speed = 1.0
        self.now_s = 100.0
        self.published = []
        self.running = True

    def run(self):
        while self.running:
            self.now_s += self.speed * self.station.node.period_s
            inbox = [Envelope(topic, self._stamped(message)) for topic, message in dict(self.feed).items()]
            self.published += self.station.node.step(self.now_s, inbox)
            time.sleep(self.station.node.period_s)

    def _stamped(self, message):
        copy = type(message)()
        copy.CopyFrom(message)
        copy.header.CopyFrom(valid_header(self.now_s))
        return copy

    def sent(self, topic):
        return [message for name, message in list(self.published) if name == topic]

    @property
    def command(self):
        return self.sent("operator_command")[-1]

    def wait_steps(self, count=3):
        enough = len(self.sent("operator_command")) + count
        wait_for(lambda: len(self.sent("operator_command")) >= enough)


@contextmanager
def running_bench(script=None, read_only=False, task="insert", tables=(), **settings):
    config = Config(
        **dict(tables), task={"kind": task}, station={"port": 0, "silence_s": float(PATIENCE_S), **settings}
    )
    with Station(config, script, read_only=read_only, judged=True) as station:
        bench = Bench(station)
        thread = threading.Thread(target=bench.run)
        thread.start()
        try:
            wait_for(lambda: read_only or bench.published)
            yield bench
        finally:
            bench.running = False
            thread.join()


class Client:
    """A WebSocket to the station, driven one message at a time."""

    def __init__(self, bench):
        self._bench = bench
        self._loop = asyncio.new_event_loop()
        self._session = self._run(self._open_session())
        self.seen_s = -math.inf

    async def _open_session(self):
        return aiohttp.ClientSession()

    def _run(self, coroutine):
        return self._loop.run_until_complete(asyncio.wait_for(coroutine, PATIENCE_S))

    def get(self, path, **headers):
        async def fetch():
            async with self._session.get(self._bench.address + path, headers=headers) as response:
                return response.status, response.headers, await response.text()

        return self._run(fetch())

    def connect(self, headers=None):
        async def open_socket():
            given = {"Origin": self._bench.address} if headers is None else headers
            return await self._session.ws_connect(self._bench.address + "/socket", headers=given)

        self.socket = self._run(open_socket())
        return self

    def log_in(self):
        self.connect().send(type="login", token=self._bench.token)
        self.hello = self.receive()
        self.tick()
        return self

    def send(self, **message):
        self._run(self.socket.send_json(message))

    def send_text(self, text):
        self._run(self.socket.send_str(text))

    def say(self, kind, **fields):
        self.send(type=kind, seen_s=self.seen_s, **fields)

    def receive(self):
        return self._run(self.socket.receive_json())

    def tick(self, direction=(0, 0, 0)):
        tick = self.receive()
        self.seen_s = tick["now_s"]
        self.say("hand", direction=direction)
        return tick

    def close_code(self):
        """Reads until the station ends the connection."""
        while (message := self._run(self.socket.receive())).type == aiohttp.WSMsgType.TEXT:
            pass
        return message.data

    def close(self):
        self._run(self._session.close())
        self._loop.close()


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * PATIENCE_S)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)
        yield browser
        browser.close()


def open_page(browser, url, size=(1280, 720), init_script="", **context):
    """The page, with a list of its script errors and policy violations in `.problems`."""
    page = browser.new_page(viewport={"width": size[0], "height": size[1]}, **context)
    page.set_default_timeout(1000 * PATIENCE_S)
    page.problems = []
    page.on("pageerror", lambda error: page.problems.append(str(error)))
    page.on("console", lambda line: line.type == "error" and page.problems.append(line.text))
    page.add_init_script(init_script)
    page.goto(url)
    return page
