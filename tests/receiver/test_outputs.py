import shutil

import av
import numpy as np
import pygame
import pytest

from receiver.outputs import window
from receiver.outputs.recording import VIDEO_FORMATS, Recording
from shared.errors import FacewireError
from tests.made_up import read_video, times_until_cut
from tests.made_up_sound import babble, lag, read_sound

ORANGE = np.full((64, 96, 3), (220, 140, 60), np.uint8)


@pytest.mark.parametrize("suffix", VIDEO_FORMATS)
def test_a_recording_keeps_times_colour_and_length(tmp_path, suffix):
    path, times = tmp_path / f"é: a{suffix}", [0, 0.04, 0.1, 0.5, 0.5]
    recording = Recording(path, 25)
    for time in times:
        recording.write(ORANGE, time)
    recording.close()
    read_times, pictures = read_video(path)
    assert read_times == pytest.approx([0, 0.04, 0.1, 0.5, 0.501], abs=1e-4)
    assert np.abs(pictures[-1].astype(int) - ORANGE).max() <= 4
    with av.open(f"file:{path}") as container:
        assert container.duration / av.time_base == pytest.approx(0.541, abs=0.002)


@pytest.mark.parametrize("suffix", VIDEO_FORMATS)
def test_a_recording_never_closed_plays_to_its_last_second(tmp_path, suffix):
    recording = Recording(tmp_path / f"a{suffix}", 30)
    for number in range(100):
        recording.write(ORANGE, number / 30)
    abandoned = shutil.copy(tmp_path / f"a{suffix}", tmp_path / f"b{suffix}")
    recording.close()
    assert len(read_video(abandoned)[0]) >= 70


@pytest.mark.parametrize("suffix", VIDEO_FORMATS)
def test_a_recording_cut_at_any_byte_plays_to_its_last_whole_piece(tmp_path, suffix):
    """A kill can land in the middle of a write, however the piece is written."""
    recording, pictures_by_size = Recording(path := tmp_path / f"a{suffix}", 4), {}
    for number in range(8):
        recording.write(ORANGE[:16, :16], number / 4)
        pictures_by_size.setdefault(path.stat().st_size, number)
    video = path.read_bytes()
    recording.close()
    *_, whole, end = pictures_by_size
    kept = times_until_cut(video[:whole])
    assert len(kept) >= pictures_by_size[whole] - 1 >= 2
    for cut in range(whole, end):
        assert times_until_cut(video[:cut])[: len(kept)] == kept, f"cut at byte {cut}"


@pytest.mark.parametrize("suffix", VIDEO_FORMATS)
def test_sound_stays_with_its_picture_and_lasts_as_long(tmp_path, suffix):
    recording, voice = Recording(path := tmp_path / f"a{suffix}", 25), babble(3, pause=(0, 1))
    recording.has_sound = True
    for number in range(75):
        recording.write_sound(voice[max(0, number - 1) * 640 : number * 640])
        recording.write(ORANGE, number / 25)
    recording.close()
    assert read_video(path)[0][:2] == pytest.approx([0, 0.04], abs=0.002)
    assert lag(voice, read_sound(path)) == pytest.approx(0, abs=0.01)
    with av.open(path) as container:
        assert container.duration / 1e6 == pytest.approx(3, abs=0.03)
        stamps = [packet.pts for packet in container.demux(audio=0) if packet.size]
    assert (np.diff(stamps) > 0).all()


def test_a_place_that_cannot_be_written(tmp_path):
    with pytest.raises(FacewireError, match="cannot write"):
        Recording(tmp_path / "gone/a.mp4", 30).write(ORANGE, 0)


def test_the_window_shows_both_faces_and_the_status(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    shown = window.CallWindow((300, 200))
    shown.show(ORANGE, np.full((16, 16, 3), (0, 0, 255), np.uint8), ["loss 0%\0\x1b", "wide " * 99])
    screen = pygame.surfarray.array3d(pygame.display.get_surface())
    assert screen[100, 100] == pytest.approx((220, 140, 60), abs=3)
    assert screen[270, 170] == pytest.approx((0, 0, 255), abs=3)
    assert screen[:, 200:].max() > 150
    assert not shown.commands()
    for key in (pygame.K_m, pygame.K_x, pygame.K_p):
        pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=key))
    pygame.event.post(pygame.event.Event(pygame.QUIT))
    assert shown.commands() == ["mute", "pause", "quit"]
    shown.close()
