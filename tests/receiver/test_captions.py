"""Text messages in the window."""

from contextlib import closing

import numpy as np
import pygame
import pytest
from PIL import ImageFont

from receiver.outputs import window
from receiver.outputs.captions import ROW_HEIGHT, Caption, caption_picture
from receiver.outputs.fonts import drawable


@pytest.mark.parametrize("text", ["word " * 40, "W" * 200, "שלום עולם " * 20, "🦩" * 200])
def test_a_long_text_wraps_and_keeps_out_of_the_senders_column(text):
    picture = caption_picture(Caption(f"[1] {'N' * 40}", text, 0), 300)
    is_lit = picture[..., :3].max(axis=2) > 128
    assert picture.shape[1] <= 300 and is_lit[2 * ROW_HEIGHT :].any()
    assert is_lit[:ROW_HEIGHT, :80].any() and not is_lit[ROW_HEIGHT + 5 :, :80].any()


def test_an_emoji_that_the_font_lacks_is_named():
    assert drawable("ok 👍🏽 ©", ImageFont.load_default(16)) == "ok :thumbs up sign: ©"


@pytest.mark.parametrize("side", [64, 256])
def test_a_text_fades_from_the_window(monkeypatch, side):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    caption, white, darkness = Caption("[you]", "hello", 0), np.full((8, 8, 3), 255, np.uint8), []
    with closing(window.CallWindow((side, side))) as shown:
        for now in (0, 9.5, 11):
            shown.show(white, white, [], [(caption, caption.opacity(now))])
            screen = pygame.surfarray.array3d(pygame.display.get_surface())
            darkness.append(-screen.mean())
    assert darkness[0] > darkness[1] > darkness[2]
    assert caption.opacity(11) == 0
