"""A face sent by the VMC protocol, for another program to draw on a model of its own."""

import logging
import socket
from collections.abc import Collection

from protocol.external.vmc_out import VmcFrame, pack_vmc_frame
from receiver.animation.blend_shapes import blend_shapes
from receiver.animation.parameters import REST
from receiver.outputs.live.output import Instant
from shared.errors import FacewireError, printable

log = logging.getLogger("facewire")


class VmcSender:
    """With nobody to show, it sends a face at rest, so that the model does not freeze."""

    def __init__(self, address: tuple[str, int], languages: Collection[str]) -> None:
        """`languages` are keys of the protocol's `NAMING_SCHEMES`."""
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
        # Never connected or read, so no system reports a closed port ("port unreachable") on it.
        self._socket.setblocking(False)
        self._address, self._languages = found, languages
        self._start: float | None = None
        self._has_warned = False
        self.notice = f"Sending VMC to {found[0]}, port {port}."

    def show(self, instant: Instant) -> None:
        self._start = instant.time if self._start is None else self._start
        face = instant.face or REST
        frame = VmcFrame(
            instant.time - self._start,
            face.presence > 0,
            face.angles,
            face.gaze,
            blend_shapes(face),
        )
        try:
            for datagram in pack_vmc_frame(frame, self._languages):
                self._socket.sendto(datagram, self._address)
        except OSError as error:
            # The network may come back, and each frame carries the whole state.
            if not self._has_warned:
                self._has_warned = True
                log.warning(
                    "Cannot send VMC to %s (%s), but still trying; check the network and --vmc.",
                    self._address[0],
                    error.strerror,
                )

    def close(self) -> None:
        self._socket.close()
