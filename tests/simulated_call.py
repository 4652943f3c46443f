"""Two ends of a call joined by a simulated link, in simulated time."""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np
from facewire.pacing.bundler import Bundler
from facewire.pacing.capacity import HIGHEST, Capacity
from facewire.pacing.shares import PACKET_OVERHEAD, first_guess, usable

from protocol.control import unpack_control
from protocol.peer_clock import PeerClock
from protocol.stream import Channel, FaceDecoder, FaceEncoder
from protocol.voice.frames import VoiceByteCounter, VoiceFrame
from receiver.playout.clock import PlayoutClock
from tests.made_up import dense_face

STEP = 1 / 150
FACES = [dense_face(number / 30) for number in range(377)]


class EndlessAvatar:
    def __init__(self):
        self.sent, self.has_begun = [], False

    def next_chunk(self, size):
        self.has_begun = True
        self.sent.append(np.random.default_rng(len(self.sent)).bytes(min(size, 900)))
        return self.sent[-1]


class End:
    def __init__(self, link, seed, cap, voices, codec, avatar):
        self.avatar = EndlessAvatar() if avatar else None
        capacity = Capacity(first_guess(None, cap), usable(cap) if cap else HIGHEST)
        self.bundler = Bundler(FaceEncoder(codec), voices, capacity, PeerClock(), self.avatar)
        self.line, self.decoder, self.playout = LinkModel(link, seed), FaceDecoder(), PlayoutClock()
        self.voice, self.spoken_until = VoiceByteCounter(), 0.0
        self.sent, self.faces, self.voices, self.chunks, self.delays = [], [], [], [], []
        self.newest = 0.0

    def act(self, now, step):
        if step % 5 == 2:
            time = (step - 2) * STEP
            self.bundler.add_face(replace(FACES[step // 5 % len(FACES)], time=time))
        if (mode := self.bundler.share.voice) is None:
            self.spoken_until = now
        elif now >= self.spoken_until + mode.kind.seconds:
            self.bundler.add_voice(
                VoiceFrame(self.spoken_until, mode.kind, bytes(mode.frame_bytes))
            )
            self.spoken_until += mode.kind.seconds
        if step % 5 == 0 and (position := self.playout.position(now)) is not None:
            self.delays.append((now, now - min(position, self.newest)))
        if bundle := self.bundler.poll(now):
            size = len(bundle) + PACKET_OVERHEAD + 8  # SCTP's acknowledgements, spread evenly
            self.bundler.spend(now, size)
            self.sent.append((now, size))
            return self.line.arrival(now, size), bundle
        return None, None

    def hear(self, now, bundle):
        opened = self.bundler.hear(bundle, now)
        for channel, message in opened.messages:
            if channel is Channel.FRAMES and (face := self.decoder.decode(message)):
                if not opened.stale:
                    self.faces.append((now, face))
                    self.newest = max(self.newest, face.time)
                    self.playout.note(face.time, now)
            elif channel is Channel.VOICE and self.voice.is_new(
                frame := VoiceFrame.unpack(message)
            ):
                if not opened.stale:
                    self.voices.append((now, frame))
                    self.playout.note_voice(frame.time, now)
            elif channel is Channel.CONTROL:
                self.decoder.learn(unpack_control(message))
            elif channel is Channel.AVATAR:
                self.chunks.append(message)

    def rate(self, start, end):
        return 8 * sum(size for time, size in self.sent if start <= time < end) / (end - start)

    def delay(self, start, end, share=50):
        return np.percentile([delay for time, delay in self.delays if start <= time < end], share)

    def voice_heard(self, start, end):
        """The share of that time."""
        came = [frame for _, frame in self.voices if start <= frame.time < end]
        return sum(frame.kind.seconds for frame in came) / (end - start)


def simulate(
    link,
    seconds,
    cap=None,
    *,
    voices=("opus", "codec2"),
    codec="compact",
    avatar=True,
    seed=0,
    one_way=False,
):
    """`link` is one, or a function from the time (and if `one_way`, the end) to one.

    Both ends talk without a pause.
    """

    def link_at(now, end):
        return link(now, end) if one_way else link(now) if callable(link) else link

    ends = [End(link_at(0, n), 2 * seed + n, cap, voices, codec, avatar) for n in range(2)]
    on_the_way, order = [], count()
    for step in range(round(seconds / STEP)):
        now = step * STEP
        while on_the_way and on_the_way[0][0] <= now:
            *_, to, bundle = heapq.heappop(on_the_way)
            ends[to].hear(now, bundle)
        for number, end in enumerate(ends):
            end.line.link = link_at(now, number)
            arrival, bundle = end.act(now, step)
            if arrival is not None:
                heapq.heappush(on_the_way, (arrival, next(order), 1 - number, bundle))
    return ends
