"""The output that releases the winch's brake. High releases it, and low applies it."""

import math
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from steadyhook.config.devices import ODrive

ANSWER_S = 0.5  # A keeper that has been silent for this long is taken to hang.
RETRY_S = 1.0  # Between attempts to start one.


class Brake:
    """No output, for a self-locking gear. No kind of brake waits or raises: `problem` says why it cannot be set."""

    problem = ""

    def set(self, released: bool) -> None:
        """Called in every step."""

    def close(self) -> None:
        self.set(released=False)


def make_brake(settings: ODrive) -> Brake:
    if settings.brake_output is None:
        return Brake()
    if settings.brake_line is None:
        return FileBrake(settings.brake_output)
    return LineBrake(settings.brake_output, settings.brake_line, settings.watchdog_s)


class FileBrake(Brake):
    """A file that takes 1 or 0."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._released: bool | None = None

    def set(self, released: bool) -> None:
        if released == self._released:
            return
        try:
            descriptor = os.open(self._path, os.O_WRONLY | os.O_NONBLOCK)  # Never created: a file brakes nothing.
            try:
                os.write(descriptor, b"1" if released else b"0")
            finally:
                os.close(descriptor)
        except OSError as error:
            self._released, self.problem = None, f"the brake output {self._path} cannot be set: {error.strerror}"
        else:
            self._released, self.problem = released, ""


class LineBrake(Brake):
    """A line of a GPIO chip, through its keeper, which is started if there is none.

    A release lasts for `hold_s`, so the brake is applied when this process hangs, as it is when it ends.
    """

    def __init__(self, chip: Path, line: str | int, hold_s: float) -> None:
        from steadyhook_drivers.odrive import brake_keeper  # It needs libgpiod.

        self._keeper, self._output, self._hold_s = brake_keeper, (str(chip), str(line)), hold_s
        self._address = brake_keeper.address(*self._output)
        self._socket: socket.socket | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._answer = b""
        self._answered_s = self._started_s = -math.inf
        self.set(released=False)

    def set(self, released: bool) -> None:
        now_s = time.monotonic()  # The keeper's clock too, whatever the node's is.
        try:
            self._ask(now_s, until_s=now_s + self._hold_s if released else 0.0)
        except OSError:
            self._hang_up()
            self._start_keeper(now_s)
        if now_s - self._answered_s > ANSWER_S:
            cause = "its keeper does not answer"
        else:
            cause = "" if self._answer == self._keeper.FINE else self._answer.decode(errors="replace")
        chip, line = self._output
        self.problem = cause and f"the brake output {line} of {chip} cannot be set: {cause}"

    def close(self) -> None:
        self._hang_up()

    def _ask(self, now_s: float, until_s: float) -> None:
        if self._socket is None:
            self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET | socket.SOCK_NONBLOCK)
            self._socket.connect(self._address)
        with suppress(BlockingIOError):
            self._socket.send(self._keeper.REQUEST.pack(until_s))
        with suppress(BlockingIOError):
            while answer := self._socket.recv(1024):
                self._answer, self._answered_s = answer, now_s

    def _hang_up(self) -> None:
        if self._socket is not None:
            self._socket.close()
        self._socket, self._answered_s = None, -math.inf

    def _start_keeper(self, now_s: float) -> None:
        """In a session of its own, which no signal to this process's group reaches."""
        if now_s - self._started_s < RETRY_S or (self._process and self._process.poll() is None):
            return
        self._started_s, nowhere = now_s, subprocess.DEVNULL
        with suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-m", self._keeper.__name__, *self._output],
                stdin=nowhere,
                stdout=nowhere,
                stderr=nowhere,
                start_new_session=True,
            )
