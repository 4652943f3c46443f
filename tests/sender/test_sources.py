import http.server
import struct
import threading
from fractions import Fraction
from functools import partial

import cv2
import numpy as np
import pytest
from PIL import Image

from sender.sources.opening import open_source
from shared.errors import FacewireError
from tests.made_up import write_video


def marked(height=48, width=64):
    """White in the top left corner only."""
    picture = np.full((height, width, 3), 40, np.uint8)
    picture[:16, :16] = 240
    return picture


def frames_of(path, fps=None):
    source = open_source(str(path), fps)
    try:
        return list(source.frames())
    finally:
        source.close()


def assert_marked(picture, height=48, width=64):
    assert picture.shape == (height, width, 3)
    assert np.abs(picture.astype(int) - marked(height, width)).mean() < 6


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("quarters", [0, 1, 2, 3])
def test_phone_videos_come_out_upright(tmp_path, quarters, mirrored):
    stored = np.rot90(marked()[:, ::-1] if mirrored else marked(), -quarters)

    def tag(stream):
        stream.set_display_rotation(90 * quarters, hflip=mirrored)

    assert_marked(frames_of(write_video(tmp_path / "a.mp4", [stored], prepare=tag))[0].picture)


@pytest.mark.parametrize("pixels", ["gray", "gray16le", "yuv420p10le", "yuv444p"])
def test_odd_sizes_in_grey_and_deep_colour(tmp_path, pixels):
    path = write_video(tmp_path / "a.mkv", [marked(47, 63)], codec="ffv1", pixels=pixels)
    assert_marked(frames_of(path)[0].picture, 47, 63)


def test_variable_frame_rate_keeps_its_times(tmp_path):
    path = write_video(tmp_path / "a.mp4", [marked()] * 4, times=[1.0, 1.02, 1.3, 1.34])
    assert [frame.time for frame in frames_of(path)] == pytest.approx(
        [0, 0.02, 0.3, 0.34], abs=1e-3
    )


def test_a_stream_without_time_stamps_gets_rising_ones(tmp_path):
    times = [frame.time for frame in frames_of(write_video(tmp_path / "a.h264", [marked()] * 5))]
    assert len(times) == 5
    assert np.diff(times).min() > 0.01


def test_wide_pixels_are_made_square(tmp_path):
    def widen(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    (frame,) = frames_of(write_video(tmp_path / "a.mp4", [marked()[:, ::2]], prepare=widen))
    assert_marked(frame.picture)
    assert frame.stretch == (2, 1)


def test_names_with_spaces_accents_and_colons(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(frames_of(write_video("été:1 100%d 顔.mp4", [marked()] * 3))) == 3


def test_a_title_in_a_legacy_code_page(tmp_path):
    path = write_video(
        tmp_path / "a.mkv", [marked()], prepare=lambda s: s.metadata.update(title="cafe")
    )
    path.write_bytes(path.read_bytes().replace(b"cafe", "café".encode("latin-1")))
    assert len(frames_of(path)) == 1


def test_a_video_cut_short_gives_what_it_has(tmp_path):
    noise = list(np.random.default_rng(0).integers(0, 255, (20, 48, 64, 3), np.uint8))
    path = write_video(tmp_path / "a.mkv", noise, codec="ffv1")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert 5 < len(frames_of(path)) < 12


def test_a_folder_plays_in_numeric_order_without_the_litter(tmp_path):
    for number in (10, 2, 1):
        cv2.imencode(".png", np.full((8, 8), number, np.uint8))[1].tofile(
            tmp_path / f"é {number}.PNG"
        )
    (tmp_path / "._1.png").write_bytes(b"a Mac's leavings")
    (tmp_path / "notes.txt").write_text("hello")
    frames = frames_of(tmp_path, fps=10)
    assert [(frame.time, frame.picture[0, 0, 0]) for frame in frames] == [
        (0, 1),
        (0.1, 2),
        (0.2, 10),
    ]


def test_a_photo_is_turned_as_its_exif_says(tmp_path):
    jpeg = cv2.imencode(".jpg", np.rot90(marked()))[1].tobytes()
    exif = b"Exif\0\0MM\0*" + struct.pack(">IHHHIHHI", 8, 1, 0x0112, 3, 1, 6, 0, 0)
    (tmp_path / "a.jpg").write_bytes(
        jpeg[:2] + b"\xff\xe1" + struct.pack(">H", len(exif) + 2) + exif + jpeg[2:]
    )
    assert_marked(frames_of(tmp_path / "a.jpg")[0].picture)


def test_a_url(tmp_path):
    write_video(tmp_path / "a.mkv", [marked()] * 3)
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"127.0.0.1:{server.server_port}"
        assert len(frames_of(f"http://{address}/a.mkv")) == 3
        with pytest.raises(FacewireError, match="cannot open the stream") as refusal:
            frames_of(f"http://me:secret@{address}/missing.mkv?key=secret")
        server.shutdown()
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.mp4", b""),
        ("a.mp4", b"words " * 999),
        ("a.txt", b"words\n" * 999),
        ("a.png", b"x"),
        ("a.png", b""),
    ],
)
def test_other_files_are_refused(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(FacewireError, match=r"not a video|not a readable picture"):
        frames_of(tmp_path / name)


def test_too_large_a_picture_is_refused(tmp_path):
    cv2.imwrite(str(tmp_path / "a.png"), np.zeros((2, 9000), np.uint8))
    with pytest.raises(FacewireError, match="at most 8192"):
        frames_of(tmp_path)


def write_animation(path, milliseconds, **options):
    first, *rest = (Image.new("RGB", (64, 48), (40 * n,) * 3) for n in range(len(milliseconds)))
    first.save(path, save_all=True, append_images=rest, duration=milliseconds, **options)
    return path


@pytest.mark.parametrize("suffix", [".webp", ".gif", ".png", ".apng", ".avif"])
def test_an_animation_gives_every_frame_at_its_time(tmp_path, suffix):
    frames = frames_of(write_animation(tmp_path / f"a{suffix}", [40, 200, 80, 40], loop=0))
    assert [frame.time for frame in frames] == pytest.approx([0, 0.04, 0.24, 0.32], abs=1e-3)
    assert [frame.picture.mean() for frame in frames] == pytest.approx([0, 40, 80, 120], abs=3)


def test_an_animation_without_durations_still_has_rising_times(tmp_path):
    frames = frames_of(write_animation(tmp_path / "a.webp", [0, 0, 0]))
    assert [frame.time for frame in frames] == pytest.approx([0, 0.1, 0.2])


def test_an_animation_cut_short_gives_what_it_has_and_says_so(tmp_path, caplog):
    path = write_animation(tmp_path / "a.png", [40] * 6)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert 2 <= len(frames_of(path)) < 6
    assert ["is damaged" in message for message in caplog.messages] == [True]


def test_animations_in_a_folder_are_warned_of_once(tmp_path, caplog):
    for name in ("1.webp", "2.webp"):
        write_animation(tmp_path / name, [40, 40])
    assert len(frames_of(tmp_path)) == 2
    assert ["only its first frame" in message for message in caplog.messages] == [True]
