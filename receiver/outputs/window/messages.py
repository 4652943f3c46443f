"""What is written over the picture: text messages at the bottom, and banners at the top."""

from collections.abc import Sequence

import pygame

from receiver.outputs.captions import Caption, caption_picture
from receiver.outputs.overlay import Banner
from receiver.outputs.window import drawing

TEXT_SHARE = 0.45
"""Of the video area's height, the most that several text messages cover."""
TEXT_GAP = 2
"""Pixels."""
BANNER_HEIGHT = 28
"""Pixels."""
BANNER_GAP = 4
"""Pixels."""
PROGRESS_HEIGHT = 3
"""Pixels."""


def draw_banners(banners: Sequence[Banner], screen: pygame.Surface, within: pygame.Rect) -> None:
    for number, banner in enumerate(banners):
        colour = drawing.WARNING if banner.is_warning else drawing.TEXT
        text = drawing.text(banner.text, drawing.SMALL, colour, within.width - 2 * drawing.MARGIN)
        top = within.top + number * (BANNER_HEIGHT + BANNER_GAP)
        place = pygame.Rect(within.left, top, text.width + 2 * drawing.MARGIN, BANNER_HEIGHT)
        if number and place.bottom > within.bottom:
            return
        pygame.draw.rect(screen, drawing.PANEL, place, border_radius=drawing.RADIUS)
        screen.blit(text, text.get_rect(center=place.center))
        if banner.progress is not None:
            bar = pygame.Rect(place.left, place.bottom, text.width, PROGRESS_HEIGHT)
            bar.move_ip(drawing.MARGIN, -PROGRESS_HEIGHT - 1)
            screen.fill(drawing.RAISED, bar)
            screen.fill(drawing.ACCENT, (*bar.topleft, bar.width * banner.progress, bar.height))


def draw_captions(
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
