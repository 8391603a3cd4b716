"""Serves the page and its WebSocket from a thread of its own."""

import asyncio
import itertools
import secrets
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from aiohttp import WSCloseCode, WSMsgType, web
from pydantic import ValidationError

from steadyhook.config.station import Station
from steadyhook.errors import InputError
from steadyhook_operator import protocol
from steadyhook_operator.access import RateLimit, is_our_host, is_same_origin
from steadyhook_operator.view import Cursor, View

MAX_BROWSERS = 16
WRONG_TOKEN = 4401  # A WebSocket close code of our own.
FRAME_PERIOD_S = 0.1
JOG_TICK_PERIOD_S = 0.02
LOGIN_TIMEOUT_S = 10.0
DEAD_SOCKET_S = 30.0

_PAGE = Path(__file__).with_name("page")
_CONTENT_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


class Controls(Protocol):
    """What browsers act on: the crane's `Desk`, or a player's buttons. Called from the server's thread."""

    read_only: bool  # True for a player.

    def hear(self, browser: int, said: protocol.Said) -> None: ...

    def leave(self, browser: int) -> None: ...

    def status(self, browser: int) -> dict[str, Any]: ...


class Server:
    def __init__(self, settings: Station, token: str, view: View, controls: Controls | None) -> None:
        self.port = settings.port
        self._settings, self._token, self._view, self._controls = settings, token, view, controls
        self._files = {f"/{path.relative_to(_PAGE)}": path for path in _PAGE.rglob("*") if path.is_file()}
        self._files["/"] = _PAGE / "index.html"
        self._numbers = itertools.count(1)
        self._browsers = 0

    @property
    def is_watched(self) -> bool:
        return self._browsers > 0

    def start(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="station server", daemon=True)
        self._thread.start()
        try:
            asyncio.run_coroutine_threadsafe(self._listen(), self._loop).result()
        except OSError as error:
            self.stop()
            raise InputError(
                f"the station cannot serve on {self._settings.host} port {self._settings.port}: {error.strerror}; "
                "change station.host or station.port"
            ) from None

    def stop(self) -> None:
        asyncio.run_coroutine_threadsafe(self._runner.cleanup(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _listen(self) -> None:
        app = web.Application(middlewares=[self._check_host], client_max_size=protocol.MAX_MESSAGE_BYTES)
        app.router.add_get("/socket", self._socket)
        app.router.add_get("/{file:.*}", self._file)
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, self._settings.host, self._settings.port).start()
        self.port = self._runner.addresses[0][1]

    @web.middleware
    async def _check_host(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        if not is_our_host(self._settings, request.headers.get("Host", "")):
            raise web.HTTPForbidden(text="The station does not go by this name. Add it to station.host_names.")
        return await handler(request)

    async def _file(self, request: web.Request) -> web.StreamResponse:
        path = self._files.get(request.path)
        if path is None:
            raise web.HTTPNotFound
        content_type = _CONTENT_TYPES.get(path.suffix, "text/plain")
        return web.FileResponse(path, headers={**_HEADERS, "Content-Type": f"{content_type}; charset=utf-8"})

    async def _socket(self, request: web.Request) -> web.StreamResponse:
        if not is_same_origin(request.headers.get("Origin", ""), request.headers["Host"]):
            raise web.HTTPForbidden(text="Only the station's own page may connect.")
        socket = web.WebSocketResponse(
            timeout=1.0, heartbeat=DEAD_SOCKET_S, compress=False, max_msg_size=protocol.MAX_MESSAGE_BYTES
        )
        await socket.prepare(request)
        if not await self._logs_in(socket):
            await socket.close(code=WRONG_TOKEN, message=b"wrong token")
        elif self._browsers >= MAX_BROWSERS:
            await socket.close(code=WSCloseCode.TRY_AGAIN_LATER, message=b"too many browsers are connected")
        else:
            self._browsers += 1
            try:
                await _Connection(socket, next(self._numbers), self._view, self._controls).run()
            finally:
                self._browsers -= 1
        return socket

    async def _logs_in(self, socket: web.WebSocketResponse) -> bool:
        try:
            first = await asyncio.wait_for(socket.receive(), LOGIN_TIMEOUT_S)
            login = protocol.Login.model_validate_json(first.data if first.type == WSMsgType.TEXT else "")
        except (asyncio.TimeoutError, ValidationError):
            return False
        return secrets.compare_digest(login.token.encode(), self._token.encode())


class _Connection:
    """One browser. A tick is sent only once the last was answered, so a slow link never builds a queue of old ones."""

    def __init__(self, socket: web.WebSocketResponse, number: int, view: View, controls: Controls | None) -> None:
        self._socket, self._number, self._view, self._controls = socket, number, view, controls
        self._answered = asyncio.Event()
        self._hand_on_control = False

    async def run(self) -> None:
        """Listens to the very end, even when it can no longer send: the last message may be a stop."""
        talking = asyncio.ensure_future(self._talk())
        try:
            complaint = await self._listen()
        finally:
            talking.cancel()
            if self._controls is not None:
                self._controls.leave(self._number)
        if complaint:
            await self._socket.close(code=WSCloseCode.POLICY_VIOLATION, message=complaint.encode())

    async def _listen(self) -> str | None:
        """Returns what the browser did wrong, if that is why it ends."""
        limit = RateLimit(protocol.MAX_MESSAGES_PER_S, time.monotonic())
        async for message in self._socket:
            try:
                said = protocol.parse(message.data if message.type == WSMsgType.TEXT else "")
            except ValidationError:
                return "malformed message"
            if self._controls is not None:
                self._controls.hear(self._number, said)
            if isinstance(said, protocol.Hand):
                self._hand_on_control = said.is_pressed
                self._answered.set()
            if not limit.allows(time.monotonic()):
                return "too many messages"
        return None

    async def _talk(self) -> None:
        cursor, frame_due = Cursor(), 0.0
        read_only = self._controls is None or self._controls.read_only
        hello = {"type": "hello", "browser": self._number, "read_only": read_only}
        with suppress(ConnectionError):
            await self._socket.send_json({**hello, "scene": self._view.scene})
            while True:
                tick: dict[str, Any] = {"type": "tick"}
                if time.monotonic() >= frame_due:
                    frame_due = time.monotonic() + FRAME_PERIOD_S
                    tick["frame"] = self._view.frame(cursor)
                    status = self._controls and self._controls.status(self._number)
                    tick["controls"], tick["playback"] = (None, status) if read_only else (status, None)
                elif not self._hand_on_control:
                    await asyncio.sleep(JOG_TICK_PERIOD_S)
                    continue
                self._answered.clear()
                await self._socket.send_json({**tick, "now_s": self._view.now_s})
                await asyncio.sleep(JOG_TICK_PERIOD_S)
                await self._answered.wait()
