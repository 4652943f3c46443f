"""How long a snapshot of a printed page takes beside unbroken speech, and what the speech loses."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count, cycle
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

import facewire
from benchmarks.report import print_table
from benchmarks.thin.scenarios import NEAR
from benchmarks.thin.simulated import FPS, SETTLING_SECONDS, tracked_faces, with_test_data
from benchmarks.thin.speech import SENTENCES, mean_stoi, repeated, script
from facewire.calling.receiving.participants import Participants
from facewire.feeds.feed import FeedFrame
from facewire.files.avatars import read_avatar
from facewire.simulation.event_queue import EventQueue
from facewire.simulation.network import PEER, SimulatedEnd, SimulatedNetwork
from facewire.simulation.sender import SimulatedSender
from protocol.avatar.views import Avatar
from protocol.control import OWN, RTP, SNAPSHOT, VERSIONS, Hello
from protocol.session import outputs
from protocol.session.config import SessionConfig
from protocol.session.inputs import LocalAvatar, LocalSnapshot
from protocol.snapshot import Snapshot
from protocol.stream import CODECS
from protocol.voice.codecs import available_codecs
from sender.picture.snapshot import encode_snapshot
from shared.arrays import Picture
from shared.audio.samples import BLOCK, SAMPLE_RATE, AudioBlock, Samples
from shared.face import FaceState

CALL_SECONDS = {9600: 190, 16_000: 100, 64_000: 35}
"""By cap: long enough for the snapshot to arrive."""
PAGE_WIDTH = 900
"""Pixels of a 720p picture that the width of an A4 sheet spans."""


def snapshots(clips: Path, clip: Path, output: Path) -> None:
    """Also saves each snapshot as it arrived."""
    facewire.enrol(clip, enrolled := output / "snapshots.fwa", seconds=6, force=True)
    avatar, faces, page = read_avatar(enrolled), tracked_faces(clip), _page()

    def row(cap: int) -> list[str]:
        said = repeated(script(clips, sentences=0, pause=0.0), CALL_SECONDS[cap])
        heard, ((seconds, snapshot),) = _call(faces, said.samples, avatar, cap, page)
        Image.fromarray(snapshot.decode()).save(output / f"snapshot-{cap}.png")
        without, _ = _call(faces, said.samples, avatar, cap, None)
        scores = (f"{mean_stoi(said, each)[0]:.3f}" for each in (heard, without))
        return [f"{cap / 1000:g}k", f"{len(snapshot.coded) / 1000:.0f}", f"{seconds:.0f}", *scores]

    print_table(["cap", "kB", "seconds", "STOI", "STOI without"], map(row, CALL_SECONDS))


def _page() -> Picture:
    """Full of print at 10 and 12 points, a little askew and blurred, with a camera's noise."""
    point, words = 2 * PAGE_WIDTH / 595, cycle(" ".join(SENTENCES).split())
    sheet = Image.new("RGB", (2 * PAGE_WIDTH, 1500), (215, 212, 205))
    for number, top in enumerate(range(80, sheet.height, round(15 * point))):
        font, line = ImageFont.load_default((10, 12)[number // 4 % 2] * point), ""
        while font.getlength(line) < 0.76 * sheet.width:
            line += f"{next(words)} "
        ImageDraw.Draw(sheet).text((130, top), line, (35, 35, 40), font)
    scene = Image.new("RGB", (2560, 1440), (110, 100, 90))
    scene.paste(sheet, (1280 - PAGE_WIDTH, 0))
    small = scene.rotate(2, Image.Resampling.BICUBIC, fillcolor=(110, 100, 90)).reduce(2)
    blurred = cv2.GaussianBlur(np.asarray(small, float), (0, 0), 0.5)
    noisy = blurred + np.random.default_rng(0).normal(0, 3, blurred.shape)
    return np.asarray(noisy.clip(0, 255), np.uint8)


def _call(
    faces: Sequence[FaceState], speech: Samples, avatar: Avatar, cap: int, page: Picture | None
) -> tuple[Samples, list[tuple[float, Snapshot]]]:
    """What was heard, and the snapshots that came, each with the seconds that it took."""
    loop, participants = EventQueue(), Participants()
    frames = (
        FeedFrame(n / FPS, partial(replace, faces[n % len(faces)], time=n / FPS))
        for n in range(FPS * (len(speech) // SAMPLE_RATE + 2))
    )
    starts = range(0, len(speech) - BLOCK + 1, BLOCK)
    blocks: Iterator[AudioBlock] = (AudioBlock(n / SAMPLE_RATE, speech[n:][:BLOCK]) for n in starts)
    sender, rates, came = SimulatedSender(loop, frames, blocks, None), [], []

    def talker_output(output: outputs.SessionOutput) -> None:
        sender.handle(output)
        if isinstance(output, outputs.Budget):
            rates.append(output.snapshot_rate)
        if isinstance(output, outputs.Started) and page is not None:
            loop.call_later(SETTLING_SECONDS, partial(show, page))

    def show(picture: Picture) -> None:
        submit(LocalSnapshot(1, encode_snapshot(picture, rates[-1]), frozenset([PEER])))

    def listener_output(output: outputs.SessionOutput) -> None:
        participants.handle(output)
        if isinstance(output, outputs.SnapshotReceived) and sender.started_at is not None:
            came.append((loop.time() - sender.started_at - SETTLING_SECONDS, output.snapshot))

    voices, features = available_codecs(), [RTP, SNAPSHOT]
    talks = Hello(VERSIONS, CODECS, True, False, OWN, True, voices, True, features=features)
    listens = replace(talks, sends=False, receives=True, avatar="head", speaks=False)
    link = replace(NEAR, rate=cap)
    network = SimulatedNetwork(
        loop,
        SimulatedEnd(SessionConfig(listens, cap=cap), link, listener_output),
        SimulatedEnd(SessionConfig(talks, cap=cap), link, talker_output),
        seed=0,
    )
    sender.start(submit := network.drivers[1].submit)
    submit(LocalAvatar(replace(avatar, portrait=None, views={})))
    heard = []
    for tick in count():
        loop.run_until(now := tick / FPS)
        if participants.started_at is None:
            continue
        submit(LocalAvatar(with_test_data(avatar, tick // 3)))
        if (talker := participants.present[0]).has_gone(now):
            break
        if talker.playout.at(now):
            heard.append(talker.playout.sound)
    return np.concatenate(heard), came
