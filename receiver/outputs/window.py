"""The call's window: the other person, a small self-view, and two lines of status."""

import os
import sys

from receiver.outputs.alpha import opaque
from shared.arrays import Picture
from shared.errors import printable

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
if sys.platform == "linux":
    # SDL would show its surface through a GL context of its own, which fights the renderer's.
    os.environ.setdefault("SDL_FRAMEBUFFER_ACCELERATION", "0")

import pygame

BAR_HEIGHT, LINE_HEIGHT, MARGIN = 48, 19, 10
KEYS = {pygame.K_ESCAPE: "quit", pygame.K_q: "quit", pygame.K_m: "mute", pygame.K_p: "pause"}
BAR_COLOUR, TEXT_COLOUR = (28, 34, 38), (226, 232, 235)
SELF_VIEW_SHARE = 0.25


def display_available() -> bool:
    asked_for = os.environ.get("SDL_VIDEODRIVER")
    if sys.platform == "linux" and not (
        asked_for or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    ):
        return False
    try:
        pygame.display.init()
    except pygame.error:
        return False
    return bool(asked_for) or pygame.display.get_driver() not in ("offscreen", "dummy")


class Window:
    """macOS allows it on the main thread only."""

    def __init__(self, size: tuple[int, int]) -> None:
        pygame.display.init()
        pygame.font.init()
        pygame.display.set_caption("facewire")
        pygame.display.set_mode((size[0], size[1] + BAR_HEIGHT), pygame.RESIZABLE)
        self._font = pygame.font.Font(None, 20)

    def commands(self) -> list[str]:
        """The values of `KEYS` that the user has asked for since the last time."""
        return [
            "quit" if event.type == pygame.QUIT else KEYS[event.key]
            for event in pygame.event.get()
            if event.type == pygame.QUIT or (event.type == pygame.KEYDOWN and event.key in KEYS)
        ]

    def show(self, picture: Picture | None, self_view: Picture | None, status: list[str]) -> None:
        screen = pygame.display.get_surface()
        assert screen is not None
        stage = pygame.Rect(0, 0, screen.get_width(), max(1, screen.get_height() - BAR_HEIGHT))
        screen.fill(BAR_COLOUR)
        if picture is not None:
            _fit(picture, screen, stage)
        if self_view is not None:
            side = max(1, round(min(stage.size) * SELF_VIEW_SHARE))
            corner = pygame.Rect(
                stage.right - side - MARGIN, stage.bottom - side - MARGIN, side, side
            )
            screen.fill(BAR_COLOUR, corner.inflate(4, 4))
            _fit(self_view, screen, corner)
        for number, line in enumerate(status):
            text = self._font.render(printable(line), True, TEXT_COLOUR)
            if text.get_width() > (room := max(1, stage.width - 2 * MARGIN)):
                text = pygame.transform.smoothscale(text, (room, text.get_height()))
            screen.blit(text, (MARGIN, stage.bottom + 8 + number * LINE_HEIGHT))
        pygame.display.flip()

    def close(self) -> None:
        pygame.display.quit()


def _fit(picture: Picture, screen: pygame.Surface, within: pygame.Rect) -> None:
    image = pygame.image.frombuffer(
        opaque(picture).data, (picture.shape[1], picture.shape[0]), "RGB"
    )
    place = image.get_rect().fit(within)
    screen.blit(
        image if place.size == image.size else pygame.transform.smoothscale(image, place.size),
        place,
    )
