"""Drawing buttons, and finding the one that a click or a key means."""

from collections.abc import Sequence

import pygame

from receiver.outputs.overlay import Button, ButtonLook
from receiver.outputs.window import drawing

HEIGHT = 32
"""Pixels."""
WIDEST = 150
"""Pixels."""
GAP = 8
"""Pixels between buttons, and between a label and its key."""
HOVER_LIGHT = 0.12
"""The share of white in a button under the pointer."""
COLOURS = {
    ButtonLook.PLAIN: (drawing.RAISED, drawing.TEXT),
    ButtonLook.ACTIVE: (drawing.WARNING, drawing.PANEL),
    ButtonLook.DISABLED: (drawing.GROUND, (112, 122, 129)),
    ButtonLook.DANGER: (drawing.DANGER, drawing.TEXT),
}
"""Of the face and the label."""
KEY_OPACITY = 170
"""Of 255."""


class ButtonBoard:
    """The buttons that are on the screen."""

    def __init__(self) -> None:
        self._placed: list[tuple[Button, pygame.Rect]] = []

    def clear(self) -> None:
        self._placed.clear()

    def command_at(self, position: tuple[int, int]) -> str | None:
        return next((b.command for b, place in self._placed if place.collidepoint(position)), None)

    def command_for(self, key: str) -> str | None:
        return next((b.command for b, _ in self._placed if b.key.lower() == key), None)

    def draw_row(self, row: Sequence[Button], screen: pygame.Surface, within: pygame.Rect) -> None:
        """Centred. Their widths are equal, so that none moves when a label changes."""
        if not row:
            return
        gap = min(GAP, within.width // (8 * len(row)))
        width = max(1, min(WIDEST, (within.width + gap) // len(row) - gap))
        left = within.centerx - (len(row) * (width + gap) - gap) // 2
        for number, button in enumerate(row):
            place = pygame.Rect(left + number * (width + gap), within.top, width, HEIGHT)
            self.draw(button, screen, place)

    def draw(self, button: Button, screen: pygame.Surface, place: pygame.Rect) -> None:
        self._placed.append((button, place))
        face, ink = COLOURS[button.look]
        is_under_pointer = pygame.mouse.get_focused() and place.collidepoint(pygame.mouse.get_pos())
        light = HOVER_LIGHT * (is_under_pointer and button.look is not ButtonLook.DISABLED)
        colour = pygame.Color(face).lerp("white", light)
        pygame.draw.rect(screen, colour, place, border_radius=drawing.RADIUS)
        label, key = (drawing.text(each, drawing.SMALL, ink) for each in (button.label, button.key))
        if (both := label.width + GAP + key.width) + GAP <= place.width:
            left, key = place.centerx - both // 2, key.copy()
            key.set_alpha(KEY_OPACITY)
            screen.blit(label, label.get_rect(midleft=(left, place.centery)))
            screen.blit(key, key.get_rect(midright=(left + both, place.centery)))
            return
        short = drawing.text(button.short or button.label.split()[0], drawing.SMALL, ink)
        shown = next((each for each in (label, short) if each.width < place.width), key)
        screen.blit(shown, shown.get_rect(center=place.center))
