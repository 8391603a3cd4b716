"""The demo as a newcomer meets it: at a terminal, with a browser."""

import os
import pty
import re
import select
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect

from station_bench import NO_WEBGL, PATIENCE_S, chromium, open_page

# Becomes the terminal's foreground job, as a shell would make it.
AT_A_TERMINAL = (
    "import fcntl, runpy, termios; fcntl.ioctl(0, termios.TIOCSCTTY, 0); "
    "runpy.run_module('steadyhook_tools', run_name='__main__')"
)


class Terminal:
    def __init__(self, folder, *arguments):
        self._ours, theirs = pty.openpty()
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
        command = [sys.executable, "-c", AT_A_TERMINAL, *arguments]
        self.process = subprocess.Popen(command, cwd=folder, start_new_session=True, **streams)
        os.close(theirs)
        self.unread = ""

    def listen(self, seconds):
        deadline = time.monotonic() + seconds
        while select.select([self._ours], [], [], max(deadline - time.monotonic(), 0))[0]:
            self.unread += os.read(self._ours, 65536).decode(errors="replace")

    def read(self, pattern):
        deadline = time.monotonic() + 5 * PATIENCE_S
        while not (match := re.search(pattern, self.unread)):
            assert time.monotonic() < deadline, self.unread
            self.listen(0.1)
        self.unread = self.unread[match.end() :]
        return match

    def press(self, key):
        os.write(self._ours, key.encode())

    def close(self):
        self.process.kill()
        self.process.wait()
        os.close(self._ours)


@pytest.mark.realtime
@pytest.mark.timeout(900)
@pytest.mark.long
def test_it_waits_shows_the_verdict_and_offers_a_replay_and_another_run(tmp_path):
    with chromium() as browser:
        terminal = Terminal(tmp_path, "demo", "paper", "--set", "duration_s=3")
        try:
            url = terminal.read(r"Station: (\S+)\s+Open that address")[1]
            terminal.listen(5)
            assert "Time" not in terminal.unread
            page = open_page(browser, url, init_script=NO_WEBGL)
            terminal.read("Press R")
            expect(page.locator("#verdict-word")).to_contain_text(re.compile("HELD OFF|TIMED OUT"))
            page.click("#watch-again")
            expect(page.locator("#verdict")).to_be_hidden()
            page.click("#run-again")  # It comes back at the replay's end.
            expect(page.locator("#indicator-word")).to_contain_text("STARTING")
            terminal.read("--seed 1")
            terminal.read("Press R")

            page.context.close()
            terminal.press("r")
            terminal.read("press any key")
            terminal.press(" ")
            terminal.read("Press R")
            terminal.press("q")
            assert terminal.process.wait(PATIENCE_S) == 0
        finally:
            terminal.close()
    assert len(list(tmp_path.glob("runs/*/run.mcap"))) == 3
