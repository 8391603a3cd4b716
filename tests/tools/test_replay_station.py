"""`steadyhook replay` into the station."""

import math
import signal
import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from log_bench import RIG_START_S, cut, stamped, write_log
from station_bench import NO_WEBGL, Client, chromium, gnc_state, open_page, wait_for
from steadyhook.config import Config
from steadyhook.log import records
from steadyhook.log.info import LogInfo
from steadyhook.log.reader import Log
from steadyhook.msg.control_pb2 import GncState
from steadyhook.msg.sensors_pb2 import Imu, JointState
from steadyhook_operator.protocol import Playback
from steadyhook_tools.replay.player import Player

LENGTH_S = 600
# It ends at once if it loads ZeroMQ, or if it sends anything but answers to those who connect to it.
GUARDED = """
import os, sys
sys.modules["zmq"] = None
sys.addaudithook(lambda event, _: event in ("socket.connect", "socket.sendto") and os._exit(9))
from steadyhook_tools.cli import main
main()
"""


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    """A rig's two files, of which the second is cut. It holds in the first half, and the encoders fail at 100 s."""
    folder = tmp_path_factory.mktemp("rig")
    info = LogInfo.of(Config(station={"host": "localhost", "token_file": folder / "token"}))
    states = [gnc_state(), gnc_state(GncState.AUTOMATIC, phase="hover")]

    def entries(half):
        for step in range(half * 5 * LENGTH_S // 2, (half + 1) * 5 * LENGTH_S // 2):
            yield stamped(RIG_START_S + step / 5, "gnc_state", states[half])
            if step <= 500:
                yield stamped(RIG_START_S + step / 5, "joints", JointState())

    first, second = (write_log(folder / name, entries(half), info) for half, name in enumerate(("a.mcap", "b.mcap")))
    return [first, cut(second, 0.999)]


def test_play_pause_speed_and_seek(logs, monkeypatch):
    with Player(Log(logs)) as player:
        address, token = player.url.split("/#token=")
        assert address.startswith("http://127.0.0.1:") and not (logs[0].parent / "token").exists()
        player.advance(5)
        assert player.status(0)["now_s"] == RIG_START_S  # Nobody is looking yet.
        with closing(Client(SimpleNamespace(address=address, token=token))) as client:
            assert client.log_in().hello["read_only"]

            def after(elapsed_s, **order):
                client.say("playback", **order)
                client.tick(), client.tick()  # The second comes only once the order has been heard.
                player.advance(elapsed_s)
                ticks = [client.tick() for _ in range(2)]
                assert ticks[-1]["now_s"] == ticks[-1]["playback"]["now_s"]
                samples = [sample["t_s"] - RIG_START_S for tick in ticks for sample in tick["frame"]["samples"]]
                return ticks[-1]["now_s"] - RIG_START_S, ticks[-1]["frame"], samples

            assert after(1)[0] == 1
            assert after(1, speed=4)[0] == 5
            assert after(1, playing=False)[0] == 5

            unpacked = []
            unpack = records._unpack
            monkeypatch.setattr(records, "_unpack", lambda *chunk: unpacked.append(1) or unpack(*chunk))
            for time_s, mode, encoders in ((550, "automatic", "none"), (110, "hold", "stale"), (99, "hold", "ok")):
                unpacked.clear()
                now_s, frame, samples = after(1, seek_s=RIG_START_S + time_s)
                assert (now_s, frame["gnc"]["mode"], frame["links"][2]["condition"]) == (time_s, mode, encoders)
                assert (samples[0], samples[-1], len(samples)) == (time_s - 20, time_s, 101)
                assert len(unpacked) <= 8  # Of 35.

            assert after(0, seek_s=RIG_START_S + 295)[1]["gnc"]["mode"] == "hold"
            assert after(2, playing=True)[1]["gnc"]["mode"] == "automatic"  # On into the second file.
            assert after(0, seek_s=1e300)[0] == after(1)[0] == pytest.approx(LENGTH_S - 0.2)
            assert not player.status(0)["playing"]
            assert after(0, playing=True)[0] == 0
            client.say("playback", speed=0)
            assert client.close_code() == 1008


def test_seeking_to_a_time_shows_the_ship_as_playing_to_it_does(tmp_path):
    def entries():
        for step in range(90 * 50):
            wave = math.sin(3.3 * step / 50) + 0.5 * math.sin(4.1 * step / 50)
            imu = Imu(specific_force_mps2={"x": 0.2 * wave, "z": 9.86 + 0.5 * wave}, angular_rate_radps={"y": wave / 9})
            yield stamped(RIG_START_S + step / 50, "imu_base", imu)
            if step % 10 == 0:
                yield stamped(RIG_START_S + step / 50, "gnc_state", gnc_state())

    def shown(strides_s, **order):
        with Player(Log(log)) as player:
            player.hear(0, Playback(type="playback", seen_s=0.0, **order))
            for stride_s in strides_s:
                player.advance(stride_s)
            address, token = player.url.split("/#token=")
            with closing(Client(SimpleNamespace(address=address, token=token))) as client:
                client.connect().send(type="login", token=token)
                client.receive()
                return client.receive()["frame"]["samples"][-100:]

    log = write_log(tmp_path / "run.mcap", entries())
    played, sought = shown([1.0] * 85), shown([0.0], seek_s=RIG_START_S + 85)
    assert len(played) == 100 and max(sample["heave_m"] for sample in played) > 0.03
    for one, other in zip(played, sought, strict=True):
        for name, tolerance in {"t_s": 0, "heave_m": 5e-4, "surge_m": 5e-4, "pitch_deg": 0.02}.items():
            assert other[name] == pytest.approx(one[name], abs=tolerance, rel=0)


def test_a_log_with_no_messages_is_refused(steadyhook, tmp_path):
    steadyhook("replay", write_log(tmp_path / "empty.mcap", [])).assert_refused("no messages")


def test_the_command_serves_a_marked_page_whose_bar_works_and_reaches_nothing_else(logs):
    command = [sys.executable, "-c", GUARDED, "replay", *logs]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as replay:
        try:
            with chromium() as browser:
                use_the_bar(open_page(browser, replay.stdout.readline().split()[-1], init_script=NO_WEBGL))
            replay.send_signal(signal.SIGTERM)
            assert replay.wait(60) == 0
        finally:
            replay.kill()


def use_the_bar(page):
    time, play, mode = (page.locator(name) for name in ("#playback-time", "#play", "#mode"))
    expect(page.locator("#replay-mark")).to_have_text("REPLAY, NOT LIVEa.mcap and 1 more")
    expect(page.locator("#playback-warnings")).to_contain_text("b.mcap: cut short")
    for name in ("#stop", "#take", "#controls"):
        expect(page.locator(name)).to_be_hidden()
    wait_for(lambda: not time.inner_text().startswith("0:00.0"))
    page.keyboard.press("Space")
    expect(play).to_have_text("Play")

    page.locator("#seek").fill("450")
    expect(time).to_have_text("7:30.0 / 9:59.8 · 2027-01-15 08:07:30 UTC")
    expect(mode).to_have_text("automatic · hover")
    page.keyboard.press("ArrowLeft")
    expect(time).to_contain_text("7:25.0 /")
    page.click("#seek", position={"x": 100, "y": 5})
    expect(mode).to_have_text("hold")

    page.locator("#seek").fill("590")
    expect(time).to_contain_text("9:50.0 /")
    page.focus("#playback-speed")
    page.select_option("#playback-speed", "16")
    page.keyboard.press("ArrowLeft")
    expect(time).to_contain_text("9:45.0 /")
    expect(page.locator("#playback-speed")).to_have_value("16")
    page.keyboard.press("Space")
    expect(play).to_have_text("Play again")
    assert [problem for problem in page.problems if "WebGL" not in problem] == []
