"""Makes demo.webp and station.png from a log of the demo. It needs Chromium and the test extra. Run:

steadyhook simulate sea --set plant.kind=ordinary --set sensing.kind=cameras --set judge.after_s=0 --log demo.mcap
python docs/images/record.py demo.mcap
"""

import io
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import Browser, Page, sync_playwright

from steadyhook.log.reader import Log
from steadyhook.node import Envelope
from steadyhook_operator.station import Station

HERE = Path(__file__).parent
SHOWN_S, FRAME_S, LAST_FRAME_S = 11.0, 0.125, 2.0
DRAWING_MS = 300
# By its timer, the page skips drawings when they are slow, and gives up on a silent crane.
STOP_THE_TIMER = "performance.now = () => 0"


def moments(log: Log, station: Station) -> Iterator[str]:
    """Feeds the station, and yields the job's phase whenever a frame is due."""
    inbox, phase, due_s = [], "", log.span_s[1] - SHOWN_S
    for time_s, topic, message in log.entries(station.node.subscribes):
        inbox.append(Envelope(topic, message))
        phase = message.phase if topic == "gnc_state" else phase
        if time_s >= due_s or (topic == "verdict" and message.finished):
            station.node.step(time_s, inbox)
            inbox, due_s = [], due_s + FRAME_S
            yield phase


def open_page(browser: Browser, station: Station, width: int, height: int) -> Page:
    page = browser.new_page(viewport={"width": width, "height": height})
    page.add_init_script(STOP_THE_TIMER)
    page.goto(station.url)
    return page


def animate(browser: Browser, log: Log, station: Station) -> None:
    page, frames = open_page(browser, station, 1060, 720), []
    for _ in moments(log, station):
        page.wait_for_timeout(DRAWING_MS if frames else 10 * DRAWING_MS)
        top, views = (page.locator(name).bounding_box() for name in ("#indicator", "#views"))
        clip = {"x": 0, "y": top["y"] - 4, "width": 1060, "height": views["y"] + views["height"] - top["y"] + 8}
        frame = Image.open(io.BytesIO(page.screenshot(clip=clip)))
        frames.append(frame.resize((760, 380), Image.Resampling.LANCZOS))
    durations_ms = [round(1000 * FRAME_S)] * (len(frames) - 1) + [round(1000 * LAST_FRAME_S)]
    frames[0].save(HERE / "demo.webp", save_all=True, append_images=frames[1:], duration=durations_ms, quality=35)
    page.close()


def photograph(browser: Browser, log: Log, station: Station) -> None:
    descending = (phase for phase in moments(log, station) if phase == "descend")
    for _ in range(10):
        next(descending)
    page = open_page(browser, station, 1600, 900)
    page.click("#take")
    page.wait_for_timeout(DRAWING_MS)
    next(descending)
    page.wait_for_timeout(10 * DRAWING_MS)
    page.screenshot(path=HERE / "station.png")
    page.close()


def main(path: Path) -> None:
    log = Log(path)
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        config = log.info.config(Path(folder), ["station.port=0"])
        flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-gpu-compositing"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        with Station(config) as station:
            photograph(browser, log, station)
        with Station(config, read_only=True, judged=True) as station:
            animate(browser, log, station)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
