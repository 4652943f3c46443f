"""A first call in simulated time, and the picture that the far end draws for each frame."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.quality.clip import Clip, moved
from benchmarks.report import face_clips
from benchmarks.thin.speech import sound_of
from facewire.avatar_source import AvatarSource
from facewire.calling.receiving.participants import Participants
from facewire.simulation.event_queue import EventQueue
from facewire.simulation.network import SimulatedEnd, SimulatedNetwork
from facewire.simulation.sender import SimulatedSender
from facewire.transport.link_model import Link
from facewire.wearing import ME
from protocol.avatar.views import Avatar
from protocol.control import LIVE, OWN, RTP, VERSIONS, Hello
from protocol.session.config import SessionConfig
from protocol.session.outputs import Counters, SessionOutput
from protocol.stream import CODECS
from protocol.voice.codecs import available_codecs
from receiver.avatars.own_face import OwnFace
from sender.enrolment.face_image import CropWindow
from shared.arrays import Picture
from shared.audio.samples import BLOCK, SAMPLE_RATE, AudioBlock, Samples

LINK = Link(delay=0.1)
"""Each way. The cap alone limits the rate."""
TICKS_PER_SECOND = 240
"""Playout is asked this often, so that each picture is drawn at its camera frame's instant."""
DRAWN_SIZE = 512, 512
LOUD_SHARE = 0.1
"""Of a recording's peak level. What is quieter before and after its speech is cut off."""


@dataclass
class FarEnd:
    drawn: dict[int, Picture] = field(default_factory=dict)
    """Premultiplied RGBA in the clip's crop, by frame."""
    refreshed: set[int] = field(default_factory=set)
    """The frames that were the first to be drawn after a refresh."""
    shown_at: dict[int, float] = field(default_factory=dict)
    """Seconds after connecting."""
    sent: Counters | None = None

    @property
    def payload_bytes(self) -> int:
        """Of motion and picture, from the first byte on."""
        assert self.sent
        return self.sent.sent.face + self.sent.sent.avatar


def continuous_speech(clips: Path) -> Samples:
    """The clips whose names start with "speech", with no pause between them."""
    parts = []
    for clip in face_clips(clips):
        if clip.name.startswith("speech"):
            level = np.convolve(np.abs((sound := sound_of(clip)) / 1e4), np.ones(BLOCK), "same")
            loud = np.flatnonzero(level > LOUD_SHARE * level.max())
            parts.append(sound[loud[0] : loud[-1]])
    if not parts:
        raise SystemExit(
            f"{clips} has no clip whose name starts with 'speech'; add one with a voice"
        )
    return np.concatenate(parts)


def call(clip: Clip, speech: Samples, cap: float, *, live: bool = True) -> FarEnd:
    loop, participants, arrival = EventQueue(), Participants(), FarEnd()
    source = AvatarSource(ME, clip, None, live=live)
    sender = SimulatedSender(loop, clip.frames(), _looped(speech), source)

    def talker_output(output: SessionOutput) -> None:
        sender.handle(output)
        arrival.sent = output if isinstance(output, Counters) else arrival.sent

    voices, features = available_codecs(), [RTP, LIVE]
    talks = Hello(VERSIONS, CODECS, True, False, OWN, True, voices, speaks=True, features=features)
    listens = replace(talks, sends=False, receives=True, avatar="head", speaks=False)
    network = SimulatedNetwork(
        loop,
        SimulatedEnd(SessionConfig(listens, cap=cap), LINK, participants.handle),
        SimulatedEnd(SessionConfig(talks, cap=cap, live=live), LINK, talker_output),
        seed=0,
    )
    sender.start(network.drivers[1].submit)
    painter, number, last = OwnFace(transparent=True), 0, None
    times = np.array([face.time for face in clip.faces])
    for now in (tick / TICKS_PER_SECOND for tick in count()):
        loop.run_until(now)
        if not participants.present:
            continue
        if (talker := participants.present[0]).has_gone(now):
            break
        parameters, avatar, sent = talker.playout.at(now), talker.playout.appearance, arrival.sent
        if not (parameters and isinstance(avatar, Avatar) and sent and sender.started_at):
            continue
        instant = talker.playout.instant + sent.connected_at - sender.started_at
        if (reached := int(np.searchsorted(times, instant + 1 / TICKS_PER_SECOND))) > number:
            number, size = reached, _size_for(clip, live)
            picture = painter.draw(avatar, parameters, size, now)
            if avatar.has_picture:
                window = clip.windows[number - 1]
                arrival.drawn[number - 1] = moved(
                    picture, CropWindow(*painter.viewport, size), window
                )
                arrival.shown_at[number - 1] = now - sent.connected_at
                arrival.refreshed |= {number - 1} if avatar.live is not last else set()
            last = avatar.live
    return arrival


def newest_by(drawn: dict[int, Picture], number: int) -> Picture:
    """What was on the screen at that frame's instant; nothing, before the first picture."""
    shown = max((each for each in drawn if each <= number), default=None)
    return 0 * next(iter(drawn.values())) if shown is None else drawn[shown]


def _size_for(clip: Clip, live: bool) -> tuple[int, int]:
    """A portrait is not framed by its head, so it is drawn whole, at the crop's detail."""
    width, height = np.multiply(clip.faces[0].picture, 1.2 * clip.windows[-1].zoom).astype(int)
    return DRAWN_SIZE if live else (int(width), int(height))


def _looped(speech: Samples) -> Iterator[AudioBlock]:
    for start in count(0, BLOCK):
        yield AudioBlock(start / SAMPLE_RATE, speech.take(range(start, start + BLOCK), mode="wrap"))
