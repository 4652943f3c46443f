"""The JSON messages between the page, the gateway and a guest's process.

page/messages.js describes those that the page sends and gets.
"""

import json
from typing import Any

from shared.errors import FacewireError

Json = dict[str, Any]

_TEXT, _NUMBER, _NULL = (str,), (int, float), (type(None),)
PAGE_MESSAGES: dict[str, dict[str, tuple[type, ...]]] = {
    "attach": {"key": _TEXT + _NULL},
    "offer": {"sdp": _TEXT},
    "candidate": {"candidate": _TEXT},
    "preview": {"bitrate": _NUMBER + _NULL, "invitation": _TEXT + _NULL},
    "start": {"name": _TEXT, "bitrate": _NUMBER + _NULL},
    "join": {"name": _TEXT, "bitrate": _NUMBER + _NULL, "invitation": _TEXT},
    "hangUp": {},
    "controls": {"muted": (bool,), "paused": (bool,)},
    "text": {"text": _TEXT},
    "show": {"jpeg": _TEXT + _NULL},
}
"""By type, the fields and what each may be."""
LONGEST_FIELD = 32_000
"""Characters, in any text but a JPEG."""


class GuestError(FacewireError):
    """It ends a guest's preview or call. The page chooses its words by the reason."""

    def __init__(self, reason: str, text: str) -> None:
        super().__init__(text)
        self.reason = reason

    @property
    def message(self) -> Json:
        return {"type": "ended", "reason": self.reason, "text": str(self)}


def parse_page_message(data: str | bytes) -> Json:
    """It has its type's fields and no others."""
    try:
        given = json.loads(data)
        fields = PAGE_MESSAGES[given["type"]]
        message = {name: given.get(name) for name in fields}
        for name, value in message.items():
            is_long = isinstance(value, str) and name != "jpeg" and len(value) > LONGEST_FIELD
            if type(value) not in fields[name] or is_long:
                raise TypeError(name)
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise GuestError("failed", "the page sent something unknown; reload it") from error
    return message | {"type": given["type"]}


def as_line(message: Json) -> bytes:
    """For a pipe. ASCII, so that half of a surrogate pair cannot break it."""
    return json.dumps(message).encode() + b"\n"
