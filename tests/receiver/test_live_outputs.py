import errno
import select
import shutil
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing

import av
import numpy as np
import pytest

from receiver.outputs.live import mjpeg
from receiver.outputs.live.mjpeg import MjpegServer
from receiver.outputs.live.output import Instant, OutputFormat
from receiver.outputs.live.vmc import VmcSender
from shared.errors import FacewireError
from shared.shapes.arkit import BLEND_SHAPES
from tests.made_up import GAPE, expression
from tests.readers import Marionette, get, next_picture, turned

FORMAT = OutputFormat((96, 64), 30)
ORANGE = np.full((64, 96, 3), (220, 140, 60), np.uint8)
HALF_CLEAR = np.dstack([ORANGE, np.full((64, 96), 128, np.uint8)])
FORWARD, UP = (0, 0, 1), (0, 1, 0)
SIN, COS = np.sin(np.radians(30)), np.cos(np.radians(30))


@pytest.fixture
def server():
    with closing(MjpegServer(FORMAT, 0)) as server:
        yield server


def test_the_stream_has_a_picture_before_anyone_comes_and_ffmpeg_reads_it(server):
    assert b'src="/stream.mjpg"' in get(server.url, "/?any").read()
    stream = get(server.url, "/stream.mjpg")
    assert np.abs(next_picture(stream) - FORMAT.nobody.astype(int)).mean() < 2
    server.show(Instant(0, ORANGE))
    assert next_picture(stream)[9, 9].tolist() == pytest.approx(ORANGE[9, 9].tolist(), abs=3)

    def play():
        with av.open(f"{server.url}/stream.mjpg", timeout=10) as player:
            return next(player.decode(video=0)).to_ndarray(format="rgb24")

    with ThreadPoolExecutor() as pool:
        playing = pool.submit(play)
        while not wait([playing], 0.002).done:
            server.show(Instant(0, ORANGE))
    assert playing.result()[9, 9].tolist() == pytest.approx(ORANGE[9, 9].tolist(), abs=3)


def test_a_transparent_page_gets_alpha_and_a_player_gets_a_ground():
    with closing(MjpegServer(OutputFormat((96, 64), 30, transparent=True), 0)) as server:
        assert b'src="/stream.mpng"' in get(server.url, "/").read()
        assert not next_picture(stream := get(server.url, "/stream.mpng")).any()
        server.show(Instant(0, HALF_CLEAR))
        assert (next_picture(stream) == HALF_CLEAR).all()
        flat = next_picture(get(server.url, "/stream.mjpg"))
        assert flat[9, 9].tolist() == pytest.approx((124, 87, 49), abs=3)
    assert stream.read().strip() == b"--picture"


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:80", 200), ("example.test", 403), ("127.0.0.1.example.test", 403), ("", 403)],
)
def test_only_our_own_names_are_answered(server, host, status):
    assert {get(server.url, path, Host=host).status for path in ("/", "/stream.mjpg")} == {status}
    assert get(server.url, "/../stream.mjpg").status == 404


def test_clients_that_do_not_read_hold_up_nobody_and_are_limited(server):
    noise = np.random.default_rng(1).integers(0, 256, (20, 512, 512, 3), np.uint8)
    stalled = [get(server.url, "/stream.mjpg") for _ in range(mjpeg.MOST_CLIENTS - 1)]
    reader = get(server.url, "/stream.mjpg")
    with pytest.raises(ConnectionError):
        get(server.url, "/")
    for picture in noise:
        next_picture(reader)
        server.show(Instant(0, picture))
    assert np.corrcoef(next_picture(reader).sum(2).flat, noise[-1].sum(2).flat)[0, 1] > 0.8
    assert all(each.status == 200 for each in stalled)


def test_a_port_in_use(server):
    with pytest.raises(FacewireError, match=r"in use.*another port"):
        MjpegServer(FORMAT, int(server.url.rpartition(":")[2]))


def sent_by_vmc(face, languages=("arkit", "vrm")):
    marionette = Marionette()
    with closing(VmcSender(marionette.address, languages)) as sender:
        sender.show(Instant(5.0, face=face))
    (frame,) = marionette.frames()
    assert max(marionette.sizes) <= 1200
    return frame


@pytest.mark.parametrize(
    ("angles", "vector", "goes_to"),
    [
        ((30, 0, 0), FORWARD, (-SIN, 0, COS)),  # the picture's right is the model's left, -x
        ((0, 30, 0), FORWARD, (0, SIN, COS)),
        ((0, 0, 30), UP, (-SIN, COS, 0)),
        ((30, 30, 0), FORWARD, (-SIN * COS, SIN, COS * COS)),
    ],
)
def test_vmc_turns_the_bones_in_unitys_axes(angles, vector, goes_to):
    frame = sent_by_vmc(expression(angles=angles, gaze=angles[:2]))
    assert turned(vector, frame, "Neck", "Head") == pytest.approx(goes_to, abs=1e-5)
    for eye in ("LeftEye", "RightEye"):
        assert turned(FORWARD, frame, eye) == pytest.approx(turned(FORWARD, frame, "Neck", "Head"))
    assert frame["LeftEye"][0] < 0 < frame["RightEye"][0]


def test_vmc_speaks_either_language_and_rests_with_nobody():
    wink = sent_by_vmc(expression(closure=(0, 1), gaze=(20, 0)))
    assert min(wink["eyeBlinkLeft"] + wink["Blink_L"]) > 0.8
    assert max(wink["eyeBlinkRight"] + wink["Blink_R"] + wink["Blink"] + wink["LookRight"]) < 0.1
    assert wink["LookLeft"][0] > 0.3
    presets, shapes = sent_by_vmc(GAPE, ["vrm"]), sent_by_vmc(GAPE, ["arkit"])
    assert presets["A"][0] > 0.3 and shapes["jawOpen"][0] > 0.3
    assert "jawOpen" not in presets and "A" not in shapes
    assert sent_by_vmc(GAPE, ["perfect-sync"])["JawOpen"] == shapes["jawOpen"]
    resting = sent_by_vmc(None)
    assert resting["/VMC/Ext/OK"] == [1, 3, 0, 0]
    assert [resting[name] for name in BLEND_SHAPES] == [[0]] * 52


@pytest.mark.skipif(not shutil.which("oscdump"), reason="needs liblo-tools")
def test_liblo_reads_vmc():
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        address = free.getsockname()
    with ExitStack() as cleanup:
        command = ["oscdump", "-L", str(address[1])]
        dump = cleanup.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        cleanup.callback(dump.kill)
        sender = cleanup.enter_context(closing(VmcSender(address, ["arkit", "vrm"])))
        wink = Instant(0, face=expression(angles=(0, 0, 0), closure=(1, 0)))
        while not select.select([dump.stdout], [], [], 0.05)[0]:
            sender.show(wink)
        # It may have begun to listen in the middle of a frame.
        for _ in range(2):
            sender.show(wink)
        lines = []
        while lines.count("/VMC/Ext/Blend/Apply") < 2:
            lines.append(next(dump.stdout).split(" ", 1)[-1].strip())
    lines = set(lines)
    assert lines >= {"/VMC/Ext/Blend/Apply", '/VMC/Ext/Blend/Val sf "Blink_R" 1.000000'}
    assert sum(line.startswith("/VMC/Ext/Bone/Pos sfffffff") for line in lines) == 4


def test_vmc_goes_on_until_a_receiver_starts(caplog):
    """Each early datagram draws an ICMP "port unreachable", which must not cost a later one."""
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        address = free.getsockname()
    sender = VmcSender(address, ["vrm"])
    with closing(sender), socket.socket(type=socket.SOCK_DGRAM) as late:
        sender.show(Instant(0))
        late.bind(address)
        late.settimeout(10)
        sender.show(Instant(1))
        assert b"/VMC/Ext/OK" in late.recv(2000)
    assert not caplog.messages


def test_vmc_says_once_that_it_cannot_send_and_carries_on(monkeypatch, caplog):
    def unreachable(*_):
        raise OSError(errno.ENETUNREACH, "Network is unreachable")

    marionette = Marionette()
    with closing(VmcSender(marionette.address, ["vrm"])) as sender:
        with monkeypatch.context() as outage:
            outage.setattr(socket.socket, "sendto", unreachable)
            for _ in range(3):
                sender.show(Instant(0))
        sender.show(Instant(1))
    assert len(marionette.frames()) == 1
    (warning,) = caplog.messages
    assert "127.0.0.1" in warning and "Network is unreachable" in warning
