import asyncio
import re
import socket
from contextlib import closing

import pytest

import facewire
from protocol.compact import frames
from protocol.control import Hello
from protocol.external.livelink_csv import HEADER, line_of
from protocol.stream import SHAPES, Channel
from sender.trackers.external.listener import UdpTrackingListener
from tests.guests import visit
from tests.made_up import CENTRED
from tests.made_up_trackers import live_link_packet, open_see_face_packet, performance, vmc_packet

GAPES = {
    "livelink": live_link_packet({17: 0.6}),
    "vmc": vmc_packet(("Blend/Val", "A", 1.0), ("Blend/Apply",)),
    "openseeface": open_see_face_packet(CENTRED, gap=0.25),
}


@pytest.mark.parametrize("scheme", GAPES)
def test_bad_packets_get_one_line_and_the_next_face_is_heard(scheme, caplog):
    caplog.set_level("INFO", "facewire")
    good = GAPES[scheme]
    with (
        closing(UdpTrackingListener(f"{scheme}://:0")) as listener,
        socket.socket(type=socket.SOCK_DGRAM) as tracker,
    ):
        for packet in (good[:-3], b"", b"\xff" * 9000, good):
            tracker.sendto(packet, ("127.0.0.1", listener.port))
        face = next(each for each in listener.faces() if each.found or each.time > 5)
    assert face.lip_gap > 0.2
    listening, complaint = caplog.messages
    assert re.search(rf"127\.0\.0\.1:\d+, from this machine only.*{scheme}://0\.0\.0\.0", listening)
    assert "Ignoring packets" in complaint


def test_a_listener_that_hears_nothing_sees_no_face_and_ends_on_time():
    faces = list(facewire.faces("vmc://:0", seconds=0.5))
    assert {each.found for each in faces} == {False}


@pytest.mark.parametrize("url", ["vmc://:70000", "vmc://phone:1", "vmc:39539", "livelink://[:1"])
def test_a_wrong_address_is_refused_with_an_example(url):
    with pytest.raises(facewire.FacewireError, match=r"give \w+://:\d+ for this machine"):
        facewire.faces(url)


def test_a_port_that_is_taken_is_named():
    with (
        closing(UdpTrackingListener("vmc://:0")) as first,
        pytest.raises(facewire.FacewireError, match=f"port {first.port} .* close the program"),
    ):
        UdpTrackingListener(f"livelink://:{first.port}")


@pytest.mark.parametrize(
    ("more", "key"), [([SHAPES], frames.MotionKind.SHAPES), ([], frames.MotionKind.POINTS)]
)
def test_a_call_sends_weights_only_to_an_end_that_asks_for_them(cli, tmp_path, more, key):
    lines = [HEADER, *(line_of(performance(number / 30)) for number in range(15))]
    (tmp_path / "in.csv").write_text("\n".join(lines))
    sender = cli("send", "--source", "in.csv", "--host", "127.0.0.1", "--headless")

    async def talk(peer):
        heard = asyncio.Queue()
        peer.listen(lambda channel, data: channel is Channel.FRAMES and heard.put_nowait(data))
        peer.send(Channel.CONTROL, Hello([1], ["compact", *more], False, True).pack())
        assert (await asyncio.wait_for(heard.get(), 20))[0] == key

    asyncio.run(visit(sender.first_line(), talk))
    sender.ends()
