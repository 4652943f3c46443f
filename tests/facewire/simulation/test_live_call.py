"""A live picture between two real sessions, over modelled links."""

from dataclasses import replace
from functools import partial

import cv2
import numpy as np
import pytest

from facewire.avatar_source import AvatarSource
from facewire.calling.network.storage import CallStorage
from facewire.calling.options import CallOptions
from facewire.calling.plan import make_plan
from facewire.feeds.feed import Feed, FeedFrame
from facewire.files.avatars import AvatarCache
from facewire.simulation.event_queue import EventQueue
from facewire.simulation.network import SimulatedEnd, SimulatedNetwork
from facewire.simulation.sender import SimulatedSender
from facewire.transport.link_model import Link
from protocol.control import LIVE, OWN, RTP, SNAPSHOT, VERSIONS, Hello
from protocol.session import outputs
from protocol.session.config import SessionConfig
from protocol.stream import CODECS
from receiver.animation.parameters import REST
from shared.face import FaceState
from tests.live_picture import face_image_of
from tests.made_up import GAPE, GRIN, read_video
from tests.simulated_call import filler, show

FPS = 10


class Slides(Feed):
    """The looks in turn, with no face in view during `gap`."""

    has_pictures = has_mesh = True

    def __init__(self, images, seconds, gap):
        self._images, self._seconds, self._gap = images, seconds, gap

    def frames(self):
        for number in range(self._seconds * FPS):
            time, image = number / FPS, self._images[number // 7 % len(self._images)]
            is_gone = self._gap[0] <= time < self._gap[1]
            face = FaceState(time, picture=image.face.picture) if is_gone else image.face
            yield FeedFrame(time, partial(replace, face, time=time), picture=image.picture)

    def close(self):
        pass


@pytest.fixture(scope="module")
def call(photograph):
    images = [face_image_of(photograph(look)) for look in (REST, GRIN, GAPE)]

    def run(
        link,
        cap,
        seconds,
        *,
        features=(RTP, LIVE),
        gap=(0, 0),
        caches=(None, None),
        looks=images,
        shown=None,
    ):
        """What the far end got, each with its seconds since the call started."""
        loop, feed, got = EventQueue(), Slides(looks, seconds, gap), []
        source = AvatarSource("me", feed, None, live=True, cache=caches[0])
        sender = SimulatedSender(loop, feed.frames(), None, source)
        storage = CallStorage(make_plan(None, CallOptions(), sends=False, receives=True), caches[1])
        talks = Hello(VERSIONS, CODECS, True, False, OWN, True, features=[RTP, LIVE])
        listens = Hello(VERSIONS, CODECS, False, True, bundles=True, features=list(features))
        network = SimulatedNetwork(
            loop,
            SimulatedEnd(
                SessionConfig(listens, cap=cap),
                link,
                lambda each: got.append((loop.time(), each)),
                storage,
            ),
            SimulatedEnd(SessionConfig(talks, cap=cap, live=True), link, sender.handle),
            seed=1,
        )
        sender.start(network.drivers[1].submit)
        if shown:
            loop.call_at(5, partial(network.drivers[1].submit, show(shown)))
        loop.run_until(seconds + 30)
        source.finish()
        return [(time - sender.started_at, output) for time, output in got]

    return run


def of_kind(got, kind):
    return [(time, output) for time, output in got if isinstance(output, kind)]


def pictures(got):
    avatars = ((time, each.appearance) for time, each in of_kind(got, outputs.AvatarChanged))
    return [(time, avatar) for time, avatar in avatars if avatar.has_picture]


def test_under_loss_every_refresh_decodes_and_the_face_never_stops(call):
    got = call(Link(delay=0.2, loss=0.15), 16_000, 7)
    counted = of_kind(got, outputs.Counters)[-1][1]
    assert counted.packets_missing > 3
    assert counted.messages_invalid == 0
    assert len(pictures(got)) > 4
    assert counted.avatar_bytes > 3000
    assert not any(avatar.best for _, avatar in pictures(got))
    assert np.diff([time for time, _ in of_kind(got, outputs.MediaReceived)]).max() < 0.9


def test_a_refresh_is_fresh_when_it_arrives_and_none_comes_while_the_face_is_away(call):
    got = call(Link(delay=0.02), 9600, 6, gap=(2.5, 5))
    first_frame = of_kind(got, outputs.MediaReceived)[0][1].frame.time
    (opened_at, _), *later = pictures(got)
    assert opened_at < 0.5
    ages = [time - (avatar.live.time - first_frame) for time, avatar in later if time < 2.5]
    assert len(ages) >= 2 and max(ages) < 1.2
    sent = [each.received.avatar for time, each in of_kind(got, outputs.Counters) if 3.2 < time < 5]
    assert len(sent) >= 3 and len(set(sent)) == 1
    assert later[-1][0] > 5


def test_the_live_picture_goes_on_beside_a_snapshot(call):
    got = call(Link(delay=0.02), 16_000, 8, features=(RTP, LIVE, SNAPSHOT), shown=filler(5000))
    began, *_, ended = (time for time, _ in of_kind(got, outputs.SnapshotArriving))
    refreshed = [time for time, _ in pictures(got) if began < time < ended]
    assert of_kind(got, outputs.SnapshotReceived) and ended - began > 3
    assert np.diff([began, *refreshed, ended]).max() < 1.5


def test_a_peer_that_draws_no_live_picture_gets_a_portrait_before_the_first_frame(call):
    got = call(Link(delay=0.02), 32_000, 3, features=())
    assert pictures(got)[0][0] <= of_kind(got, outputs.MediaReceived)[0][0]
    assert pictures(got)[-1][1].portrait
    assert not any(avatar.live for _, avatar in pictures(got))


def test_a_second_call_opens_on_the_remembered_picture_but_only_of_the_same_person(
    call, tmp_path, sample_clip
):
    ours, theirs, empty = (AvatarCache(tmp_path / name, 8) for name in ("me", "peers", "other"))
    man = [face_image_of(cv2.resize(read_video(sample_clip)[1][0], None, fx=3, fy=3))]

    def opening(peers, **options):
        """The first picture, and the bytes that the short call's picture took."""
        got = call(Link(delay=0.02), 9600, 1, caches=(ours, peers), **options)
        counted = of_kind(got, outputs.Counters)[-1][1]
        assert counted.messages_invalid == 0
        assert len(pictures(got)) > 1
        return pictures(got)[0][1].live.planes, counted.avatar_bytes

    first = call(Link(delay=0.02), 16_000, 4, caches=(ours, theirs), looks=man)
    (kept,) = theirs.textures.newest_first()
    planes, cost = opening(theirs, looks=man)
    assert (
        cv2.PSNR(planes, kept.planes) > cv2.PSNR(pictures(first)[0][1].live.planes, kept.planes) + 6
    )
    assert cost < opening(empty, looks=man)[1] - 800
    assert cv2.PSNR(opening(theirs)[0], kept.planes) < 25
