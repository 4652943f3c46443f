"""The sound of joined, damaged, piped and streamed video."""

import http.server
import os
import threading
from contextlib import closing, contextmanager, nullcontext, suppress
from fractions import Fraction
from functools import partial

import av
import numpy as np
import pytest

from facewire.feeds.opening import open_feed
from sender.audio.track import AudioTrack
from sender.sources.opening import open_source
from shared.audio.samples import SAMPLE_RATE, as_frame
from shared.errors import FacewireError
from tests.made_up_sound import babble, lag, read_sound
from tests.sender.test_sources import frames_of

FPS = 25
needs_fifos = pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")


def write_clip(path, seconds, voices, *, start=0, sound_delay=0, codec="mp2", first_pid=None):
    """Grey pictures, white at 1 s. Each of `voices` is a sound track."""
    options = {"mpegts_start_pid": str(first_pid)} if first_pid else {}
    with av.open(path, "w", options=options) as container:
        video_codec = "mpeg2video" if path.suffix in (".mpg", ".ts") else "mpeg4"
        video = container.add_stream(video_codec, FPS, width=32, height=32)
        video.codec_context.max_b_frames = 2
        tracks = [container.add_stream(codec, SAMPLE_RATE, layout="mono") for _ in voices]
        packets = []
        for number in range(round(seconds * FPS)):
            level = 250 if number == FPS else 60
            picture = av.VideoFrame.from_ndarray(np.full((32, 32, 3), level, np.uint8))
            picture.pts, picture.time_base = round(start * FPS) + number, Fraction(1, FPS)
            packets += video.encode(picture)
        packets += video.encode(None)
        for track, voice in zip(tracks, voices, strict=True):
            for at in range(0, len(voice), 1600):
                frame = as_frame(voice[at : at + 1600], SAMPLE_RATE)
                frame.pts = round((start + sound_delay) * SAMPLE_RATE) + at
                frame.time_base = Fraction(1, SAMPLE_RATE)
                packets += track.encode(frame)
            packets += track.encode(None)
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def beep(seconds, at=1.0):
    times = np.arange(round(seconds * SAMPLE_RATE)) / SAMPLE_RATE
    return (12_000 * np.sin(3000 * times) * (abs(times - at - 0.1) < 0.1)).astype(np.int16)


def beep_times(samples):
    loud = np.flatnonzero(np.abs(samples) > 6000)
    return loud[np.diff(loud, prepend=-SAMPLE_RATE) > SAMPLE_RATE / 4] / SAMPLE_RATE


def joined(path, *parts):
    path.write_bytes(b"".join(part.read_bytes() for part in parts))
    return path


@contextmanager
def piped(path):
    os.mkfifo(pipe := path.with_name("pipe"))

    def write():
        with suppress(BrokenPipeError):
            pipe.write_bytes(path.read_bytes())

    (writer := threading.Thread(target=write, daemon=True)).start()
    yield pipe
    writer.join()


def both_of(source):
    """The frames and the sound, each read by a thread of its own, as in a call."""
    with closing(open_source(str(source))) as opened:
        sounds, heard = opened.sounds(), []
        (listener := threading.Thread(target=lambda: heard.extend(sounds))).start()
        frames = list(opened.frames())
        listener.join()
    return frames, np.concatenate([sound.samples for sound in heard])


@pytest.mark.parametrize("suffix", [".mpg", ".ts"])
@pytest.mark.parametrize(
    ("sound_seconds", "starts"),
    [
        (2, (0, 0, 0)),
        (1.4, (0, 0, 0)),
        (2.7, (0, 0, 0)),
        (1.4, (500, 20, 9000)),
        (2.7, (0, 30, 60)),
    ],
)
def test_joined_parts_keep_all_their_sound_in_step(tmp_path, caplog, suffix, sound_seconds, starts):
    parts = [
        write_clip(tmp_path / f"{n}{suffix}", 2, [beep(sound_seconds)], start=start)
        for n, start in enumerate(starts)
    ]
    frames = frames_of(path := joined(tmp_path / f"all{suffix}", *parts))
    flashes = [frame.time for frame in frames if frame.picture.mean() > 200]
    assert len(frames) == 6 * FPS
    assert np.diff(flashes) == pytest.approx([max(2, sound_seconds)] * 2, abs=0.12)
    assert beep_times(read_sound(path)) == pytest.approx(flashes, abs=0.04)
    assert not caplog.messages


def test_a_part_whose_sound_starts_late_or_is_missing(tmp_path):
    path = joined(
        tmp_path / "all.ts",
        write_clip(tmp_path / "1.ts", 4, [beep(1.4)]),
        write_clip(tmp_path / "2.ts", 4, [beep(1, at=0.5)], sound_delay=2.5),
        write_clip(tmp_path / "3.ts", 4, []),
        write_clip(tmp_path / "4.ts", 4, [beep(2)]),
    )
    flashes = [frame.time for frame in frames_of(path) if frame.picture.mean() > 200]
    assert flashes == pytest.approx([1, 5, 9, 13], abs=0.1)
    wanted = [flashes[0], flashes[1] + 2, flashes[3]]
    assert beep_times(read_sound(path)) == pytest.approx(wanted, abs=0.04)


@pytest.mark.parametrize("given_as", [nullcontext, pytest.param(piped, marks=needs_fifos)])
def test_a_joined_part_with_tracks_of_its_own_is_warned_of(tmp_path, caplog, given_as):
    """FFmpeg's probe finds the later tracks in a file, and not in a pipe."""
    first = write_clip(tmp_path / "1.ts", 12, [beep(12)])
    second = write_clip(tmp_path / "2.ts", 2, [beep(2)], first_pid=0x200)
    with given_as(joined(tmp_path / "all.ts", first, second)) as source:
        assert len(frames_of(source)) == 12 * FPS
    assert ["begin part-way" in message for message in caplog.messages] == [True]


def with_unknown_first_codec(path):
    path.write_bytes(path.read_bytes().replace(b"sowt", b"zork", 1))
    return path


@pytest.mark.parametrize("tracks", [1, 2])
def test_an_undecodable_track_is_named_once_and_another_is_used(tmp_path, caplog, tracks):
    voices = [babble(2, seed) for seed in range(tracks)]
    path = with_unknown_first_codec(write_clip(tmp_path / "a.mov", 2, voices, codec="pcm_s16le"))
    with closing(open_feed(path, "skin", None, None, voice_will_do=True)) as feed:
        sounds = feed.sounds()
    if tracks == 1:
        assert sounds is None
    else:
        assert lag(voices[1], np.concatenate([sound.samples for sound in sounds])) == 0
    assert ["codec zork" in message for message in caplog.messages] == [True]


def test_damaged_sound_is_warned_of_once_and_the_rest_stays_in_step(tmp_path, caplog):
    path = write_clip(tmp_path / "a.mkv", 3, [beep(3, at=2.5)])
    data = path.read_bytes()
    with av.open(path) as container:
        for packet in list(container.demux(audio=0))[10:20]:
            at = data.index(bytes(packet), packet.pos)
            data = data[:at] + b"\x55" * packet.size + data[at + packet.size :]
    path.write_bytes(data)
    track = AudioTrack.of(path)
    for _ in range(2):
        heard = np.concatenate([sound.samples for sound in track.sounds()])
        assert beep_times(heard) == pytest.approx([2.5], abs=0.04)
    assert ["(codec mp2) is damaged" in message for message in caplog.messages] == [True]


@needs_fifos
@pytest.mark.parametrize("suffix", [".mkv", ".ts"])
def test_a_pipe_gives_what_its_file_gives(tmp_path, suffix):
    path = write_clip(tmp_path / f"a{suffix}", 8, [babble(8)])
    with piped(path) as pipe:
        frames, heard = both_of(pipe)
    assert [frame.time for frame in frames] == [frame.time for frame in frames_of(path)]
    assert np.array_equal(heard, read_sound(path))


@needs_fifos
def test_a_feed_from_a_pipe_loses_neither_its_first_bytes_nor_its_sound(tmp_path):
    path = write_clip(tmp_path / "a.mkv", 2, [beep(2)])
    with (
        piped(path) as pipe,
        closing(open_feed(pipe, "skin", None, None, voice_will_do=True)) as feed,
    ):
        assert len(list(feed.frames())) == 2 * FPS
        heard = np.concatenate([sound.samples for sound in feed.sounds()])
    assert beep_times(heard) == pytest.approx([1], abs=0.04)


@needs_fifos
def test_a_pipe_whose_sound_has_ended_is_not_read_to_its_end_for_more(tmp_path):
    with (
        piped(write_clip(tmp_path / "a.mkv", 30, [beep(1)])) as pipe,
        closing(open_source(str(pipe))) as source,
    ):
        assert any(sound.time > 2 for sound in source.sounds())
        source.close()  # what has been read can still be had
        assert 2 * FPS < len(list(source.frames())) < 10 * FPS


@needs_fifos
def test_an_mp4_that_must_be_read_from_its_end_says_so_in_a_pipe(tmp_path):
    path = write_clip(tmp_path / "a.mov", 20, [babble(20)], codec="pcm_s16le")
    with piped(path) as pipe, pytest.raises(FacewireError, match="cannot be read from a pipe"):
        frames_of(pipe)


def test_a_url_has_sound_and_a_live_one_says_that_it_has_none(tmp_path, caplog):
    write_clip(tmp_path / "a.mkv", 2, [beep(2)])
    write_clip(tmp_path / "live.ts", 2, [beep(2)])
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        assert beep_times(both_of(f"{address}/a.mkv")[1]) == pytest.approx([1], abs=0.04)
        with closing(open_source(f"{address}/live.ts")) as source:
            assert source.sounds() is None
        server.shutdown()
    assert ["sound is not used" in message for message in caplog.messages] == [True]
