"""What comes from the other end: checked, decoded, counted and recorded."""

import logging
from collections.abc import Callable
from functools import partial

from facewire.calling.talk.exchange import Exchange
from facewire.files.takes import TakeWriter
from facewire.pacing.bundler import Bundler
from protocol.control import Subject, unpack_control
from protocol.messages import Message, ProtocolError
from protocol.stream import Channel, FaceDecoder
from protocol.voice.frames import VoiceFrame, VoiceTally
from shared.errors import FacewireError
from shared.face import FaceState

log = logging.getLogger("facewire")

MOST_INVALID_IN_A_ROW = 500


class Intake:
    def __init__(
        self,
        receives: bool,
        take: TakeWriter | None,
        exchange: Exchange,
        on_frame: Callable[[FaceState | VoiceFrame], None],
        on_control: Callable[[Message | None], None],
        say: Callable[[Message], None],
    ) -> None:
        self._exchange, self._receives = exchange, receives
        self._on_frame, self._on_control, self._say = on_frame, on_control, say
        self._take = take
        self._invalid_in_a_row = 0
        self.decoder, self.voice = FaceDecoder(), VoiceTally()
        self.invalid = 0
        self.fault: FacewireError | None = None
        self.expects_avatar = receives
        self.bundler: Bundler | None = None
        """Once bundles have been agreed on."""

    def hear(self, channel: Channel, data: bytes | str, now: float, stale: bool = False) -> None:
        """`now` is on our call clock. What is `stale` is not shown."""
        try:
            if channel is Channel.BUNDLES:
                self._open(data, now)
                return
            if self._use(channel, data, now, stale) and isinstance(data, bytes):
                self._record(channel, now, data)
            self._invalid_in_a_row = 0
        except ProtocolError as error:
            self._count_invalid(error)
        except FacewireError as fault:
            self.fault = fault

    def close(self) -> None:
        if self._take:
            self._take.close()

    def _open(self, bundle: bytes | str, now: float) -> None:
        if self.bundler is None:
            raise ProtocolError("a bundle came that was not agreed on")
        opened = self.bundler.hear(bundle, now)
        for channel, message in opened.messages:
            self.hear(channel, message, now, opened.stale)

    def _use(self, channel: Channel, data: bytes | str, now: float, stale: bool) -> bool:
        """False for a repeat, which a take need not hold."""
        frame: FaceState | VoiceFrame | None = None
        if channel is Channel.CONTROL:
            if isinstance(message := unpack_control(data), Subject):
                self.decoder.learn(message)
            self._on_control(message)
        elif channel is Channel.AVATAR:
            if not self.expects_avatar:
                raise ProtocolError("an avatar came that was not agreed on")
            if answer := self._exchange.hear(data, partial(self._record, channel, now)):
                self._say(answer)
        elif channel is Channel.VOICE and isinstance(data, bytes):
            if not self.voice.is_new(frame := VoiceFrame.unpack(data)):
                return False
        else:
            frame = self.decoder.decode(data)
        if frame and self._receives and not stale:
            self._on_frame(frame)
        return True

    def _record(self, channel: Channel, now: float, data: bytes) -> None:
        if self._take:
            self._take.write(channel, now, data)

    def _count_invalid(self, error: ProtocolError) -> None:
        self.invalid += 1
        self._invalid_in_a_row += 1
        if self.invalid == 1:
            log.warning("The other side sent bytes that make no sense (%s); ignoring such.", error)
        if self._invalid_in_a_row >= MOST_INVALID_IN_A_ROW:
            self.fault = FacewireError(
                "the other side sends only invalid data; update facewire on both ends"
            )
