"""Real sessions in a group, in simulated time, with made-up faces, voices and refreshes."""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np

from facewire.calling.receiving.participants import Participants
from facewire.calling.sending.encoders import Budgets
from facewire.simulation.event_queue import EventQueue
from facewire.simulation.group import SimulatedGroup
from facewire.simulation.network import SimulatedEnd
from facewire.transport.link_model import Link
from protocol.avatar.live import LiveTexture, Refresh
from protocol.avatar.views import Avatar
from protocol.control import FORWARD, LIVE, OWN, RTP, SNAPSHOT, TEXT, VERSIONS, Hello
from protocol.session import outputs
from protocol.session.config import SessionConfig
from protocol.session.inputs import LocalAvatar, LocalFace, LocalRefresh, LocalVoice
from protocol.stream import CODECS
from protocol.voice.frames import VoiceByteCounter, VoiceFrame
from sender.picture.vp9 import QUICK, Vp9Encoder
from shared.face import FaceState
from shared.warp.atlas import atlas_of
from tests.simulated_call import FACES, TRACKING_SECONDS

BROADBAND = Link(rate=2e6, delay=0.01)
THIN = Link(rate=16_000, delay=0.04)
FEATURES = RTP, TEXT, LIVE, SNAPSHOT, FORWARD
SPAN = 60
CHAIN_LENGTH = 80
TICK = 0.04


@cache
def chain(parity):
    """VP9 frames with what each decodes to. The two chains differ, so a mix of them shows."""
    random, encoder = np.random.default_rng(parity), Vp9Encoder(SPAN, QUICK)
    width, height = atlas_of(SPAN).size
    planes, coded = np.full((height * 3 // 2, width), 100 + 50 * parity, np.uint8), []
    for _ in range(CHAIN_LENGTH):
        x, y = random.integers(0, width - 24, 2)
        planes[y : y + 24, x : x + 24] = random.integers(80, 180, (24, 24))
        coded.append(encoder(planes.copy(), 40))
    return coded


class Person:
    """Feeds a session, and logs what it gives. All times are the loop's."""

    def __init__(self, loop, name, *, moves):
        self._loop, self.name, self._moves = loop, name, moves
        self.budgets, self.participants = Budgets(), Participants()
        self.outputs, self.sent = [], []
        self.speaks = self.is_paused = False
        self.faces, self.voices, self.textures = (defaultdict(list) for _ in range(3))
        self.counters, self.made, self._places = {}, set(), {}

    def start(self, member, avatar):
        self.member, self.number, self.submit = member, member.number, member.driver.submit
        arrival = member.uplink.link.arrival
        member.uplink.link.arrival = lambda *sent: self.sent.append(sent) or arrival(*sent)
        self.submit(LocalAvatar(avatar or Avatar(), expects_picture=self._moves and not avatar))
        if self._moves:
            self._move(round(self._loop.time() * 30) + 1)
        self._speak()

    def deliver(self, output):
        now, who = self._loop.time(), output.participant
        self.budgets.handle(output)
        self.participants.handle(output)
        self.outputs.append((now, output))
        match output:
            case outputs.Counters():
                self.counters[who] = output
            case outputs.MediaReceived(_, frame):
                kept = self.faces if isinstance(frame, FaceState) else self.voices
                kept[who].append((now, frame))
            case outputs.AvatarChanged(_, Avatar(live=LiveTexture() as live)):
                self.textures[who].append((now, live))

    def got(self, kind, start=0):
        return [each for time, each in self.outputs if isinstance(each, kind) and time >= start]

    def via(self, other):
        told = [each for each in self.got(outputs.Forwarding) if each.participant == other.number]
        return told[-1].via if told else None

    def captured(self, kept, other, start, end):
        """What came of `other`'s from that span, each with its capture time and its delay."""
        zero = other.counters[self.number].connected_at
        timed = ((zero + each.time, came, each) for came, each in kept[other.number])
        return [(time, came - time, each) for time, came, each in timed if start <= time < end]

    def heard(self, other, start, end):
        """The share of that time."""
        counter, came = VoiceByteCounter(), self.captured(self.voices, other, start, end)
        return sum(each.kind.seconds for *_, each in came if counter.is_new(each)) / (end - start)

    def fps(self, other, start, end):
        return len(self.captured(self.faces, other, start, end)) / (end - start)

    def sees_only_true_pictures(self, other):
        return all(live.planes.tobytes() in other.made for _, live in self.textures[other.number])

    def rate(self, start, end):
        return 8 * sum(size for time, size in self.sent if start <= time < end) / (end - start)

    def spent(self, other, start, end):
        """Bits a second to `other` on the wire, and of them on the face, voice and stream."""
        counted = (each for each in self.got(outputs.Counters, start) if each.time < end)
        first, *_, last = (each for each in counted if each.participant == other.number)
        return 8 * np.subtract(last.sent, first.sent) / (last.time - first.time)

    def _move(self, number):
        def tracked():
            face = replace(FACES[number % len(FACES)], time=number / 30)
            self.submit(LocalFace(FaceState(face.time) if self.is_paused else face))
            if not self.is_paused:
                self._refresh(face.time)
            self._move(number + 1)

        self._loop.call_at(number / 30 + TRACKING_SECONDS, tracked)

    def _refresh(self, time):
        """As the real one, each is made when the last has almost left, and comes a little late."""
        for who, demand in self.budgets.picture_needs.live.items():
            made, last = self._places.get((who, demand.chain), (0, -1))
            has_left = demand.refreshes_taken == made and demand.bytes_waiting < 100
            if (made and not has_left) or time < last + 0.25:
                continue
            self._places[who, demand.chain] = made + 1, time
            frame, planes = chain(demand.chain % 2)[made % CHAIN_LENGTH]
            self.made.add(planes.tobytes())
            refresh = Refresh(time, SPAN, made % CHAIN_LENGTH == 0, frame)
            event = LocalRefresh(who, refresh, LiveTexture(time, SPAN, planes), demand.chain)
            self._loop.call_later(0.05, lambda event=event: self.submit(event))

    def _speak(self):
        now = self._loop.time()
        for who, budget in self.budgets.by_participant.items() if self.speaks else ():
            if mode := budget.voice:
                for time in np.arange(now - TICK, now - 0.001, mode.kind.seconds).tolist():
                    frame = VoiceFrame(time, mode.kind, bytes(mode.frame_bytes))
                    self.submit(LocalVoice(who, frame))
        self._loop.call_later(TICK, self._speak)


class Group:
    def __init__(self, seed=0):
        self.loop, self._names = EventQueue(), (f"P{n}" for n in count(1))
        self._network = SimulatedGroup(self.loop, seed)

    def join(
        self,
        link=BROADBAND,
        cap=None,
        *,
        features=FEATURES,
        moves=False,
        avatar=None,
        down=None,
        storage=None,
    ):
        """Only someone who `moves` sends a face, which is most of what a test costs."""
        person = Person(self.loop, name := next(self._names), moves=moves)
        voices = ["opus", "codec2"]
        hello = Hello(
            VERSIONS, CODECS, True, True, OWN, True, voices, True, name=name, features=[*features]
        )
        config = SessionConfig(hello, cap=cap, live=avatar is None, records=storage is not None)
        end = SimulatedEnd(config, link, person.deliver, storage)
        person.start(self._network.join(end, down or link), avatar)
        return person

    def run_until(self, time):
        self.loop.run_until(time)
