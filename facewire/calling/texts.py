"""A call's text messages: ours on their way to the session, and everyone's on their way out."""

import logging
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from math import inf
from queue import Empty

from facewire.calling.options import CallOptions
from protocol.control import LONGEST_TEXT, plain_name, shown_text
from protocol.session.inputs import Input, LocalText
from receiver.outputs.captions import Caption
from shared.errors import printable

log = logging.getLogger("facewire")

SHOWN_TEXTS = 4
TEXT_BYTES_A_SECOND = 200
"""The pace of our texts, so that a script's lines neither overflow a queue nor crowd out voice."""
TEXT_OVERHEAD_BYTES = 20
QUOTED_CHARACTERS = 20


def checked_text(line: str) -> str:
    """As the others will see it. Empty, with a warning, if it is too long."""
    text = " ".join(plain_name(line).split())
    if len(text) > LONGEST_TEXT:
        log.warning(
            'Not sent: "%s" is over %d characters; send it in shorter lines.',
            printable(text, QUOTED_CHARACTERS),
            LONGEST_TEXT,
        )
        return ""
    return shown_text(text)


def sender_label(number: int | None, name: str) -> str:
    """It begins with what this end chose, so no name can pass for another. None is ourselves."""
    return "[you]" if number is None else f"[{number}] {name}"


class Texts:
    """The network thread calls `receive`, and the thread that draws does the rest."""

    def __init__(self, options: CallOptions) -> None:
        self._waiting, self._on_text = options.texts, options.on_text
        self._received: deque[tuple[int, str, str]] = deque()
        self._next_send = -inf
        self.captions: deque[Caption] = deque(maxlen=SHOWN_TEXTS)

    def receive(self, number: int, name: str, text: str) -> None:
        self._received.append((number, name, text))

    def show_received(self, now: float) -> None:
        for _ in range(len(self._received)):
            number, name, text = self._received.popleft()
            self.captions.append(Caption(sender_label(number, name), text, now))
            if self._on_text:
                self._on_text(number, name, text)

    def send_next(self, submit: Callable[[Input], None], now: float) -> None:
        if self._waiting is None or now < self._next_send:
            return
        with suppress(Empty):
            if text := checked_text(self._waiting.get_nowait()):
                submit(LocalText(text))
                self.captions.append(Caption(sender_label(None, ""), text, now, is_ours=True))
                size = len(text.encode()) + TEXT_OVERHEAD_BYTES
                self._next_send = now + size / TEXT_BYTES_A_SECOND

    def finish(self, now: float) -> None:
        self.show_received(now)
        if self._waiting is not None and (count := self._waiting.qsize()):
            log.warning("The call ended with %d of your texts not sent.", count)
