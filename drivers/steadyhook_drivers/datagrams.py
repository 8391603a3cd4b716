"""A UDP port that never waits, never raises, and hears one computer only."""

import math
import os
import socket
from collections import Counter

from steadyhook.config.network import LOOPBACK
from steadyhook_drivers.timing import Timer

RETRY_S = 0.25
MAX_BYTES = 4096
MOST_IN_A_READ = 512  # So that a flood cannot hold up the loop.
STALL_S = 0.25


class UdpPort:
    """`dropped` counts datagrams by cause: `foreign`, `malformed`, `stale` and `flooding`."""

    def __init__(self, port: int, listen: str = LOOPBACK, peer: str = LOOPBACK) -> None:
        self.name = f"UDP port {port} on {listen}"
        self.problem = f"{self.name} is not open yet"  # Empty while it is open.
        self.dropped: Counter[str] = Counter()
        self.stranger = ""  # The last address that was not heard.
        self._address, self._peer = (listen, port), peer
        self._socket: socket.socket | None = None
        self._retry, self._read_s, self._behind = Timer(RETRY_S), -math.inf, False

    def read(self, now_s: float) -> list[bytes]:
        """What the peer has sent since the last call. Call it in every step: it is also what opens the port.

        What has lain in the queue through a stall, or behind a flood, is of unknown age, and is dropped.
        """
        try:
            if self._socket is None and self._retry.fires(now_s):
                self._open()
            datagrams, emptied = self._drain(self._socket) if self._socket else ([], True)
        except OSError as error:
            self.close()
            self.problem = f"{self.name}: {os.strerror(error.errno) if error.errno else error}"
            return []
        stalled, flooded = now_s - self._read_s > STALL_S, self._behind or not emptied
        self._read_s, self._behind = now_s, not emptied
        if datagrams and (stalled or flooded):
            self.dropped["flooding" if flooded else "stale"] += len(datagrams)
            return []
        return datagrams

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _open(self) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.bind(self._address)
        self.problem = ""

    def _drain(self, port: socket.socket) -> tuple[list[bytes], bool]:
        datagrams: list[bytes] = []
        for _ in range(MOST_IN_A_READ):
            try:
                data, (sender, _) = port.recvfrom(MAX_BYTES + 1)
            except BlockingIOError:
                return datagrams, True
            if sender != self._peer:
                self.dropped["foreign"] += 1
                self.stranger = sender
            elif len(data) > MAX_BYTES:
                self.dropped["malformed"] += 1
            else:
                datagrams.append(data)
        return datagrams, False
