"""Text messages with one participant: their limits, in both directions."""

from collections.abc import Callable
from math import inf

from protocol.control import LONGEST_TEXT, TEXT, Hello, Text, shown_text
from protocol.session.inputs import ParticipantId
from protocol.session.media_sender import MediaSender
from protocol.session.outputs import Notice, SessionOutput, TextReceived

MOST_WAITING = 100
"""Control messages that the peer has not acknowledged. A text is refused beyond that."""
BURST = 200
"""Texts that a peer may send at once."""
TEXTS_PER_SECOND = 20.0
"""That a peer may keep up. More are dropped, lest they bury the terminal."""


class TextMessages:
    def __init__(self, participant: ParticipantId, emit: Callable[[SessionOutput], None]) -> None:
        self._id, self._emit = participant, emit
        self._paid_at, self._has_warned = -inf, False

    def send(self, text: str, theirs: Hello, sender: MediaSender) -> None:
        if TEXT not in theirs.features:
            reason = "their program cannot show text; ask them to update facewire"
        elif len(text) > LONGEST_TEXT:
            reason = f"it is over {LONGEST_TEXT} characters; shorten it"
        elif sender.messages_waiting >= MOST_WAITING:
            reason = "earlier ones are still on their way; wait, and send it again"
        else:
            sender.add_message(Text(text))
            return
        to = theirs.shown_name or "the other side"
        self._emit(Notice(self._id, f"A text was not sent to {to}: {reason}.", is_warning=True))

    def receive(self, message: Text, now: float) -> None:
        paid_at = max(self._paid_at, now) + 1 / TEXTS_PER_SECOND
        if paid_at - now <= BURST / TEXTS_PER_SECOND:
            self._paid_at = paid_at
            self._emit(TextReceived(self._id, shown_text(message.text)))
        elif not self._has_warned:
            self._has_warned = True
            text = "The other side sends texts too fast, so some are not shown."
            self._emit(Notice(self._id, text, is_warning=True))
