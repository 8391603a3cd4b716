"""Keeps Cyclone DDS's sockets to the configured peers. It binds them to every address, whatever its settings."""

import ctypes
import os
import socket
import struct
from collections.abc import Sequence
from contextlib import suppress
from ipaddress import IPv4Address

# Linux's own numbers, which Python does not name.
_SO_ATTACH_FILTER, _SO_MEMINFO = 26, 55
_LOAD, _JUMP_IF_EQUAL, _RETURN = 0x20, 0x15, 0x06
_SOURCE_ADDRESS = 2**32 - 0x100000 + 12  # In the IP header.
_MEMINFO = struct.Struct("8I I")  # The last is the count of dropped datagrams.


def udp_sockets() -> dict[int, int]:
    """The descriptor of each of this process's, by inode."""
    found = {}
    for number in map(int, os.listdir("/proc/self/fd")):
        with suppress(OSError):  # It is no socket, or has been closed since.
            each = socket.socket(fileno=number)
            if (each.family, each.type) == (socket.AF_INET, socket.SOCK_DGRAM):
                found[os.fstat(number).st_ino] = number
            each.detach()
    return found


class Fence:
    """The kernel drops whatever another computer sends to these sockets, before DDS can parse it."""

    def __init__(self, descriptors: Sequence[int], peers: Sequence[str]) -> None:
        self._sockets = [socket.socket(fileno=os.dup(number)) for number in descriptors]
        self._dropped, addresses = 0, list(map(IPv4Address, peers))
        program = [
            (_LOAD, 0, 0, _SOURCE_ADDRESS),
            *((_JUMP_IF_EQUAL, len(peers) - index, 0, int(peer)) for index, peer in enumerate(addresses)),
            (_RETURN, 0, 0, 0),
            (_RETURN, 0, 0, 2**32 - 1),
        ]
        code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *line) for line in program))
        for each in self._sockets:
            each.setsockopt(
                socket.SOL_SOCKET, _SO_ATTACH_FILTER, struct.pack("HP", len(program), ctypes.addressof(code))
            )
            if addresses[0].is_loopback:
                with suppress(PermissionError):  # Before Linux 5.7 only root may. The filter then does the job alone.
                    each.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"lo")

    def take_dropped(self) -> int:
        """Datagrams from elsewhere, and those for which a flood left no room, since the last call."""
        before = self._dropped
        with suppress(OSError, struct.error):
            reports = (each.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size) for each in self._sockets)
            self._dropped = sum(_MEMINFO.unpack(report)[-1] for report in reports)
        return max(self._dropped - before, 0)

    def close(self) -> None:
        for each in self._sockets:
            each.close()
