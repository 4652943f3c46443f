"""Senders whose faces, voices and live pictures were made beforehand.

    python -m benchmarks.rooms.replay INVITATION STORED...

They have real sessions and transports, in one process, and so leave a core to the receiver.
"""

import heapq
import pickle
import sys
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from queue import SimpleQueue
from time import sleep

import numpy as np

from facewire.calling.network.hello import session_config
from facewire.calling.network.storage import CallStorage
from facewire.calling.network.thread import NetworkThread
from facewire.calling.options import CallOptions
from facewire.calling.plan import make_plan
from facewire.feeds.opening import open_feed
from facewire.feeds.rate_limit import FrameRateLimiter
from protocol.avatar.views import Avatar
from protocol.congestion.allocator import BEST_VOICE, CROWDED_PICTURE_RATE, SMOOTH
from protocol.session.inputs import LocalAvatar, LocalFace, LocalRefresh, LocalVoice
from protocol.session.outputs import SessionOutput, Started
from sender.audio.voice_encoder import VoiceEncoder
from sender.picture.demand import PictureDemand
from sender.picture.live_picture import LivePicture
from sender.trackers.webcam.models import models_folder
from shared.clock import monotonic

Stored = LocalFace | LocalVoice | LocalRefresh


def store(source: Path, path: Path) -> None:
    """What a sender makes for a crowded receiver on a fast link, each with when it is ready."""
    events: list[tuple[float, Stored]] = []
    picture, voice, limit = LivePicture(models_folder()), VoiceEncoder(), FrameRateLimiter(SMOOTH)
    demands = {0: PictureDemand(CROWDED_PICTURE_RATE)}
    with closing(open_feed(source, "webcam", None, None)) as feed:
        for frame in (each for each in feed.frames() if limit.admits(each.time)):
            events.append((frame.time, LocalFace(face := frame.face())))
            filmed = partial(np.asarray, frame.picture)
            for made in picture.add_frame(filmed, face, face.time, demands):
                assert isinstance(made, LocalRefresh)
                events.append((frame.time, made))
        for sound in feed.sounds() or ():
            if coded := voice.encode(sound, BEST_VOICE):
                events.append((sound.end, LocalVoice(0, coded)))
    path.write_bytes(pickle.dumps(sorted(events, key=lambda each: each[0])))


def _played(
    network: NetworkThread, start: Started, events: list[tuple[float, Stored]]
) -> Iterator[tuple[float, NetworkThread, Stored]]:
    """Over and over. Each round begins with a key frame."""
    for origin in count(start.time, events[-1][0] + 1 / SMOOTH):
        for time, event in events:
            match event:
                case LocalFace(face):
                    event = LocalFace(replace(face, time=origin + face.time))
                case LocalVoice(_, frame):
                    event = LocalVoice(start.participant, replace(frame, time=origin + frame.time))
                case LocalRefresh(_, refresh, texture):
                    moved = replace(refresh, time=origin + refresh.time)
                    event = LocalRefresh(start.participant, moved, texture)
            yield origin + time, network, event


def _join(invitation: str, name: str) -> tuple[NetworkThread, Started]:
    plan = make_plan(invitation, CallOptions(name=name), sends=True, receives=False)
    started: SimpleQueue[Started] = SimpleQueue()

    def deliver(output: SessionOutput) -> None:
        if isinstance(output, Started):
            started.put(output)

    config = session_config(plan, Avatar(), speaks=True, live=True)
    network = NetworkThread(plan, config, CallStorage(plan, None), deliver)
    network.submit(LocalAvatar(Avatar()))
    network.start()
    return network, started.get(timeout=60)


def main(invitation: str, *stored: str) -> None:
    paths = list(map(Path, stored))
    events = [pickle.loads(path.read_bytes()) for path in paths]
    joined = [_join(invitation, path.stem) for path in paths]
    players = (
        _played(network, replace(start, time=monotonic()), each)
        for (network, start), each in zip(joined, events, strict=True)
    )
    for due, network, event in heapq.merge(*players, key=lambda each: each[0]):
        sleep(max(0.0, due - monotonic()))
        network.submit(event)


if __name__ == "__main__":
    main(*sys.argv[1:])
