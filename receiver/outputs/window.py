"""The call's window: the other person, a small self-view, text messages, and the status."""

import ctypes
import os
import sys
import warnings
from collections.abc import Sequence
from functools import cache

from receiver.outputs.alpha import opaque
from receiver.outputs.captions import Caption, caption_picture
from shared.arrays import Picture
from shared.errors import FacewireError, printable

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")

import pygame

BAR_HEIGHT = 48
"""Pixels."""
LINE_HEIGHT = 19
"""Pixels."""
MARGIN = 10
"""Pixels."""
KEYS = {pygame.K_ESCAPE: "quit", pygame.K_q: "quit", pygame.K_m: "mute", pygame.K_p: "pause"}
BAR_COLOUR = (28, 34, 38)
TEXT_COLOUR = (226, 232, 235)
SELF_VIEW_SHARE = 0.25
"""The self-view's side, as a share of the video area's shorter side."""
TEXT_SHARE = 0.45
"""Of the video area's height, the most that several text messages cover."""
TEXT_GAP = 2
"""Pixels."""
GL_ONLY_DRIVERS = ("wayland", "KMSDRM")
"""On these, SDL can show a window's surface only through OpenGL."""
GL_BACKENDS = {b"opengl": 0, b"opengles2": pygame.GL_CONTEXT_PROFILE_ES}
"""SDL's name for each, and the profile that it asks for."""


def display_available() -> bool:
    asked_for = os.environ.get("SDL_VIDEODRIVER")
    if sys.platform == "linux" and not (
        asked_for or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    ):
        return False
    try:
        pygame.display.init()
        _choose_backend()
    except pygame.error:
        return False
    return bool(asked_for) or pygame.display.get_driver() not in ("offscreen", "dummy")


class CallWindow:
    """macOS allows it on the main thread only."""

    def __init__(self, size: tuple[int, int]) -> None:
        pygame.font.init()
        try:
            pygame.display.init()
            _choose_backend()
            pygame.display.set_caption("facewire")
            # Tiling compositors choose the size themselves, and `show` fits any.
            warnings.filterwarnings("ignore", "Requested window was forcibly resized")
            pygame.display.set_mode((size[0], size[1] + BAR_HEIGHT), pygame.RESIZABLE)
        except pygame.error as error:
            raise FacewireError(
                f"cannot open a window ({printable(str(error))}); "
                "check the graphics drivers, or use --headless"
            ) from error
        self._font = pygame.font.Font(None, 20)

    def commands(self) -> list[str]:
        """The values of `KEYS` that the user has asked for since the last time."""
        _release_gl_context()
        return [
            "quit" if event.type == pygame.QUIT else KEYS[event.key]
            for event in pygame.event.get()
            if event.type == pygame.QUIT or (event.type == pygame.KEYDOWN and event.key in KEYS)
        ]

    def show(
        self,
        picture: Picture | None,
        self_view: Picture | None,
        status: list[str],
        captions: Sequence[tuple[Caption, float]] = (),
    ) -> None:
        """`captions` come oldest first, each with its opacity."""
        _release_gl_context()
        screen = pygame.display.get_surface()
        assert screen is not None
        video_area = pygame.Rect(0, 0, screen.get_width(), max(1, screen.get_height() - BAR_HEIGHT))
        screen.fill(BAR_COLOUR)
        if picture is not None:
            _fit(picture, screen, video_area)
        text_area = video_area.inflate(-2 * MARGIN, -2 * MARGIN)
        if self_view is not None:
            side = max(1, round(min(video_area.size) * SELF_VIEW_SHARE))
            corner = pygame.Rect(
                video_area.right - side - MARGIN, video_area.bottom - side - MARGIN, side, side
            )
            screen.fill(BAR_COLOUR, corner.inflate(4, 4))
            _fit(self_view, screen, corner)
            text_area.width -= side + MARGIN
        _draw_captions(captions, screen, text_area)
        for number, line in enumerate(status):
            text = self._font.render(printable(line), True, TEXT_COLOUR)
            if text.get_width() > (room := max(1, video_area.width - 2 * MARGIN)):
                text = pygame.transform.smoothscale(text, (room, text.get_height()))
            screen.blit(text, (MARGIN, video_area.bottom + 8 + number * LINE_HEIGHT))
        pygame.display.flip()

    def close(self) -> None:
        _release_gl_context()
        pygame.display.quit()


def _needs_gl() -> bool:
    return pygame.display.get_init() and pygame.display.get_driver() in GL_ONLY_DRIVERS


def _choose_backend() -> None:
    """Tell SDL how to show a surface. Without GL where that works, to spare loading Mesa."""
    if sys.platform == "linux":
        _sdl().SDL_SetHint(b"SDL_FRAMEBUFFER_ACCELERATION", _gl_backend() if _needs_gl() else b"0")


def _gl_backend() -> bytes:
    """Tried on a hidden window, since SDL crashes if GL fails to load for a window's surface."""
    for backend, profile in GL_BACKENDS.items():
        try:
            pygame.display.gl_set_attribute(pygame.GL_CONTEXT_PROFILE_MASK, profile)
            pygame.display.set_mode((1, 1), pygame.OPENGL | pygame.HIDDEN)
            return backend
        except pygame.error:
            continue
        finally:
            pygame.display.quit()
            pygame.display.init()
    raise pygame.error("this display needs EGL with OpenGL or OpenGL ES")


def _release_gl_context() -> None:
    """SDL assumes that its context is still current, but our GL renderer shares the thread.

    Once released, SDL makes it current again when it next draws.
    """
    if _needs_gl():
        _sdl().SDL_GL_MakeCurrent(None, None)


@cache
def _sdl() -> ctypes.CDLL:
    """The copy of SDL that pygame is linked to, for two calls that pygame does not wrap."""
    return ctypes.CDLL(pygame.display.__file__)


def _draw_captions(
    captions: Sequence[tuple[Caption, float]], screen: pygame.Surface, within: pygame.Rect
) -> None:
    """From the bottom up. An older one is left out if it would cover more of the face."""
    bottom = within.bottom
    for caption, opacity in reversed(captions):
        picture = caption_picture(caption, within.width)
        height, width = picture.shape[:2]
        if bottom < within.bottom and within.bottom - bottom + height > TEXT_SHARE * within.height:
            return
        image = pygame.image.frombuffer(picture.data, (width, height), "RGBA")
        image.set_alpha(round(255 * opacity))
        # In a small window the end is cut, and never the sender's label.
        top = max(within.top, bottom - height)
        screen.blit(image, (within.left, top), (0, 0, width, bottom - top))
        bottom = top - TEXT_GAP


def _fit(picture: Picture, screen: pygame.Surface, within: pygame.Rect) -> None:
    image = pygame.image.frombuffer(
        opaque(picture).data, (picture.shape[1], picture.shape[0]), "RGB"
    )
    place = image.get_rect().fit(within)
    screen.blit(
        image if place.size == image.size else pygame.transform.smoothscale(image, place.size),
        place,
    )
