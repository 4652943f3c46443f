"""A face sent by the VMC protocol, for another program to draw on a model of its own."""

import socket
from collections.abc import Collection
from contextlib import suppress

from protocol.foreign.vmc_out import Performance, pack_performance
from receiver.animation.blending import blend_shapes
from receiver.animation.parameters import REST
from receiver.outputs.live.output import Instant
from shared.errors import FacewireError, printable


class VmcSender:
    """With nobody to show, it sends a face at rest, so that the model does not freeze."""

    def __init__(self, address: tuple[str, int], languages: Collection[str]) -> None:
        """`languages` are keys of the protocol's `LANGUAGES`."""
        host, port = address
        try:
            # IPv4 first: `localhost` has both kinds, and most receivers listen on that one.
            family, kind, _, _, found = min(
                socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM),
                key=lambda each: each[0] != socket.AF_INET,
            )
            self._socket = socket.socket(family, kind)
        except (OSError, UnicodeError) as error:
            raise FacewireError(
                f"cannot find {printable(host)} to send VMC to; check the name, or give its address"
            ) from error
        self._socket.setblocking(False)
        self._address, self._languages = found, languages
        self._start: float | None = None
        self.notice = f"Sending VMC to {found[0]}, port {port}."

    def show(self, instant: Instant) -> None:
        self._start = instant.time if self._start is None else self._start
        face = instant.face or REST
        performance = Performance(
            instant.time - self._start,
            face.presence > 0,
            face.angles,
            face.gaze,
            blend_shapes(face),
        )
        # The receiver may start later, or the network come back; the next frame says it all again.
        with suppress(OSError):
            for datagram in pack_performance(performance, self._languages):
                self._socket.sendto(datagram, self._address)

    def close(self) -> None:
        self._socket.close()
