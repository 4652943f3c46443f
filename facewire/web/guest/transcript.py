"""What a page must be told again after a reload: the invitation and the texts."""

from collections import deque
from collections.abc import Callable

from facewire.qr_code import qr_rows
from facewire.web.guest.snapshot_jpegs import picture_for_page
from facewire.web.messages import Json
from shared.arrays import Picture

KEPT_TEXTS = 50


class Transcript:
    """It tells the page of each thing as it comes, from any thread. It is kept in memory only."""

    def __init__(self, tell: Callable[[Json], None]) -> None:
        self._tell = tell
        self._invitation: Json | None = None
        self._texts: deque[Json] = deque(maxlen=KEPT_TEXTS)

    @property
    def has_invitation(self) -> bool:
        return self._invitation is not None

    def invitation(self, invitation: str, link: str | None) -> None:
        rows = ["".join("01"[dark] for dark in row) for row in qr_rows(link)] if link else None
        self._invitation = {
            "type": "invitation",
            "invitation": invitation,
            "link": link,
            "qr": rows,
        }
        self._tell(self._invitation)

    def link(self, link: str) -> None:
        if self._invitation:
            self.invitation(self._invitation["invitation"], link)

    def text(self, number: int | None, name: str, text: str) -> None:
        self._texts.append(
            message := {"type": "text", "number": number, "name": name, "text": text}
        )
        self._tell(message)

    def snapshot(self, number: int, name: str, picture: Picture) -> None:
        jpeg = picture_for_page(picture)
        self._tell({"type": "snapshot", "number": number, "name": name, "jpeg": jpeg})

    def replay(self) -> None:
        for message in [self._invitation, *self._texts.copy()]:
            if message:
                self._tell(message)
