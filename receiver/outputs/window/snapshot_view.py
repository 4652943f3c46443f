"""Snapshots in the window: the countdown to ours, and those received, until they are dismissed."""

from collections import deque

import pygame

from receiver.outputs.overlay import Button, ButtonLook, Countdown
from receiver.outputs.window import buttons, drawing
from receiver.outputs.window.drawing import MARGIN
from shared.arrays import Picture, clamp

MOST_KEPT = 8
"""Snapshots that wait to be seen. The oldest but the one on show makes way."""
ZOOM = 1.5
"""The least screen pixels to one of the snapshot's, and the least gain, when zoomed in."""
PAN_STEP = 0.2
"""Of the whole way, for each press of an arrow key."""
ARROWS = {
    pygame.K_LEFT: (-1, 0),
    pygame.K_RIGHT: (1, 0),
    pygame.K_UP: (0, -1),
    pygame.K_DOWN: (0, 1),
}
BUTTON_WIDTH = 100
"""Pixels."""
COUNTDOWN_SIZE = 40
"""Pixels, of its font."""
DISMISS, TOGGLE_ZOOM = "dismiss", "zoom"


class SnapshotView:
    def __init__(self) -> None:
        self._waiting: deque[tuple[str, Picture]] = deque()
        self._scaled: pygame.Surface | None = None
        self._area, self._focus = pygame.Rect(0, 0, 0, 0), (0.5, 0.5)
        self.is_zoomed = False

    @property
    def is_open(self) -> bool:
        return bool(self._waiting)

    def add(self, sender: str, picture: Picture) -> None:
        if len(self._waiting) == MOST_KEPT:
            del self._waiting[1]
        self._waiting.append((sender, picture))

    def dismiss(self) -> None:
        if self._waiting:
            self._waiting.popleft()
        self._scaled, self._focus, self.is_zoomed = None, (0.5, 0.5), False

    def covers(self, position: tuple[int, int]) -> bool:
        return self._area.collidepoint(position)

    def pan(self, event: pygame.Event) -> None:
        """The view follows the pointer, or the arrow keys."""
        (x, y), area = self._focus, self._area
        if event.type == pygame.MOUSEMOTION and self.covers(event.pos):
            x, y = (event.pos[0] - area.left) / area.width, (event.pos[1] - area.top) / area.height
        elif event.type == pygame.KEYDOWN and (step := ARROWS.get(event.key)):
            x, y = x + PAN_STEP * step[0], y + PAN_STEP * step[1]
        self._focus = clamp(x, 0.0, 1.0), clamp(y, 0.0, 1.0)

    def draw(
        self, screen: pygame.Surface, area: pygame.Rect, board: buttons.ButtonBoard
    ) -> pygame.Rect:
        """Gives the part of `area` that is under its heading."""
        sender, picture = self._waiting[0]
        heading = pygame.Rect(area.left, area.top, area.width, buttons.HEIGHT + 2 * MARGIN)
        self._area = below = pygame.Rect(heading.bottomleft, (area.width, 1))
        below.height = max(1, area.bottom - heading.bottom)
        image = self._image(picture)
        spare = below.width - image.width, below.height - image.height
        shares = (0.5 if room >= 0 else at for room, at in zip(spare, self._focus, strict=True))
        screen.blit(image, below.move([r * s for r, s in zip(spare, shares, strict=True)]))
        screen.fill(drawing.PANEL, heading)
        row = heading.inflate(-2 * MARGIN, -2 * MARGIN)
        width = min(2 * BUTTON_WIDTH, row.width // 2)
        title = drawing.text(
            f"Snapshot from {sender}", drawing.SMALL, drawing.TEXT, row.width - width
        )
        screen.blit(title, title.get_rect(midleft=row.midleft))
        look = ButtonLook.ACTIVE if self.is_zoomed else ButtonLook.PLAIN
        close = Button(DISMISS, "Next" if len(self._waiting) > 1 else "Close", "X")
        place = pygame.Rect(row.right - width, row.top, width, row.height)
        board.draw_row([Button(TOGGLE_ZOOM, "Zoom", "Z", look), close], screen, place)
        return below

    def _image(self, picture: Picture) -> pygame.Surface:
        height, width = picture.shape[:2]
        zoom = min(self._area.width / width, self._area.height / height)
        zoom = ZOOM * max(zoom, 1.0) if self.is_zoomed else zoom
        size = max(1, round(zoom * width)), max(1, round(zoom * height))
        if self._scaled is None or self._scaled.size != size:
            self._scaled = pygame.transform.smoothscale(drawing.surface_of(picture), size)
        return self._scaled


def draw_countdown(countdown: Countdown, screen: pygame.Surface, area: pygame.Rect) -> None:
    """The number keeps to the bottom, clear of what is held up."""
    drawing.fit(countdown.camera, screen, area)
    size = max(drawing.SMALL, min(COUNTDOWN_SIZE, area.height // 8))
    centre = area.centerx, area.bottom - MARGIN - size
    pygame.draw.aacircle(screen, drawing.PANEL, centre, size)
    number = drawing.text(str(countdown.seconds), size, drawing.TEXT)
    screen.blit(number, number.get_rect(center=centre))
