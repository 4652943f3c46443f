"""Two real sessions that talk without a pause over a modelled link, in simulated time."""

from dataclasses import replace
from functools import cache
from random import Random

import numpy as np

from facewire.calling.sending.encoders import Budgets
from facewire.simulation.event_queue import EventQueue
from facewire.simulation.network import PEER, SimulatedEnd, SimulatedNetwork
from facewire.simulation.transport import STUN_REQUEST_BYTES
from protocol.avatar.file import unpack_avatar
from protocol.control import OWN, RTP, SNAPSHOT, TEXT, VERSIONS, Hello
from protocol.session import outputs
from protocol.session.config import SessionConfig
from protocol.session.inputs import LocalAvatar, LocalFace, LocalSnapshot, LocalVoice
from protocol.snapshot import Snapshot
from protocol.stream import CODECS
from protocol.voice.frames import VoiceByteCounter, VoiceFrame
from receiver.playout.clock import PlayoutClock
from shared.face import FaceState
from tests.made_up import dense_face
from tests.paths import GOLDEN

FACES = [dense_face(number / 30) for number in range(377)]
TRACKING_SECONDS = 1 / 75


@cache
def golden_avatar():
    return replace(unpack_avatar((GOLDEN / "avatar-v1.fwa").read_bytes()), room=None)


def filler(size):
    """It passes for one AV1 frame until it is decoded, which no session does."""
    frame = b"\x32" + bytes([size & 0x7F | 0x80, size >> 7]) + Random(size).randbytes(size)
    return Snapshot((1280, 720), b"\x0a\x00" + frame)


def show(snapshot, serial=1):
    return LocalSnapshot(serial, snapshot, frozenset([PEER]))


class End:
    """Feeds a session, and logs what it gives. Times are from when the call started."""

    def __init__(self, loop, talks):
        self._loop, self._talks, self._budgets = loop, talks, Budgets()
        self._playout, self._newest = PlayoutClock(), 0.0
        self.sent, self.faces, self.voices, self.delays = [], [], [], []
        self.texts, self._counted, self.outputs = [], [], []
        self.started = self.connected = self.avatar = self.counters = self.left = None

    def deliver(self, output):
        self._budgets.handle(output)
        self.outputs.append((self._loop.time(), output))
        match output:
            case outputs.Counters():
                self.counters, self.connected = output, output.connected_at
                self._counted.append(output)
            case outputs.TextReceived(_, text):
                self.texts.append(text)
            case outputs.Started(_, time):
                self.started = time
                if self._talks:
                    self._move(0)
                    self._speak(time)
                    self._change_views(0)
                self._draw()
            case outputs.AvatarChanged(_, avatar):
                self.avatar = avatar
            case outputs.Left():
                self.left = output
            case outputs.MediaReceived(_, frame, arrived):
                captured = frame.time + self.other.connected
                if isinstance(frame, FaceState):
                    self.faces.append((arrived, replace(frame, time=captured)))
                    self._newest = max(self._newest, captured)
                    self._playout.note(captured, arrived)
                else:
                    self.voices.append((arrived, replace(frame, time=captured)))
                    self._playout.note_voice(captured, arrived)

    def got(self, kind):
        """The session's outputs of that kind, each with its time."""
        return [(time - self.zero, each) for time, each in self.outputs if isinstance(each, kind)]

    def true_face(self, time):
        return FACES[round((time - self.started) * 30) % len(FACES)]

    def _move(self, number):
        time = self.started + number / 30

        def tracked():
            self.submit(LocalFace(replace(self.true_face(time), time=time)))
            self._move(number + 1)

        self._loop.call_at(time + TRACKING_SECONDS, tracked)

    def _speak(self, since):
        budget = self._budgets.by_participant.get(PEER)
        mode = budget and budget.voice
        seconds = mode.kind.seconds if mode else 0.02

        def coded():
            if mode:
                self.submit(LocalVoice(PEER, VoiceFrame(since, mode.kind, bytes(mode.frame_bytes))))
            self._speak(since + seconds)

        self._loop.call_at(since + seconds, coded)

    def _change_views(self, number):
        """So that the picture always has something to send."""
        avatar, head = golden_avatar(), golden_avatar().views[0]
        views = {slot: replace(head, glasses=bool(number % 2)) for slot in range(1, 8)}
        self.submit(LocalAvatar(replace(avatar, views=avatar.views | views)))
        self._loop.call_later(0.1, lambda: self._change_views(number + 1))

    def _draw(self):
        now = self._loop.time()
        if (position := self._playout.position(now)) is not None:
            self.delays.append((now, now - min(position, self._newest)))
        self._loop.call_later(1 / 30, self._draw)

    def rate(self, start, end, *, stun=True):
        sizes = (size for time, size in self.sent if start <= time - self.zero < end)
        return 8 * sum(size for size in sizes if stun or size != STUN_REQUEST_BYTES) / (end - start)

    def spent(self, start, end):
        """Bits a second on the wire, and of them on the face, the voice and the stream."""
        first, *_, last = (each for each in self._counted if start <= each.time - self.zero < end)
        return 8 * np.subtract(last.sent, first.sent) / (last.time - first.time)

    def delay(self, start, end, share=50):
        delays = [delay for time, delay in self.delays if start <= time - self.zero < end]
        return np.percentile(delays, share)

    def voice_heard(self, start, end):
        """The share of that time."""
        counter = VoiceByteCounter()
        came = [frame for _, frame in self.voices if start <= frame.time - self.zero < end]
        return sum(frame.kind.seconds for frame in came if counter.is_new(frame)) / (end - start)


class Call:
    def __init__(
        self,
        link,
        cap,
        *,
        voices=("opus", "codec2"),
        codec="compact",
        seed=0,
        one_way=False,
        listens=False,
        rtp=True,
        records=False,
    ):
        """`link` is one, or a function from the time (and if `one_way`, the end) to one.

        Both ends talk, unless the second only `listens`. Without `rtp` they are as released.
        """

        def link_at(now, end):
            return link(now, end) if one_way else link(now) if callable(link) else link

        self.loop, self._link_at = EventQueue(), link_at
        self.ends = [End(self.loop, True), End(self.loop, not listens)]
        talker = Hello(
            VERSIONS,
            CODECS,
            True,
            True,
            OWN,
            True,
            list(voices),
            speaks=True,
            features=[RTP, TEXT, SNAPSHOT] * rtp,
        )
        hellos = talker, replace(talker, sends=False, avatar="head") if listens else talker
        described = (
            SimulatedEnd(
                SessionConfig(hello, codec, cap, records=records), link_at(0, number), end.deliver
            )
            for number, (hello, end) in enumerate(zip(hellos, self.ends, strict=True))
        )
        self.network = SimulatedNetwork(self.loop, *described, seed)
        for number, end in enumerate(self.ends):
            end.other, end.submit = self.ends[1 - number], self.network.drivers[number].submit
            end.zero = None
            end.submit(LocalAvatar(golden_avatar()))
            self._watch(number, end)
        while any(end.started is None for end in self.ends):
            assert self.loop.time() < 120 and not any(end.left for end in self.ends)
            self.loop.run_until(self.loop.time() + 0.05)
        for end in self.ends:
            end.zero = self.loop.time()

    def _watch(self, number, end):
        model = self.network.links[number]
        arrival = model.arrival

        def logged(now, size):
            end.sent.append((now, size))
            model.link = self._link_at(0 if end.zero is None else now - end.zero, number)
            return arrival(now, size)

        model.arrival = logged


def simulate(link, seconds, cap=None, **options):
    """The options are those of a `Call`."""
    call = Call(link, cap, **options)
    call.loop.run_until(call.loop.time() + seconds)
    return call.ends
