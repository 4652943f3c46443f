"""A data-only WebRTC description in about 70 bytes. The rest of its SDP is the same in every call.

fingerprint (32)  length, ICE username  length, ICE password  candidates: kind, address, port
"""

import re
from io import BytesIO
from ipaddress import ip_address

from protocol.messages import ProtocolError

FINGERPRINT_BYTES = 32
TYPE_PREFERENCES = {"host": 126, "srflx": 100, "relay": 0}
"""RFC 8445's. A candidate's kind is twice its type's place here, and one more for IPv6."""
MOST_CANDIDATES = 64
ICE_CHARACTERS = re.compile(rb"[A-Za-z0-9+/]{4,}")


def compress(sdp: str) -> bytes:
    """For a description that this end made."""

    def attribute(name: str) -> str:
        return sdp.partition(f"\na={name}")[2].split()[0]

    packed = bytes.fromhex(attribute("fingerprint:sha-256").replace(":", ""))
    for text in (attribute("ice-ufrag:"), attribute("ice-pwd:")):
        packed += bytes([len(text)]) + text.encode()
    candidates = re.findall(r"a=candidate:\S+ 1 udp \d+ (\S+) (\d+) typ (\w+)", sdp)
    for host, port, kind in candidates:
        address = ip_address(host)
        packed += bytes([2 * list(TYPE_PREFERENCES).index(kind) + (address.version == 6)])
        packed += address.packed + int(port).to_bytes(2)
    return packed


def expand(packed: bytes, *, is_offer: bool) -> str:
    reader = BytesIO(packed)

    def take(count: int) -> bytes:
        if len(data := reader.read(count)) < count:
            raise ProtocolError("a compact description is cut short")
        return data

    fingerprint, username, password = take(FINGERPRINT_BYTES), take(take(1)[0]), take(take(1)[0])
    if not (ICE_CHARACTERS.fullmatch(username) and ICE_CHARACTERS.fullmatch(password)):
        raise ProtocolError("a compact description's ICE credentials are not valid")
    candidates = list[str]()
    while kind := reader.read(1):
        place, is_ipv6 = divmod(kind[0], 2)
        if place >= len(TYPE_PREFERENCES) or len(candidates) == MOST_CANDIDATES:
            raise ProtocolError("a compact description's candidates are not valid")
        name, preference = list(TYPE_PREFERENCES.items())[place]
        address, port = ip_address(take(16 if is_ipv6 else 4)), int.from_bytes(take(2))
        priority = preference << 24 | 0xFFFFFF
        candidates.append(
            f"a=candidate:{len(candidates)} 1 udp {priority} {address} {port} typ {name}"
        )
    lines = (
        "v=0",
        "o=- 0 0 IN IP4 0.0.0.0",
        "s=-",
        "t=0 0",
        "a=group:BUNDLE 0",
        "m=application 9 UDP/DTLS/SCTP webrtc-datachannel",
        "c=IN IP4 0.0.0.0",
        "a=mid:0",
        "a=sctp-port:5000",
        *candidates,
        "a=end-of-candidates",
        f"a=ice-ufrag:{username.decode()}",
        f"a=ice-pwd:{password.decode()}",
        f"a=fingerprint:sha-256 {fingerprint.hex(':').upper()}",
        f"a=setup:{'actpass' if is_offer else 'active'}",
    )
    return "".join(f"{line}\r\n" for line in lines)
