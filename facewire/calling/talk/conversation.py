"""What two connected ends say to each other, from hello to bye.

| state    | on                                     | goes to                |
|----------|----------------------------------------|------------------------|
| greeting | a hello that fits ours                 | talking                |
| greeting | one that does not, or none in time     | over, with a fault     |
| talking  | silence                                | cut off                |
| cut off  | any word from them, by any route       | talking                |
| cut off  | the end of our patience, or their exit | over, with a fault     |
| any      | our hang-up, their bye, their close    | over                   |
| any      | a run of invalid bytes                 | over, with a fault     |
"""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from threading import Event

from facewire.calling.plan import Plan
from facewire.calling.talk.carriers import BundleCarrier, Carrier, PlainCarrier
from facewire.calling.talk.exchange import Exchange
from facewire.calling.talk.intake import Intake
from facewire.calling.talk.vigil import Vigil
from facewire.files.takes import TakeWriter
from facewire.link.peer import Peer
from facewire.link.rooms.party import RoomSays
from facewire.settings import LONGEST_NAME, plain_name
from protocol.avatar.worn import Worn
from protocol.codecs.choice import agreed_codec
from protocol.control import (
    OWN,
    Bye,
    Crowded,
    Held,
    Hello,
    Ping,
    Pong,
    disagreement,
)
from protocol.messages import Message
from protocol.peer_clock import PeerClock
from protocol.stream import SHAPES, Channel, FaceEncoder
from protocol.voice.codecs import CODEC2_CURE
from protocol.voice.frames import CODEC2, Mode, VoiceFrame
from shared.clock import monotonic
from shared.errors import FacewireError, printable
from shared.face import FaceState

log = logging.getLogger("facewire")

HELLO_SECONDS = 30.0
MOST_PONGS_A_SECOND = 10
POLL_SECONDS, CROWDED_POLL_SECONDS = 0.01, 0.05
FLUSH_SECONDS = 1.0
CODEC2_BELOW = 13_000


class Conversation:
    """Runs on the network thread; other threads only read its counts."""

    def __init__(
        self,
        plan: Plan,
        peer: Peer,
        hello: Hello,
        take: TakeWriter | None,
        on_frame: Callable[[FaceState | VoiceFrame, float], None],
    ) -> None:
        """`on_frame` gets each of face or voice, and when it came on the monotonic clock."""
        self._plan, self.peer = plan, peer
        self._hello = replace(hello, codecs=[*hello.codecs, SHAPES])
        self.exchange = Exchange()
        self.intake = Intake(
            plan.receives,
            take,
            self.exchange,
            lambda frame: on_frame(frame, monotonic()),
            self._obey,
            self._say,
        )
        self._bye: Bye | None = None
        self._last_pong = float("-inf")
        self._crowded_here = self._crowded_there = False
        self._news = asyncio.Event()
        self.theirs: Hello | None = None
        self.carrier: Carrier | None = None
        self.vigil = Vigil(plan.options.patience)
        self.encoder = FaceEncoder(plan.options.codec)
        self.clock, self.is_relayed = PeerClock(), peer.routes.is_relayed
        self.began = monotonic()
        """The zero of our call clock, on the monotonic one."""
        self.live_since: float | None = None
        """When both ends had been greeted."""
        self.ended: float | None = None

    @property
    def name(self) -> str:
        """Theirs, fit to show; empty if they gave none."""
        return printable(plain_name(self.theirs.name), LONGEST_NAME) if self.theirs else ""

    @property
    def their_avatar(self) -> Worn:
        if self.theirs is None:
            return None
        return self.exchange.theirs if self.theirs.avatar == OWN else self.theirs.named

    @property
    def voice_mode(self) -> Mode | None:
        return self.carrier.voice_mode if self.carrier else None

    async def hold(self, room_says: RoomSays, hang_up: Event) -> None:
        """Returns when the call is over, and raises if it broke. `room_says` is as for `Vigil`."""
        peer = self.peer
        try:
            # Set-up has spent some of the cap, and the first words would have to pay for it.
            while peer.wire.debt > 0 and not hang_up.is_set():
                await asyncio.sleep(POLL_SECONDS)
            peer.send(Channel.CONTROL, self._hello.pack())
            peer.listen(self._hear)
            await self._keep_watch(peer, room_says, hang_up)
            peer.send(Channel.CONTROL, Bye().pack())
        except asyncio.CancelledError:
            peer.send(Channel.CONTROL, Bye().pack())
            raise
        except FacewireError as fault:
            words = str(fault) if self.theirs is None else "it hit a fault of its own"
            peer.send(Channel.CONTROL, Bye(words).pack())
            raise
        finally:
            self.ended = monotonic()
            self.exchange.remember()
            self.intake.close()

    def send(self, frame: FaceState | VoiceFrame) -> None:
        """Its time is on the monotonic clock."""
        wanted = self.theirs and self.theirs.receives and not self.ended
        if not (wanted and self.carrier and self.live_since) or frame.time < self.live_since - 0.1:
            return
        if isinstance(frame, VoiceFrame):
            self.carrier.send_voice(replace(frame, time=frame.time - self.began))
            if self._crowded_there:  # it will leave with a face
                return
        elif frame.time >= self.began:
            self.carrier.send_face(replace(frame, time=frame.time - self.began))
        self._news.set()

    def set_crowded(self, crowded: bool) -> None:
        if self.live_since and not self.ended and crowded != self._crowded_here:
            self._crowded_here = crowded
            self._say(Crowded(crowded))

    def _hear(self, channel: Channel, data: bytes | str) -> None:
        if not self.ended:
            self.intake.hear(channel, data, monotonic() - self.began)
            self._news.set()

    def _obey(self, message: Message | None) -> None:
        now = monotonic() - self.began
        match message:
            case Hello() if self.theirs is None:
                self._agree(message)
            case Held():
                self.exchange.sender.answered(message)
            case Ping() if now - self._last_pong >= 1 / MOST_PONGS_A_SECOND:
                self._last_pong = now
                self._say(self.clock.pong(message, now))
            case Pong():
                self.clock.note(message, now)
            case Crowded():
                self._crowded_there = message.crowded
            case Bye():
                self._bye = message

    def _agree(self, theirs: Hello) -> None:
        ours, codec = self._hello, agreed_codec(self._plan.options.codec, theirs.codecs)
        self.encoder = FaceEncoder(codec, shapes=SHAPES in theirs.codecs)
        if reason := disagreement(ours, theirs, codec):
            raise FacewireError(reason)
        avatar = self.exchange.sender if ours.avatar == OWN and theirs.receives else None
        speaks = ours.speaks and theirs.receives
        voices = set(ours.voices) & set(theirs.voices) if speaks else set()
        if theirs.bundles:
            self.carrier = BundleCarrier(self.peer, self.encoder, voices, self.clock, avatar)
            self.intake.bundler = self.carrier.bundler
        else:
            self.carrier = PlainCarrier(self.peer, self.encoder, self.clock, avatar)
        self.theirs = theirs
        self.intake.expects_avatar &= theirs.avatar == OWN
        to = f" to {self.name}" if self.name else ""
        log.info("Connected%s%s.", to, ", through a relay" * self.is_relayed)
        if speaks and not (voices and theirs.bundles):
            log.warning("The other side cannot play sound, so none is sent.")
        elif (
            speaks and CODEC2 not in voices and (self.peer.wire.cap or CODEC2_BELOW) < CODEC2_BELOW
        ):
            where = "there" if CODEC2 in ours.voices else "here"
            log.warning(
                "Voice will be late or left out without Codec 2; %s, %s.", where, CODEC2_CURE
            )

    async def _keep_watch(self, peer: Peer, room_says: RoomSays, hang_up: Event) -> None:
        greeted, last_call = monotonic(), float("inf")
        while not self._has_left(peer, greeted):
            now = monotonic()
            crowded = self._crowded_here or self._crowded_there
            if self.intake.bundler:
                self.intake.bundler.crowded = crowded
            if self.carrier and self.theirs:
                self.vigil.keep(now, peer.roaming.silence(), room_says(), self.theirs.serves)
                await peer.roaming.tend()
                await self.carrier.pump(now - self.began)
                if self.carrier.is_ready and self.live_since is None:
                    self.live_since = now
            if hang_up.is_set():
                last_call = min(last_call, now + FLUSH_SECONDS)
                if self.carrier is None or self.carrier.is_flushed or now > last_call:
                    return
            with suppress(TimeoutError):
                async with asyncio.timeout(CROWDED_POLL_SECONDS if crowded else POLL_SECONDS):
                    await self._news.wait()
            self._news.clear()
        log.info("%s hung up.", self.name or "The other side")

    def _has_left(self, peer: Peer, greeted: float) -> bool:
        if self.intake.fault:
            raise self.intake.fault
        if self._bye and self._bye.fault:
            raise FacewireError(
                f'the other side ended the call, saying: "{printable(self._bye.fault)}"'
            )
        has_left = bool(self._bye or peer.has_ended)
        if self.theirs is None and (has_left or monotonic() - greeted > HELLO_SECONDS):
            raise FacewireError(
                "the other side did not greet us as facewire does; update facewire on both ends"
            )
        return has_left

    def _say(self, message: Message) -> None:
        if self.carrier:
            self.carrier.say(message)
        else:
            self.peer.send(Channel.CONTROL, message.pack())
