"""One client's connection, as the rooms see it."""

from collections.abc import AsyncIterator
from typing import Protocol

from protocol.messages import Message

REQUEST_HEADER = "Facewire"
"""An HTTP header with the client's first message in base 64. In a response: that it was read."""


class RefusalError(Exception):
    """Ends a client's connection. Its argument is the reason that the client is told."""


class Client(Protocol):
    def messages(self) -> AsyncIterator[Message | None]:
        """Yields until the connection closes. None stands for a message of an unknown type."""

    def tell(self, message: Message) -> None:
        """Sends without blocking. A client that does not read is disconnected."""

    def dismiss(self, reason: str) -> None:
        """Sends a refusal, and closes."""

    def disconnect(self) -> None:
        """Closes without a refusal, so that the client reconnects as after a server failure."""
