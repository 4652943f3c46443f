"""Receives another program's face tracking on a UDP port."""

import errno
import ipaddress
import logging
import socket
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from urllib.parse import urlsplit

from protocol.messages import ProtocolError
from shared.clock import monotonic
from shared.errors import FacewireError, printable
from shared.face import UNKNOWN_PICTURE, FaceState

log = logging.getLogger("facewire")

LOOPBACK = "127.0.0.1"
MAX_DATAGRAM_BYTES = 65_536
SILENCE_SECONDS = 0.5
"""After this long with no packet, "no face" is reported."""
NO_FACE_INTERVAL_SECONDS = 0.2
"""Interval between such reports from then on."""
HINT_SECONDS = 5.0
MIN_STEP_SECONDS = 0.001

Reader = Callable[[bytes, float], FaceState | None]
"""From a packet and its time to the frame that it completes, if any."""


@dataclass(frozen=True)
class ExternalProtocol:
    title: str
    port: int
    reader: Callable[[], Reader]


def _vmc() -> Reader:
    from protocol.external.vmc_in import VmcReader

    return VmcReader().read_packet


def _live_link() -> Reader:
    from protocol.external.livelink import read_packet

    return read_packet


def _open_see_face() -> Reader:
    from sender.trackers.external.openseeface import OpenSeeFaceReader

    return OpenSeeFaceReader().read_packet


PROGRAMS = {
    "vmc": ExternalProtocol("VMC", 39539, _vmc),
    "livelink": ExternalProtocol("Live Link Face", 11111, _live_link),
    "openseeface": ExternalProtocol("OpenSeeFace", 11573, _open_see_face),
}


def is_listener_url(name: str) -> bool:
    scheme, colon, _ = name.partition(":")
    return bool(colon) and scheme.lower() in PROGRAMS


class UdpTrackingListener:
    share_read = None

    def __init__(self, url: str) -> None:
        scheme = url.partition(":")[0].lower()
        self._program = program = PROGRAMS[scheme]
        host, port = _address(url, scheme)
        self._read = program.reader()
        self._socket = _bound(host, port, scheme)
        host, self.port = self._socket.getsockname()[:2]
        self._place = f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"
        self._sender: str | None = None
        self._has_warned = False
        if ipaddress.ip_address(host).is_loopback:
            reach = (
                "from this machine only; for a phone or another machine, "
                f"give {scheme}://0.0.0.0:{self.port}"
            )
        else:
            reach = "from anyone who can reach it"
        log.info("Listening for %s on UDP %s, %s.", program.title, self._place, reach)

    def faces(self) -> Iterator[FaceState]:
        """Faces, stamped on arrival. In silence it yields "no face", so the caller can stop."""
        start, time, picture = monotonic(), -MIN_STEP_SECONDS, UNKNOWN_PICTURE
        due, hint_due = NO_FACE_INTERVAL_SECONDS, HINT_SECONDS
        while True:
            packet, sender = self._receive(due - (monotonic() - start))
            now = max(monotonic() - start, time + MIN_STEP_SECONDS)
            if packet is not None and (state := self._face_in(packet, sender, now)):
                time, due, hint_due, picture = (
                    now,
                    now + SILENCE_SECONDS,
                    float("inf"),
                    state.picture,
                )
                yield state
            elif now >= due:
                time, due, self._sender = now, now + NO_FACE_INTERVAL_SECONDS, None
                if now >= hint_due:
                    hint_due = float("inf")
                    log.warning(
                        "No face has come to %s yet; have %s send there, and check the firewall.",
                        self._place,
                        self._program.title,
                    )
                yield FaceState(now, picture=picture)

    def close(self) -> None:
        self._socket.close()

    def _receive(self, seconds: float) -> tuple[bytes | None, str]:
        self._socket.settimeout(max(seconds, MIN_STEP_SECONDS))
        try:
            packet, (sender, *_) = self._socket.recvfrom(MAX_DATAGRAM_BYTES)
        except TimeoutError:
            return None, ""
        return packet, sender

    def _face_in(self, packet: bytes, sender: str, time: float) -> FaceState | None:
        # Two phones would make one face flicker, so the first keeps its place until it is silent.
        if self._sender not in (None, sender):
            return None
        try:
            state = self._read(packet, time)
        except ProtocolError as error:
            if not self._has_warned:
                self._has_warned = True
                log.warning(
                    "Ignoring packets from %s that are not %s (%s); check what sends to port %d.",
                    sender,
                    self._program.title,
                    error,
                    self.port,
                )
            return None
        if state:
            self._sender = sender
        return state


def _address(url: str, scheme: str) -> tuple[str, int]:
    usual = PROGRAMS[scheme].port
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or LOOPBACK, usual if parts.port is None else parts.port
        if parts.path.strip("/") or parts.query or parts.fragment or "@" in parts.netloc:
            raise ValueError(url)
        return str(ipaddress.ip_address(LOOPBACK if host == "localhost" else host)), port
    except ValueError as error:
        raise FacewireError(
            f"cannot listen on '{printable(url)}'; give {scheme}://:{usual} for this machine, "
            f"or {scheme}://0.0.0.0:{usual} for the network"
        ) from error


def _bound(host: str, port: int, scheme: str) -> socket.socket:
    listening = None
    try:
        listening = socket.socket(
            socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM
        )
        listening.bind((host, port))
    except OSError as error:
        if listening:
            listening.close()
        cure = (
            f"name this machine and not the sender, as in {scheme}://0.0.0.0:{port}"
            if error.errno == errno.EADDRNOTAVAIL
            else "close the program that holds the port, or choose another"
        )
        raise FacewireError(
            f"cannot listen on UDP port {port} of {host} ({error.strerror}); {cure}"
        ) from error
    return listening
