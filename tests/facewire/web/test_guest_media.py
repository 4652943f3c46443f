import asyncio
import json
import random
from base64 import b64encode
from fractions import Fraction
from io import BytesIO
from itertools import islice
from threading import Event

import av
import numpy as np
import pytest
from aiortc import RTCBundlePolicy, RTCConfiguration, RTCPeerConnection
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from facewire.web.config import GatewayConfig
from facewire.web.guest.browser_peer import BrowserDevices, BrowserPeer
from facewire.web.guest.camera import BrowserCamera
from facewire.web.guest.microphone import BrowserMicrophone
from facewire.web.guest.playback import Playback
from facewire.web.guest.sender_clock import SenderClock
from facewire.web.guest.snapshot_jpegs import picture_for_page, picture_from_page
from facewire.web.ice_servers import browser_ice_servers
from facewire.web.messages import PAGE_MESSAGES, GuestError, as_line, parse_page_message
from protocol.signalling.ice_servers import turn_password
from shared.audio.samples import BLOCK, as_frame
from shared.errors import FacewireError
from tests.facewire.web.vp8 import vp8_frames
from tests.made_up_sound import pitch, tone


def test_lips_keep_to_the_voice_though_pictures_come_later_and_stamps_wrap():
    clock, jitter = SenderClock(), random.Random(1)
    streams = {"audio": (48_000, 2**32 - 50_000, 0.03), "video": (90_000, 12_345, 0.15)}
    for step in range(200):
        taken, times = step / 50, {}
        for kind, (rate, first, transit) in streams.items():
            stamp = (first + round(taken * rate)) % 2**32
            if step == 100:
                clock.report(kind, stamp, 5000 + taken)
            arrived = 70 + taken + transit + jitter.uniform(0, 0.04)
            times[kind] = clock.captured(kind, stamp, arrived)
            assert times[kind] <= arrived
        if step > 50:
            skew = 0.12 if step <= 99 else 0.0
            assert times["video"] - times["audio"] == pytest.approx(skew, abs=0.005)
            assert times["audio"] == pytest.approx(70.03 + taken, abs=0.005)


def test_lost_and_late_sound_leaves_the_rest_in_its_place():
    encoder = av.CodecContext.create("libopus", "w")
    encoder.sample_rate, encoder.layout, encoder.format = 16_000, "mono", "s16"
    encoder.time_base = Fraction(1, 16_000)
    packets = list(map(bytes, encoder.encode(as_frame(tone(440, 0.4), 16_000))))
    microphone = BrowserMicrophone()
    microphone.put(packets[0], 0, 9.0)  # from before the call, and so never heard
    sounds = microphone.sounds(Event())
    for number in [0, 1, 2, 3, 6, 5, 7, 8, 9, 10, 11]:
        microphone.put(packets[number], 960 * (100 + number), 50 + 0.02 * (number + 1))
    microphone.put(b"\xff\xff", 960 * 112, 50.26)
    blocks = list(islice(sounds, 12))
    assert [each.time for each in blocks] == pytest.approx(50 + 0.02 * np.arange(12))
    assert {len(each.samples) for each in blocks} == {BLOCK}
    assert [n for n, each in enumerate(blocks) if not each.samples.any()] == [4, 5]
    assert pitch(np.concatenate([each.samples for each in blocks[8:]])) == pytest.approx(
        440, abs=15
    )


def test_the_camera_waits_for_a_key_frame_and_refuses_a_huge_one():
    camera = BrowserCamera()
    key, following = vp8_frames([np.full((48, 64, 3), level, np.uint8) for level in (60, 200)])
    assert camera.put(following, 1.0), "it asks for a key frame"
    assert camera.put(b"\x00" + b"\xff" * 20, 1.5), "the end of a frame is no key frame"
    assert not camera.put(key, 2.0)
    frame, time = camera.take()
    assert (frame.width, frame.height, time) == (64, 48, 2.0)
    with pytest.raises(GuestError, match="limit is 960 pixels"):
        camera.put(key[:6] + (4000).to_bytes(2, "little") + key[8:], 3.0)


def test_a_browser_cannot_aim_the_gateway_at_a_private_address_or_flood_it():
    """Nothing is sent: the connection closes before its checks begin."""
    refusals = []

    async def try_it():
        devices = BrowserDevices(BrowserCamera(), BrowserMicrophone(), Playback())
        browser = RTCPeerConnection(RTCConfiguration([], bundlePolicy=RTCBundlePolicy.MAX_BUNDLE))
        for kind in "audio", "video", "video":
            browser.addTransceiver(kind)
        offer = (await browser.createOffer()).sdp
        line = "candidate:1 1 udp 2122260223 127.0.0.1 9 typ host"
        peer = BrowserPeer(devices, [], refusals.append)
        await peer.answer(offer.replace("a=ice-ufrag", f"a={line}\r\na=ice-ufrag"))
        for text in line, line.replace("127.0.0.1", "::ffff:127.0.0.1"), "", "nonsense":
            await peer.add_candidate(text)
        tried = peer._video.sender.transport.transport.getRemoteCandidates()
        for _ in range(1000):
            peer._receive("video", b"\x01" * 20, 0)
        with pytest.raises(GuestError, match="another browser"):
            await peer.answer("v=0\r\n")
        await asyncio.gather(peer.aclose(), browser.close())
        return tried

    assert asyncio.run(try_it()) == []
    assert [each.reason for each in refusals] == ["too-large"]


def test_a_snapshot_from_the_page_is_a_jpeg_within_the_limit():
    picture = np.full((90, 160, 3), (200, 40, 40), np.uint8)
    assert np.abs(picture_from_page(picture_for_page(picture)) - picture.astype(int)).max() < 4
    Image.fromarray(picture).save(png := BytesIO(), "PNG")
    wide = picture_for_page(np.zeros((8, 1921, 3), np.uint8))
    for text in wide, b64encode(png.getvalue()).decode(), picture_for_page(picture)[:400], "é":
        with pytest.raises(FacewireError, match="at most 1920 pixels"):
            picture_from_page(text)


def test_browsers_get_a_relay_by_udp_and_tcp_and_never_its_secret():
    stun, turn = browser_ice_servers(GatewayConfig(True, turn="relay.example"), "secret")
    assert stun == {"urls": ["stun:relay.example:3478"]}
    assert turn["urls"] == [f"turn:relay.example:3478?transport={way}" for way in ("udp", "tcp")]
    assert turn["credential"] == turn_password("secret", turn["username"])
    assert browser_ice_servers(GatewayConfig(turn="ann:password@relay.example"), None) == []


VALUES = st.none() | st.booleans() | st.floats() | st.text() | st.lists(st.integers(), max_size=2)
FIELDS = sorted({name for fields in PAGE_MESSAGES.values() for name in fields} | {"iceServers"})


@given(
    st.sampled_from([*PAGE_MESSAGES, "detach"]), st.dictionaries(st.sampled_from(FIELDS), VALUES)
)
def test_a_page_can_pass_nothing_but_its_own_fields_on_one_line(kind, fields):
    try:
        message = parse_page_message(json.dumps({"type": kind, **fields}, indent=1))
    except GuestError:
        return
    assert message.keys() == {"type", *PAGE_MESSAGES[kind]}
    assert as_line(message).count(b"\n") == 1
