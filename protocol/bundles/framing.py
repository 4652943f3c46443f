"""The two ways in which bundles travel, and what each costs besides its payload."""

from collections.abc import Callable
from dataclasses import dataclass

from protocol.bundles import rtp
from protocol.bundles.format import HEADER_BYTES, LONGEST_HOLD, Bundle
from protocol.stream import Channel

PART_HEADER_BYTES = 6
"""What the parts of a typical bundle spend on their own headers."""


@dataclass(frozen=True)
class BundleFraming:
    channel: Channel
    pack: Callable[[Bundle], bytes]
    unpack: Callable[[bytes | str, float], Bundle]
    transport_bytes: int
    """That the transport adds to each packed bundle, over IPv4."""
    header_bytes: int
    upkeep_rate: float
    """Bits a second of the transport's own packets."""
    longest_ack_delay: int
    """Milliseconds that a header can state."""

    @property
    def empty_bytes(self) -> int:
        """Of a bundle with no parts, on the wire."""
        return self.transport_bytes + self.header_bytes

    @property
    def usual_overhead(self) -> int:
        return self.empty_bytes + PART_HEADER_BYTES


DATA_CHANNEL = BundleFraming(
    Channel.BUNDLES,
    Bundle.pack,
    Bundle.unpack,
    transport_bytes=78,  # IPv4 20, UDP 8, DTLS 1.3 22, SCTP 12, and a DATA chunk 16
    header_bytes=HEADER_BYTES,
    upkeep_rate=480.0,  # ICE's consent checks and SCTP's acknowledgements
    longest_ack_delay=LONGEST_HOLD,
)
SRTP = BundleFraming(
    Channel.RTP,
    rtp.pack_rtp,
    rtp.unpack_rtp,
    transport_bytes=38,  # IPv4 20, UDP 8, and the authentication tag 10
    header_bytes=rtp.FIXED_BYTES,
    upkeep_rate=170.0,  # ICE's consent checks
    longest_ack_delay=rtp.LONGEST_ACK_DELAY,
)
