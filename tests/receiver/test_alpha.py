"""Pictures with alpha, through each output that takes them."""

from contextlib import closing

import numpy as np
import pygame
import pytest
from PIL import Image

from receiver.outputs import window
from receiver.outputs.alpha import BACKGROUND_COLOUR
from receiver.outputs.grid import SPEAKING, Tile, grid
from receiver.outputs.live.output import Instant, OutputFormat
from receiver.outputs.live.recorder import Recorder
from receiver.outputs.recording import Recording
from shared.errors import FacewireError
from tests.readers import read_with_alpha

FADING = np.full((64, 64, 4), (220, 140, 60, 0), np.uint8)
FADING[..., 3] = np.linspace(0, 255, 64)


def test_a_webm_keeps_alpha_and_does_not_darken_by_it(tmp_path):
    with closing(Recording(tmp_path / "a.webm", 30)) as recording:
        for number in range(5):
            recording.write(FADING, number / 30)
    pictures = read_with_alpha(tmp_path / "a.webm")
    assert len(pictures) == 5
    assert np.abs(pictures[-1].astype(int) - FADING).max() <= 6


def test_a_live_sequence_repeats_a_picture_to_keep_time(tmp_path):
    with closing(Recorder(OutputFormat((64, 64), 10), tmp_path / "50% é/%02d.png")) as recorder:
        recorder.show(Instant(6.0))
        assert not list(tmp_path.iterdir())
        for time, picture in (7.0, FADING), (7.3, FADING[:, ::-1].copy()), (7.6, None):
            recorder.show(Instant(time, picture))
    files = sorted((tmp_path / "50% é").iterdir())
    assert [file.name for file in files] == [f"0{number}.png" for number in range(1, 7)]
    assert [Image.open(file).getpixel((0, 0))[3] for file in files] == [0] * 3 + [255] * 3
    assert (np.asarray(Image.open(files[0])) == FADING).all()


def test_a_sequence_that_cannot_be_written(tmp_path):
    with pytest.raises(FacewireError, match="cannot write"):
        Recorder(OutputFormat((64, 64), 10), tmp_path / "gone/too/%d.png").show(Instant(0, FADING))


def test_a_grid_is_clear_but_for_faces_names_and_the_speakers_frame():
    picture = grid([Tile(FADING, "Ann", False), Tile(FADING, "Bo", True)], (136, 100))
    assert not picture[:10, :, 3].any()
    assert (picture[40, 2:66] == FADING[0]).all()
    assert tuple(picture[81, 2]) == (*BACKGROUND_COLOUR, 255)
    assert tuple(picture[40, 70]) == (*SPEAKING, 255)


def test_the_window_shows_its_ground_through(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    with closing(window.CallWindow((64, 64))) as shown:
        shown.show(FADING, None, [])
        screen = pygame.surfarray.array3d(pygame.display.get_surface())
    assert (tuple(screen[0, 9]), tuple(screen[63, 9])) == (BACKGROUND_COLOUR, (220, 140, 60))
