"""Every TCP socket of the bus is bound or connected here, so that none can leave the computer without CURVE."""

import errno
import logging
from typing import TYPE_CHECKING

import zmq

from steadyhook.bus.endpoints import Endpoint
from steadyhook.bus.keys import load_keyring
from steadyhook.config.network import Network, computer_of
from steadyhook.errors import InputError

if TYPE_CHECKING:
    from zmq.auth.thread import ThreadAuthenticator

DOMAIN = "steadyhook"
RECONNECT_MS = 100
LINGER_MS = 100  # How long last words may hold up an exit.
CURVE_BYTES = 64  # Room for what encryption adds to a message.
REQUEST_BYTES = 1024  # All that a client sends is its handshake, the names of topics, and probes.

logger = logging.getLogger(__name__)


class Gate:
    def __init__(self, network: Network) -> None:
        self._keyring = load_keyring(network)
        self._authenticator: ThreadAuthenticator | None = None
        self._servers: list[zmq.Socket] = []
        self.context = zmq.Context()

    def bind(self, socket: zmq.Socket, endpoint: Endpoint) -> None:
        """Only a client with a listed key gets through."""
        self._servers.append(socket)
        # A connection whose peer hangs up lingers for as long as was set at the bind, whatever `close` says later. By
        # default that is for ever, if the socket is closed in the same moment with a message still unsent.
        socket.linger, socket.maxmsgsize = LINGER_MS, REQUEST_BYTES
        if self._keyring and not endpoint.local:
            self._keyring.check_is(endpoint.host)
            self._authenticate(set(self._keyring.public.values()))
            socket.curve_server, socket.curve_secretkey = True, self._keyring.secret
            socket.zap_domain = DOMAIN.encode()
        try:
            socket.bind(endpoint.address)
        except zmq.ZMQError as error:
            if error.errno == errno.EADDRINUSE:
                advice = f"stop the other {endpoint.process} or whatever holds it, or change network.base_port"
                raise InputError(f"port {endpoint.port} on {endpoint.host} is in use: {advice}") from None
            raise InputError(
                f"network.hosts.{computer_of(endpoint.process)}: cannot listen on {endpoint.host}, "
                f"which must be an address of this computer: {zmq.strerror(error.errno or 0)}"
            ) from None

    def client(self, kind: int, endpoint: Endpoint, max_bytes: int) -> zmq.Socket:
        """Not yet connected. It will talk only to the holder of that address's key."""
        server_key = self._keyring.public_at(endpoint.host) if self._keyring and not endpoint.local else None
        socket = self.context.socket(kind)
        socket.linger, socket.reconnect_ivl, socket.maxmsgsize = 0, RECONNECT_MS, max_bytes
        if self._keyring and server_key:
            socket.maxmsgsize += CURVE_BYTES
            socket.curve_serverkey = server_key
            socket.curve_publickey = self._keyring.public[self._keyring.name]
            socket.curve_secretkey = self._keyring.secret
        return socket

    def close(self) -> None:
        while self._servers:  # First, because ZeroMQ lets every key in while there is no authenticator.
            self._servers.pop().close()
        if self._authenticator:
            self._authenticator.stop()
            self._authenticator = None
        self.context.destroy(linger=0)

    def _authenticate(self, allowed: set[bytes]) -> None:
        if self._authenticator is None:
            from zmq.auth.thread import ThreadAuthenticator

            self._authenticator = ThreadAuthenticator(self.context, log=logging.getLogger("zmq.auth"))
            self._authenticator.configure_curve_callback(DOMAIN, _AllowList(allowed))
            self._authenticator.start()


class _AllowList:
    def __init__(self, allowed: set[bytes]) -> None:
        self._allowed = allowed
        self._warned = False  # A refused client tries again several times a second.

    def callback(self, domain: str, key: bytes) -> bool:
        if key not in self._allowed and not self._warned:
            self._warned = True
            logger.warning("Refused a peer whose key %s is not in network.keys_folder.", key.decode())
        return key in self._allowed
