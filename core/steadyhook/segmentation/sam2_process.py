"""SAM2 in a process of its own. Compiling it would hold the interpreter's lock for seconds, and stop the poses."""

import os
import socket
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from steadyhook.errors import InputError
from steadyhook.segmentation.interface import Mask, Picture, Prompt


class Sam2Process:
    """Stands in for a `Sam2Model`, which warms up in the background. It ends with this object or this process."""

    def __init__(self, checkpoint: Path, image_px: int) -> None:
        """Waits for the checkpoint to load. Raises `InputError` if it does not."""
        ours, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-m", __name__, str(theirs.fileno()), str(checkpoint), str(image_px)]
            self._child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=2, pass_fds=[theirs.fileno()])
        weakref.finalize(self, _end, self._child)
        self._line, self._warm = Connection(ours.detach()), False
        self.fallback: str = self._receive()

    @property
    def ready(self) -> bool:
        """Also true once it has failed, so that the next call says why."""
        return self._warm or self._line.poll()

    def select(self, name: str, picture: Picture, prompt: Prompt | Mask) -> Mask:
        return self._call("select", name, picture, prompt)

    def follow(self, name: str, picture: Picture) -> Mask:
        return self._call("follow", name, picture)

    def remember(self, name: str) -> None:
        self._call("remember", name)

    def _call(self, *request: Any) -> Any:
        if not self._warm:
            self._warm = True
            self._receive()
        return self._receive(request)

    def _receive(self, request: tuple[Any, ...] = ()) -> Any:
        try:
            if request:
                self._line.send(request)
            answer = self._line.recv()
        except (EOFError, OSError):
            raise RuntimeError(f"SAM2's process ended with status {self._child.wait()}") from None
        if isinstance(answer, Exception):
            raise answer
        return answer


def _end(child: "subprocess.Popen[bytes]") -> None:
    child.kill()
    child.communicate()


def _exit_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


def _serve(line: Connection, checkpoint: Path, image_px: int) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        from steadyhook.segmentation.sam2_model import Sam2Model

        model = Sam2Model(checkpoint, image_px)
    except InputError as error:
        return line.send(error)
    line.send(model.fallback)
    request: tuple[Any, ...] = ("warm_up",)
    while True:
        try:
            answer = getattr(model, request[0])(*request[1:])
        except Exception as error:  # As text, since the other process has no torch to read torch's own errors with.
            answer = RuntimeError(str(error))
        line.send(answer)
        request = line.recv()


if __name__ == "__main__":
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        _serve(Connection(int(sys.argv[1])), Path(sys.argv[2]), int(sys.argv[3]))
