"""The window's buttons, banners and invitation: what they show, and what they do."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from facewire.calling.controls import Controls
from facewire.calling.desktop.show_button import ShowButton
from facewire.calling.options import CallOptions
from facewire.calling.receiving.participants import Participants
from facewire.calling.snapshots import Snapshots
from receiver.outputs.overlay import Banner, Button, ButtonLook, InvitationCard, Overlay
from shared.arrays import Picture

QUIET_ZONE = 4
"""Modules of white round a QR code, as its standard asks."""


class ControlPanel:
    def __init__(
        self,
        participants: Participants,
        controls: Controls,
        snapshots: Snapshots,
        camera: Callable[[], Picture | None] | None,
        *,
        sends: bool,
        is_mirror: bool,
    ) -> None:
        """`camera` gives its newest picture. It is None if this end has no pictures to show."""
        self._participants, self._controls, self._snapshots = participants, controls, snapshots
        self._sends, self._is_mirror = sends, is_mirror
        self._show = ShowButton(snapshots, controls, camera) if camera else None
        self._card: InvitationCard | None = None

    def listening(self, options: CallOptions) -> CallOptions:
        """The same, with an invitation and a link also given to the window."""

        def on_invite(invitation: str) -> None:
            self._card = InvitationCard(invitation)
            if options.on_invite:
                options.on_invite(invitation)

        def on_link(link: str) -> None:
            if self._card:
                self._card = replace(self._card, link=link, qr_code=_qr_picture(link))
            if options.on_link:
                options.on_link(link)

        return replace(options, on_invite=on_invite, on_link=on_link)

    def handle(self, commands: Sequence[str], now: float) -> None:
        controls = self._controls
        for command in commands:
            if command == "mute" and controls.muted is not None:
                controls.muted = not controls.muted
            elif command == "pause" and self._sends:
                controls.paused = not controls.paused
            elif command == "show" and self._show:
                self._show.press(now)
        if self._show:
            self._show.update(now)

    def overlay(self, now: float) -> Overlay:
        is_waiting = not any(each.has_joined for each in self._participants.present)
        return Overlay(
            tuple(self._buttons()),
            (*self._banners(), *(self._show.banners(now) if self._show else ())),
            self._card if is_waiting else None,
            self._show.countdown(now) if self._show else None,
        )

    def _buttons(self) -> Iterator[Button]:
        if self._sends:
            yield {
                None: Button("mute", "No sound", "M", ButtonLook.DISABLED, "Mute"),
                True: Button("mute", "Unmute", "M", ButtonLook.ACTIVE),
                False: Button("mute", "Mute", "M"),
            }[self._controls.muted]
            if self._controls.paused:
                yield Button("pause", "Resume face", "P", ButtonLook.ACTIVE)
            else:
                yield Button("pause", "Pause face", "P")
        if self._show:
            yield self._show.button
        yield Button(
            "quit", "Close" if self._is_mirror else "Hang up", "Q", ButtonLook.DANGER, "End"
        )

    def _banners(self) -> Iterator[Banner]:
        present = {p.number: p for p in self._participants.present if p.left_at is None}
        if guests := [each.name for each in present.values() if each.via_gateway]:
            # The names come last, so that a long one cannot push the warning out of sight.
            text = f"A gateway sees and hears this call, for {', '.join(guests)}"
            yield Banner(text, is_warning=True)
        for number, share in self._snapshots.incoming.items():
            if sender := present.get(number):
                yield Banner(f"{share:.0%} of a snapshot has come from {sender.name}", share)


def _qr_picture(link: str) -> Picture:
    from facewire.qr_code import qr_rows

    is_dark = np.pad(qr_rows(link), QUIET_ZONE)
    return np.dstack([np.where(is_dark, 0, 255).astype(np.uint8)] * 3)
