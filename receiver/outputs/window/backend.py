"""Starting SDL's video on each kind of display, beside our own use of OpenGL."""

import ctypes
import os
import sys
import warnings
from functools import cache

import pygame

from shared.errors import FacewireError, printable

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


def open_display(size: tuple[int, int]) -> None:
    try:
        pygame.display.init()
        _choose_backend()
        pygame.display.set_caption("facewire")
        # Tiling compositors choose the size themselves, and the window fits any.
        warnings.filterwarnings("ignore", "Requested window was forcibly resized")
        pygame.display.set_mode(size, pygame.RESIZABLE)
    except pygame.error as error:
        raise FacewireError(
            f"cannot open a window ({printable(str(error))}); "
            "check the graphics drivers, or use --headless"
        ) from error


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


def release_gl_context() -> None:
    """SDL assumes that its context is still current, but our GL renderer shares the thread.

    Once released, SDL makes it current again when it next draws.
    """
    if _needs_gl():
        _sdl().SDL_GL_MakeCurrent(None, None)


@cache
def _sdl() -> ctypes.CDLL:
    """The copy of SDL that pygame is linked to, for two calls that pygame does not wrap."""
    return ctypes.CDLL(pygame.display.__file__)
