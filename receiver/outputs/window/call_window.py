"""The call's window: where each part goes, and what each key and click means."""

from collections.abc import Sequence
from math import inf

import pygame

from receiver.outputs.captions import Caption
from receiver.outputs.overlay import NO_OVERLAY, Overlay
from receiver.outputs.window import buttons, drawing
from receiver.outputs.window.backend import open_display, release_gl_context
from receiver.outputs.window.drawing import MARGIN
from receiver.outputs.window.invitation import COPY, COPY_LINK, InvitationView
from receiver.outputs.window.messages import draw_banners, draw_captions
from receiver.outputs.window.snapshot_view import DISMISS, TOGGLE_ZOOM, SnapshotView, draw_countdown
from shared.arrays import Picture
from shared.clock import monotonic

STATUS_HEIGHT = 48
"""Pixels, for two lines."""
STATUS_SIZES = drawing.SMALL, 11
"""Pixels: the usual font, and that of a line that is too long for it."""
SELF_VIEW_SHARE = 0.25
"""The self-view's side, as a share of the video area's shorter side."""
QUIT_GUARD_SECONDS = 1.5
"""After a snapshot or a countdown has gone, a key that would have closed it does not hang up."""
KEYS = {
    pygame.K_ESCAPE: "quit",
    pygame.K_q: "quit",
    pygame.K_m: "mute",
    pygame.K_p: "pause",
    pygame.K_s: "show",
}
DISMISSING_KEYS = pygame.K_ESCAPE, pygame.K_q, pygame.K_RETURN, pygame.K_SPACE


class CallWindow:
    """macOS allows it on the main thread only."""

    def __init__(self, size: tuple[int, int], *, has_buttons: bool = False) -> None:
        self._bar_height = STATUS_HEIGHT + (buttons.HEIGHT + MARGIN) * has_buttons
        open_display((size[0], size[1] + self._bar_height))
        self._board, self._invitation = buttons.ButtonBoard(), InvitationView()
        self._snapshots, self._is_counting, self._may_quit_at = SnapshotView(), False, -inf

    def add_snapshot(self, sender: str, picture: Picture) -> None:
        """It covers the call until it is dismissed."""
        self._snapshots.add(sender, picture)

    def commands(self) -> list[str]:
        """The values of `KEYS` that the user has asked for since the last time."""
        release_gl_context()
        asked = []
        for event in pygame.event.get():
            command = self._meaning(event)
            if command in (COPY, COPY_LINK):
                self._invitation.copy(command)
            elif command == DISMISS:
                self._snapshots.dismiss()
            elif command == TOGGLE_ZOOM:
                self._snapshots.is_zoomed = not self._snapshots.is_zoomed
            elif command:
                asked.append(command)
            self._snapshots.pan(event)
        return asked

    def show(
        self,
        picture: Picture | None,
        self_view: Picture | None,
        status: list[str],
        captions: Sequence[tuple[Caption, float]] = (),
        overlay: Overlay = NO_OVERLAY,
    ) -> None:
        """`captions` come oldest first, each with its opacity."""
        release_gl_context()
        screen = pygame.display.get_surface()
        assert screen is not None
        video = pygame.Rect(0, 0, screen.width, max(1, screen.height - self._bar_height))
        screen.fill(drawing.GROUND)
        screen.set_clip(video)
        self._board.clear()
        self._is_counting, area = overlay.countdown is not None, video
        if self._is_counting or self._snapshots.is_open:
            self._may_quit_at, self_view = monotonic() + QUIT_GUARD_SECONDS, None
        if overlay.countdown:
            draw_countdown(overlay.countdown, screen, video)
        elif self._snapshots.is_open:
            area = self._snapshots.draw(screen, video, self._board)
        else:
            card = overlay.card
            place = self._invitation.draw(card, screen, video, self._board) if card else video
            if picture is not None and min(place.size) > 0:
                drawing.fit(picture, screen, place)
        text_area = area.inflate(-2 * MARGIN, -2 * MARGIN)
        if self._is_counting or not self._snapshots.is_zoomed:
            draw_banners(overlay.banners, screen, text_area)
        if self_view is not None:
            text_area.width -= _draw_self_view(self_view, screen, video) + MARGIN
        draw_captions(captions, screen, text_area)
        screen.set_clip(None)
        self._draw_bar(screen, video.bottom, status, overlay)
        pygame.display.flip()

    def close(self) -> None:
        release_gl_context()
        pygame.display.quit()

    def _meaning(self, event: pygame.Event) -> str | None:
        shows_snapshot = self._snapshots.is_open and not self._is_counting
        if event.type == pygame.QUIT:
            return "quit"
        if event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
            is_on_snapshot = shows_snapshot and self._snapshots.covers(event.pos)
            return self._board.command_at(event.pos) or (DISMISS if is_on_snapshot else None)
        if event.type != pygame.KEYDOWN:
            return None
        if shows_snapshot and event.key in DISMISSING_KEYS:
            return DISMISS
        if KEYS.get(event.key) == "quit" and monotonic() < self._may_quit_at:
            return "show" if self._is_counting else None
        return KEYS.get(event.key) or self._board.command_for(pygame.key.name(event.key))

    def _draw_bar(
        self, screen: pygame.Surface, top: int, status: list[str], overlay: Overlay
    ) -> None:
        screen.fill(drawing.PANEL, (0, top, screen.width, self._bar_height))
        margin = min(MARGIN, screen.width // 32)
        row = pygame.Rect(margin, top + STATUS_HEIGHT, screen.width - 2 * margin, buttons.HEIGHT)
        self._board.draw_row(overlay.buttons, screen, row)
        usual, smaller = STATUS_SIZES
        for number, line in enumerate(status):
            text = drawing.text(line, usual, drawing.DIM_TEXT)
            if text.width > row.width:
                text = drawing.text(line, smaller, drawing.DIM_TEXT, row.width)
            middle = top + STATUS_HEIGHT / 2 + (number - 0.5) * drawing.line_height(usual)
            screen.blit(text, text.get_rect(midleft=(margin, middle)))


def _draw_self_view(picture: Picture, screen: pygame.Surface, video: pygame.Rect) -> int:
    """Gives its side."""
    side = max(1, round(min(video.size) * SELF_VIEW_SHARE))
    corner = pygame.Rect(video.right - side - MARGIN, video.bottom - side - MARGIN, side, side)
    screen.fill(drawing.PANEL, corner.inflate(4, 4))
    drawing.fit(picture, screen, corner)
    return side
