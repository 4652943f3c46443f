"""A simulated call with a real face and real speech, and test data in the picture's share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

import facewire
from facewire.calling.receiving.participants import Participants
from facewire.feeds.feed import FeedFrame
from facewire.jobs.simulated_call import DRAWING_SECONDS
from facewire.simulation.event_queue import EventQueue
from facewire.simulation.network import SimulatedEnd, SimulatedNetwork
from facewire.simulation.sender import SimulatedSender
from facewire.transport.link_model import Link
from protocol.avatar.views import Avatar
from protocol.control import OWN, RTP, VERSIONS, Hello
from protocol.session.config import SessionConfig
from protocol.session.inputs import LocalAvatar
from protocol.session.outputs import Counters, SessionOutput
from protocol.stream import CODECS
from protocol.voice.codecs import available_codecs
from shared.audio.samples import BLOCK, SAMPLE_RATE, AudioBlock, Samples
from shared.face import FaceState

FPS = 30
SETTLING_SECONDS = 5.0
"""Rates and delays are measured from this long after the call starts."""


@dataclass(frozen=True)
class SimulatedRun:
    """Rates are in bits a second, of what the talker sends unless they say otherwise."""

    wire: float
    voice: float
    motion: float
    picture: float
    listener_wire: float
    frames: float
    """A second."""
    delay: float
    """The median, in seconds from capture to picture."""
    heard: Samples

    @property
    def header_share(self) -> float:
        return 1 - (self.voice + self.motion + self.picture) / self.wire


def tracked_faces(clip: Path) -> list[FaceState]:
    """Forward and then back, so that they can be looped."""
    faces = list(facewire.faces(clip))
    return faces + faces[-2:0:-1]


def with_test_data(avatar: Avatar, number: int) -> Avatar:
    """Views that differ from one `number` to the next, so that there is always more to send."""
    view = replace(avatar.views[0], glasses=bool(number % 2))
    return replace(avatar, views=dict.fromkeys(range(8), view))


def simulate(
    faces: Sequence[FaceState],
    speech: Samples,
    avatar: Avatar,
    links: tuple[Link, Link],
    cap: float | None,
    seed: int,
) -> SimulatedRun:
    """One end talks over the first of the `links`, and the other only listens."""
    loop, participants, seconds = EventQueue(), Participants(), len(speech) / SAMPLE_RATE
    sender = SimulatedSender(loop, _frames(faces, seconds + 1), _blocks(speech), None)
    sent: list[Counters] = []

    def talker_output(output: SessionOutput) -> None:
        sender.handle(output)
        if isinstance(output, Counters) and output.started_at is not None:
            is_measured = SETTLING_SECONDS <= output.time - output.started_at <= seconds
            sent.extend([output] * is_measured)

    talks = Hello(
        VERSIONS, CODECS, True, False, OWN, True, available_codecs(), speaks=True, features=[RTP]
    )
    listens = replace(talks, sends=False, receives=True, avatar="head", speaks=False)
    network = SimulatedNetwork(
        loop,
        SimulatedEnd(SessionConfig(listens, cap=cap), links[1], participants.handle),
        SimulatedEnd(SessionConfig(talks, cap=cap), links[0], talker_output),
        seed,
    )
    sender.start(submit := network.drivers[1].submit)
    submit(LocalAvatar(replace(avatar, portrait=None, views={})))
    heard, delays = [], []
    for tick in count():
        loop.run_until(now := tick / FPS)
        if not participants.present or participants.started_at is None:
            continue
        if tick % 3 == 0:
            submit(LocalAvatar(with_test_data(avatar, tick // 3)))
        if (talker := participants.present[0]).has_gone(now):
            break
        if talker.playout.at(now):
            heard.append(talker.playout.sound)
            if sent and now <= sent[-1].time + 1:
                shown = sent[0].connected_at + talker.playout.instant
                delays.append(now + DRAWING_SECONDS - shown)
    first, last = sent[0], sent[-1]
    per_second = 1 / (last.time - first.time)
    wire, motion, voice, _ = (8 * per_second * each for each in np.subtract(last.sent, first.sent))
    return SimulatedRun(
        wire,
        voice,
        motion,
        8 * per_second * (last.avatar_bytes - first.avatar_bytes),
        8 * per_second * (last.received.wire - first.received.wire),
        per_second * (last.frames_sent - first.frames_sent),
        float(np.median(delays)),
        np.concatenate(heard),
    )


def _frames(faces: Sequence[FaceState], seconds: float) -> Iterator[FeedFrame]:
    for number in range(round(seconds * FPS)):
        time = number / FPS
        yield FeedFrame(time, partial(replace, faces[number % len(faces)], time=time))


def _blocks(speech: Samples) -> Iterator[AudioBlock]:
    for start in range(0, len(speech) - BLOCK + 1, BLOCK):
        yield AudioBlock(start / SAMPLE_RATE, speech[start : start + BLOCK])
