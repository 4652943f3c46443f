"""One person on a 16k link: in a call of two, and in a call of four with and without forwarding.

The thin end sends a clip's face and live picture. The others send its motion, and test data in
the picture's share. The thin end speaks, then one of the others, and then the forwarder goes.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, islice, takewhile
from math import nan
from pathlib import Path

import numpy as np

from benchmarks.quality.call import LOUD_SHARE
from benchmarks.report import clips_in, face_clips, print_table
from benchmarks.thin.simulated import with_test_data
from benchmarks.thin.speech import SpeechScript, Utterance, mean_stoi, sound_of
from facewire.avatar_source import AvatarSource
from facewire.calling.receiving.participants import Participant, Participants
from facewire.feeds.feed import Feed, FeedFrame
from facewire.feeds.opening import open_feed
from facewire.files.avatars import read_avatar
from facewire.simulation.event_queue import EventQueue
from facewire.simulation.group import SimulatedGroup
from facewire.simulation.network import SimulatedEnd
from facewire.simulation.sender import SimulatedSender
from facewire.transport.link_model import Link
from facewire.wearing import ME
from protocol.control import FORWARD, LIVE, OWN, RTP, VERSIONS, Hello
from protocol.session import outputs
from protocol.session.config import SessionConfig
from protocol.session.inputs import HangUp, LocalAvatar
from protocol.stream import CODECS
from protocol.voice.codecs import available_codecs
from protocol.voice.frames import VoiceFrame
from shared.audio.samples import BLOCK, SAMPLE_RATE, AudioBlock, Samples, silence

CAP = 16_000
"""Bits a second."""
THIN = Link(rate=CAP, delay=0.05, jitter=0.01, loss=0.01)
BROADBAND = Link(rate=5e6, delay=0.01, jitter=0.002)
PEOPLE = 5
CLIP_SECONDS = 5.0
"""Of each clip, which is played forward and back."""
MOST_PIXELS = 1280 * 720
FPS = 30
THIN_TURN = 14.0, 26.0
OTHER_TURN = 27.0, 40.0
LAST_TURN = 41.0, 49.0
"""Seconds. The forwarder goes two seconds into this one."""
TEST_AVATAR = Path(__file__).parents[2] / "tests/golden/avatar-v1.fwa"


class _LoopedClip(Feed):
    has_pictures = has_mesh = True

    def __init__(self, frames: list[FeedFrame]) -> None:
        self._frames, self._step = frames + frames[-2:0:-1], frames[-1].time / (len(frames) - 1)

    def frames(self) -> Iterator[FeedFrame]:
        for number in count():
            yield replace(self._frames[number % len(self._frames)], time=number * self._step)

    def close(self) -> None:
        """All of it is in memory."""


def _looped_clips(folder: Path) -> Iterator[_LoopedClip]:
    for path in clips_in(folder):
        frames = []
        with closing(open_feed(path, "webcam", None, None)) as feed:
            for frame in takewhile(lambda each: each.time < CLIP_SECONDS, feed.frames()):
                if np.prod((face := frame.face()).picture) > MOST_PIXELS:
                    break
                frames.append(replace(frame, face=partial(replace, face)))
        if frames:
            yield _LoopedClip(frames)


def _sentences(clips: Path) -> list[Samples]:
    said = []
    for clip in (each for each in face_clips(clips) if each.name.startswith("speech")):
        level = np.convolve(np.abs((sound := sound_of(clip)) / 1e4), np.ones(BLOCK), "same")
        loud = np.flatnonzero(level > LOUD_SHARE * level.max())
        said.append(sound[loud[0] : loud[-1]])
    if not said:
        raise SystemExit(f"{clips} has no clip whose name starts with 'speech'; add one")
    return said


def _turn(sentences: list[Samples], span: tuple[float, float], pause: float) -> SpeechScript:
    """As many as fit. The samples begin with the call."""
    start, end = (round(each * SAMPLE_RATE) for each in span)
    samples, utterances = silence(end), []
    for sentence in (sentences[n % len(sentences)] for n in count()):
        if start + len(sentence) > end:
            break
        samples[start : start + len(sentence)] = sentence
        utterances.append(Utterance(start, sentence, None))
        start += len(sentence) + round(pause * SAMPLE_RATE)
    return SpeechScript(utterances, samples)


class _Caller:
    def __init__(
        self, loop: EventQueue, group: SimulatedGroup, clip: Feed, hello: Hello, *, is_thin: bool
    ) -> None:
        self._loop, self.participants, self.says = loop, Participants(), silence(0)
        source = AvatarSource(ME, clip, None, live=True) if is_thin else None
        self._sender = SimulatedSender(loop, clip.frames(), self._sounds(), source)
        config = SessionConfig(hello, cap=CAP if is_thin else None, live=is_thin)
        link = THIN if is_thin else BROADBAND
        self.counters: list[outputs.Counters] = []
        self.voice_came: dict[int, list[float]] = {}
        self.others: dict[int, Participant] = {}
        self.heard: dict[int, Samples] = {}
        self.shown: dict[int, list[tuple[float, float]]] = {}
        self.member = group.join(SimulatedEnd(config, link, self._deliver), link)
        self._sender.start(self.member.driver.submit)

    def play(self, other: "_Caller", now: float) -> None:
        number = other.member.number
        if (them := self.others.get(number)) and them.playout.at(now):
            heard = self.heard.setdefault(number, silence(round(LAST_TURN[1] * SAMPLE_RATE)))
            sound, end = them.playout.sound, round(now * SAMPLE_RATE)
            heard[end - len(sound) : end] = sound
            self.shown.setdefault(number, []).append((now, them.playout.instant))

    def during(self, span: tuple[float, float], other: int) -> list[outputs.Counters]:
        return [c for c in self.counters if c.participant == other and span[0] <= c.time < span[1]]

    def _deliver(self, output: outputs.SessionOutput) -> None:
        self._sender.handle(output)
        self.participants.handle(output)
        match output:
            case outputs.Joined(number):
                self.others[number] = self.participants[number]
            case outputs.Counters():
                self.counters.append(output)
            case outputs.MediaReceived(number, VoiceFrame(), arrived):
                self.voice_came.setdefault(number, []).append(arrived)

    def _sounds(self) -> Iterator[AudioBlock]:
        first = round((self._sender.started_at or 0.0) * SAMPLE_RATE)
        for start in count(0, BLOCK):
            block = self.says[first + start :][:BLOCK]
            yield AudioBlock(start / SAMPLE_RATE, block if len(block) == BLOCK else silence(BLOCK))


@dataclass(frozen=True)
class _Reception:
    """One person's turn, as another gets it. Rates are in kbit/s."""

    stoi: float
    voice: float
    motion: float
    picture: float
    fps: float
    delay: float


def _rate(counters: list[outputs.Counters], value: Callable[[outputs.Counters], int]) -> float:
    return (value(counters[-1]) - value(counters[0])) / (counters[-1].time - counters[0].time)


def _reception(
    listener: _Caller, speaker: _Caller, said: SpeechScript, span: tuple[float, float]
) -> _Reception:
    number = speaker.member.number
    counters = listener.during(span, number)
    zero = speaker.during(span, listener.member.number)[0].connected_at
    delays = [
        now - zero - shown for now, shown in listener.shown[number] if span[0] < now < span[1]
    ]
    return _Reception(
        mean_stoi(said, listener.heard[number][: len(said.samples) + SAMPLE_RATE])[0],
        _rate(counters, lambda each: each.received.voice) / 125,
        _rate(counters, lambda each: each.received.face) / 125,
        _rate(counters, lambda each: each.received.avatar) / 125,
        _rate(counters, lambda each: each.frames_received),
        1000 * float(np.median(delays)),
    )


def _call(
    clip: Feed, sentences: list[Samples], seed: int, people: int, goes: str | None
) -> dict[str, float]:
    """The forwarder `goes` by "leaves" or "dies". With None, nobody has the feature."""
    loop = EventQueue()
    group, features = SimulatedGroup(loop, seed), [RTP, LIVE, *[FORWARD] * bool(goes)]
    hello = Hello(
        VERSIONS, CODECS, True, True, OWN, True, available_codecs(), True, features=features
    )
    others = [_Caller(loop, group, clip, hello, is_thin=False) for _ in range(people - 1)]
    thin, speaker = _Caller(loop, group, clip, hello, is_thin=True), others[-1]
    # The other's pauses are long enough for each sentence to begin from a trickle.
    ours, theirs = _turn(sentences, THIN_TURN, 0.2), _turn(sentences, OTHER_TURN, 2.5)
    thin.says, speaker.says = _turn(sentences, LAST_TURN, 0).samples, theirs.samples
    thin.says[: len(ours.samples)] = ours.samples
    avatar, staying, number = read_avatar(TEST_AVATAR), others, thin.member.number
    for tick in range(round(FPS * (LAST_TURN[1] if goes else LAST_TURN[0]))):
        loop.run_until(now := tick / FPS)
        for each in others:
            if tick % FPS == 0:
                each.member.driver.submit(LocalAvatar(with_test_data(avatar, tick // FPS)))
            each.play(thin, now)
        thin.play(speaker, now)
        if tick == round(FPS * (LAST_TURN[0] + 2)):
            (forwarder,) = (each for each in others if each.others[number].forwarding.via is None)
            staying = [each for each in others if each is not forwarder]
            if goes == "dies":
                forwarder.member.die()
            else:
                forwarder.member.driver.submit(HangUp())
    got = [_reception(each, thin, ours, THIN_TURN) for each in others]
    back = _reception(thin, speaker, theirs, OTHER_TURN)
    links = [each.member.number for each in others]
    up = sum(_rate(thin.during(THIN_TURN, n), lambda each: each.sent.wire) for n in links)
    down = sum(_rate(thin.during(OTHER_TURN, n), lambda each: each.received.wire) for n in links)
    figures = {
        "STOI": min(each.stoi for each in got),
        "voice, kbit/s": min(each.voice for each in got),
        "motion, kbit/s": min(each.motion for each in got),
        "motion, frames a second": min(each.fps for each in got),
        "picture, kbit/s": min(each.picture for each in got),
        "delay, ms": max(each.delay for each in got),
        "thin end's wire up, kbit/s": up / 125,
        "thin end's wire down, kbit/s": down / 125,
        "speaker at the thin end: STOI": back.stoi,
        "speaker: frames a second": back.fps,
        "speaker: picture, kbit/s": back.picture,
        "speaker: delay, ms": back.delay,
    }
    if goes:
        came = ([t for t in each.voice_came[number] if t > LAST_TURN[0] + 1] for each in staying)
        figures[f"gap when the forwarder {goes}, s"] = max(np.diff(each).max() for each in came)
    return figures


def _cell(name: str, runs: list[dict[str, float]]) -> str:
    values = [each[name] for each in runs if name in each] or [nan]
    worst = max if any(word in name for word in ("delay", "wire", "gap")) else min
    places = 0 if "ms" in name else 2 if "STOI" in name else 1
    return f"{np.median(values):.{places}f} ({worst(values):.{places}f})".replace("nan (nan)", "")


def forwarding(clips: Path) -> None:
    """Each figure is of the worst-served listener: the median of the calls, and the worst."""
    sentences = _sentences(clips)
    runs: dict[str, list[dict[str, float]]] = {"two": [], "four, forwarded": [], "four, direct": []}
    for seed, clip in enumerate(islice(_looped_clips(clips / "calls"), PEOPLE)):
        runs["four, direct"].append(_call(clip, sentences, seed, 4, None))
        for number, goes in enumerate(("leaves", "dies")):
            runs["two"].append(_call(clip, sentences, seed + number * PEOPLE, 2, None))
            runs["four, forwarded"].append(_call(clip, sentences, seed + number * PEOPLE, 4, goes))
    names = dict.fromkeys(name for run in runs["four, forwarded"] for name in run)
    rows = [(name, *(_cell(name, each) for each in runs.values())) for name in names]
    print_table(["median (worst)", *runs], rows)
