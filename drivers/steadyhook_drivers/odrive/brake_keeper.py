"""The process that holds the brake's GPIO line: `python -m steadyhook_drivers.odrive.brake_keeper CHIP LINE`.

The kernel lets go of a line when its holder ends. The pin then floats, or keeps its last value, and either may free the
brake. So the holder is this small process, which outlives the drives'. The line is low unless it is asked, again and
again, to be high: each request is the monotonic time until which it holds, and each answer is `FINE` or what is wrong.
"""

import hashlib
import os
import select
import signal
import socket
import struct
import sys
import time
from contextlib import suppress

import gpiod
from gpiod.line import Bias, Direction, Value

CONSUMER = "steadyhook brake"
REQUEST = struct.Struct("d")
FINE = b"fine"
IDLE_S = 5.0  # With no line to hold and nobody to tell why, it ends after this long.
_CREDENTIALS = struct.Struct("iII")  # Process, user and group.


def address(chip: str, line: str) -> str:
    """In Linux's abstract namespace, where a name goes with its process and none is left stale."""
    return f"\0{CONSUMER} {hashlib.sha256(f'{os.path.realpath(chip)} {line}'.encode()).hexdigest()[:32]}"


class Line:
    def __init__(self, chip: str, line: str) -> None:
        self.problem = ""
        self._chip, self._line = chip, int(line) if line.isdecimal() else line
        self._request: gpiod.LineRequest | None = None
        self._high: bool | None = None

    def set(self, high: bool) -> None:
        if high == self._high:
            return
        try:
            if self._request is None:
                low = gpiod.LineSettings(direction=Direction.OUTPUT, output_value=Value.INACTIVE, bias=Bias.PULL_DOWN)
                self._request = gpiod.request_lines(self._chip, {self._line: low}, consumer=CONSUMER)
            self._request.set_value(self._request.offsets[0], Value.ACTIVE if high else Value.INACTIVE)
        except (OSError, ValueError) as error:
            if self._request is not None:  # The chip has gone, and may come back.
                with suppress(OSError):
                    self._request.release()
            self._request, self._high, self.problem = None, None, str(getattr(error, "strerror", None) or error)
        else:
            self._high, self.problem = high, ""


def keep(listener: socket.socket, line: Line) -> None:
    """Serves one drives' process after another, for as long as it has the line."""
    line.set(high=False)
    while select.select([listener], [], [], IDLE_S if line.problem else None)[0]:
        client, _ = listener.accept()
        try:
            with client, suppress(OSError, struct.error):
                _, user, _ = _CREDENTIALS.unpack(
                    client.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
                )
                if user in (0, os.geteuid()):
                    _serve(client, line)
        finally:
            line.set(high=False)


def _serve(client: socket.socket, line: Line) -> None:
    until_s = 0.0
    while True:
        left_s = until_s - time.monotonic()
        line.set(high=left_s > 0)
        if select.select([client], [], [], left_s if left_s > 0 else None)[0]:
            if not (request := client.recv(REQUEST.size)):
                return
            (until_s,) = REQUEST.unpack(request)
            line.set(high=until_s > time.monotonic())
            with suppress(BlockingIOError):
                client.send(line.problem.encode() or FINE, socket.MSG_DONTWAIT)


def main(chip: str, line: str) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # So that the line is left low.
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
        try:
            listener.bind(address(chip, line))
        except OSError:
            sys.exit(f"The line {line} of {chip} has a keeper already.")
        listener.listen()
        keep(listener, Line(chip, line))


if __name__ == "__main__":
    main(*sys.argv[1:])
