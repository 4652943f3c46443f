"""One client's connection, as the rooms see it."""

from collections.abc import AsyncIterator
from typing import Protocol

from protocol.messages import Message


class RefusalError(Exception):
    """Ends a client's visit. Its argument is the reason that the client is told."""


class Client(Protocol):
    def messages(self) -> AsyncIterator[Message | None]:
        """Until it closes. None is a message of a type that a later version has added."""

    def tell(self, message: Message) -> None:
        """Never waits: one that does not read is dropped, and holds nobody up."""

    def dismiss(self, reason: str) -> None: ...

    def disconnect(self) -> None:
        """With no refusal, so that it enters again as after the loss of a server."""
