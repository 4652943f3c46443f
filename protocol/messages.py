"""Dataclasses as msgpack maps, checked on the way in: the base of control and signalling."""

from collections.abc import Sequence
from dataclasses import MISSING, asdict, dataclass, fields
from typing import Any, ClassVar, TypeVar, get_args, get_origin

import msgpack

MOST_BYTES = 8192
MOST_ITEMS = 64


class ProtocolError(Exception):
    """Bytes that do not follow docs/protocol.md. The message never quotes them."""


@dataclass(frozen=True)
class Message:
    TYPE: ClassVar[str]
    ADDED: ClassVar[tuple[str, ...]] = ()
    """Keys added after the first release. They are left out while empty, and so cost no bytes."""

    def pack(self) -> bytes:
        values = {k: v for k, v in asdict(self).items() if v or k not in self.ADDED}
        return bytes(msgpack.packb({"type": self.TYPE, **values}))


M = TypeVar("M", bound=Message)


def unpack(data: bytes | str, kinds: Sequence[type[M]]) -> M | None:
    """The message in `data`. Unknown keys are ignored, and an unknown type gives None."""
    if not isinstance(data, bytes) or len(data) > MOST_BYTES:
        raise ProtocolError(f"a message is not binary, or is over {MOST_BYTES} bytes")
    try:
        values = msgpack.unpackb(data, max_array_len=MOST_ITEMS, max_map_len=MOST_ITEMS)
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise ProtocolError("a message is not msgpack") from error
    if not isinstance(values, dict) or not isinstance(values.get("type"), str):
        raise ProtocolError("a message is not a map with a type")
    kind = next((kind for kind in kinds if values["type"] == kind.TYPE), None)
    if kind is None:
        return None
    known = {}
    for field in fields(kind):
        if field.name in values and _is_a(values[field.name], field.type):
            known[field.name] = values[field.name]
        elif field.name in values or field.default is field.default_factory is MISSING:
            raise ProtocolError(f"a {kind.TYPE} message has no valid {field.name}")
    return kind(**known)


def _is_a(value: object, expected: Any) -> bool:
    if get_origin(expected) is list:
        return type(value) is list and all(type(item) is get_args(expected)[0] for item in value)
    return type(value) is expected
