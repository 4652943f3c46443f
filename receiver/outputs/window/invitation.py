"""The invitation's card, shown while nobody has joined."""

import re
from functools import lru_cache

import pygame

from receiver.outputs.fonts import font_for
from receiver.outputs.overlay import Button, ButtonLook, InvitationCard
from receiver.outputs.window import buttons, drawing
from receiver.outputs.window.drawing import MARGIN
from shared.arrays import Picture
from shared.clock import monotonic

SIZES = 26, 22, 18, 15, 12
"""Pixels: the fonts to try for the invitation."""
MOST_ROWS = 3
"""Of the invitation, unless it needs more in the smallest font."""
CARD_SHARE = 0.62
"""Of the video area's height, the most that the card takes if a smaller font can help it."""
BUTTON_WIDTH = 104
"""Pixels."""
COPIED_SECONDS = 2.0
LEAST_MODULE = 2
"""Pixels. A QR code with smaller modules is left out, since no camera would read it."""
COPY, COPY_LINK = "copy", "copy link"


class InvitationView:
    def __init__(self) -> None:
        self._texts: dict[str, str] = {}
        self._last_copy = "", "", 0.0
        """The command, what its button then says, and until when."""

    def copy(self, command: str) -> None:
        try:
            pygame.scrap.put_text(self._texts[command])
            result = "Copied"
        except pygame.error:
            result = "Failed"
        self._last_copy = command, result, monotonic() + COPIED_SECONDS

    def draw(
        self,
        card: InvitationCard,
        screen: pygame.Surface,
        area: pygame.Rect,
        board: buttons.ButtonBoard,
    ) -> pygame.Rect:
        """Gives what is left of `area`, for the self-view."""
        self._texts = {COPY: card.invitation, COPY_LINK: card.link}
        heading = buttons.HEIGHT + MARGIN // 2
        link_height = (heading + drawing.line_height(drawing.SMALL) + MARGIN) * bool(card.link)
        fixed, width = 2 * MARGIN + heading + link_height, max(1, area.width - 4 * MARGIN)
        size, rows = _rows(card.invitation, width, CARD_SHARE * area.height - fixed)
        height = fixed + len(rows) * drawing.line_height(size)
        panel = pygame.Rect(area.left + MARGIN, 0, width + 2 * MARGIN, height)
        panel.top = max(area.top, area.bottom - MARGIN - height)
        pygame.draw.rect(screen, drawing.PANEL, panel, border_radius=drawing.RADIUS)
        line = pygame.Rect(panel.left + MARGIN, panel.top + MARGIN, width, buttons.HEIGHT)
        self._heading("Your invitation", Button(COPY, "Copy", "C"), screen, line, board)
        line.top += heading
        for row in rows:
            line.top += screen.blit(drawing.text(row, size, drawing.TEXT), line).height
        if card.link and line.top + link_height <= area.bottom:
            line.top += MARGIN
            button = Button(COPY_LINK, "Copy link", "L")
            self._heading("Browser link", button, screen, line, board)
            link = drawing.text(card.link, drawing.SMALL, drawing.ACCENT, width)
            screen.blit(link, line.move(0, heading))
        left = pygame.Rect(panel.left, area.top + MARGIN, panel.width, 0)
        left.height = max(0, panel.top - MARGIN - left.top)
        return left if card.qr_code is None else _draw_qr_code(card.qr_code, screen, left)

    def _heading(
        self,
        words: str,
        button: Button,
        screen: pygame.Surface,
        line: pygame.Rect,
        board: buttons.ButtonBoard,
    ) -> None:
        command, result, until = self._last_copy
        if command == button.command and monotonic() < until:
            button = Button(command, result, button.key, ButtonLook.ACTIVE)
        width = min(BUTTON_WIDTH, line.width // 3)
        board.draw(button, screen, pygame.Rect(line.right - width, line.top, width, line.height))
        text = drawing.text(words, drawing.SMALL, drawing.DIM_TEXT, line.width - width)
        screen.blit(text, text.get_rect(midleft=line.midleft))


def _draw_qr_code(code: Picture, screen: pygame.Surface, area: pygame.Rect) -> pygame.Rect:
    """At the right of `area`, with a whole number of pixels to a module. Gives what is left."""
    module = min(area.height, area.width // 2) // len(code)
    if module < LEAST_MODULE:
        return area
    image = pygame.transform.scale_by(drawing.surface_of(code), module)
    place = screen.blit(image, image.get_rect(midright=area.midright))
    return pygame.Rect(area.left, area.top, place.left - MARGIN - area.left, area.height)


@lru_cache(maxsize=4)
def _rows(invitation: str, width: int, height: float) -> tuple[int, list[str]]:
    """The largest font that fits, and the rows in it."""
    for size in SIZES:
        rows = _wrapped(invitation, size, width)
        if len(rows) <= MOST_ROWS and len(rows) * drawing.line_height(size) <= height:
            break
    return size, rows


def _wrapped(invitation: str, size: int, width: int) -> list[str]:
    """Breaks before a server's address, and within one that is wider than a row."""
    font, rows = font_for(invitation, size), [""]
    for part in re.split(r"(?=[@+])", invitation):
        for piece in [part] if font.getlength(part) <= width else part:
            if rows[-1] and font.getlength(rows[-1] + piece) > width:
                rows.append("")
            rows[-1] += piece
    return rows
